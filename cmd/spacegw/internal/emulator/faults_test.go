package emulator

import (
	"bytes"
	"context"
	"encoding/binary"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"spacegw/internal/impair"
)

// relayNumbers sends 500 numbers from A, one each millisecond, and returns those that each side got.
func relayNumbers(t *testing.T, way Way) (atA, atB []int, report Report) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newChannelModem(), newChannelModem()
		ctx, stop := context.WithTimeout(t.Context(), time.Second)
		defer stop()
		go func() {
			for n := range uint16(500) {
				a.in <- binary.BigEndian.AppendUint16(nil, n)
				time.Sleep(time.Millisecond)
			}
		}()
		reports, err := Relay{Profile: Profile{Delay: 5 * time.Millisecond, Ways: [2]Way{AToB: way}}}.Run(ctx, a, b)
		if err != nil {
			t.Fatal(err)
		}
		numbers := func(m *channelModem) (all []int) {
			for len(m.out) > 0 {
				all = append(all, int(binary.BigEndian.Uint16(<-m.out)))
			}
			return all
		}
		atA, atB, report = numbers(a), numbers(b), reports[AToB]
	})
	return atA, atB, report
}

func TestReorderingLosesNothingAndKeepsToItsLateness(t *testing.T) {
	_, got, report := relayNumbers(t, Way{Faults: impair.Faults{Reorder: 0.2, Lateness: 10 * time.Millisecond}})
	wantBinomial(t, "late frames", report.Reordered, 500, 0.2)
	for place, n := range got {
		if place > n+10 || place < n-10 {
			t.Errorf("%d arrived in place %d", n, place)
		}
	}
	if slices.IsSorted(got) || len(slices.Compact(slices.Sorted(slices.Values(got)))) != 500 || len(got) != 500 {
		t.Errorf("got %v", got)
	}
}

func TestDuplicatesAndEchoes(t *testing.T) {
	atA, atB, report := relayNumbers(t, Way{Faults: impair.Faults{Duplicate: 0.3, Echo: 0.1, Lateness: time.Millisecond}})
	wantBinomial(t, "copies", report.Duplicated, 500, 0.3)
	wantBinomial(t, "echoes", report.Echoed, 500, 0.1)
	if len(atB) != 500+int(report.Duplicated) || len(atA) != int(report.Echoed) {
		t.Errorf("%d arrived and %d returned: %v", len(atB), len(atA), report)
	}
	if atA, atB, _ = relayNumbers(t, Way{FrameLoss: 1, Faults: impair.Faults{Echo: 1}}); len(atA) != 500 || !slices.IsSorted(atA) || atB != nil {
		t.Errorf("on a cut line, %d returned and %d arrived", len(atA), len(atB))
	}
}

func TestAnOutageIsOneWayAndCanBeNoise(t *testing.T) {
	way := Way{OutageAt: 100 * time.Millisecond, OutageFor: 300 * time.Millisecond}
	if _, got, _ := relayNumbers(t, way); len(got) != 200 || got[99] != 99 || got[100] != 400 {
		t.Errorf("got %v", got)
	}
	if _, arrives := NewPath(Profile{Ways: [2]Way{AToB: way}}, BToA).Cross(way.OutageAt, []byte{0}); !arrives {
		t.Error("the other direction is out too")
	}
	way.FadeNoise = true
	if _, got, _ := relayNumbers(t, way); len(got) != 500 || got[400] != 400 || slices.IsSorted(got[100:110]) {
		t.Errorf("got %v", got)
	}
}

func TestFadesTakeEveryLengthInTheirRange(t *testing.T) {
	const ms = time.Millisecond
	way, lengths := Way{FadeEvery: 100 * ms, FadeFor: 90 * ms, FadeMin: 10 * ms}, make([]uint64, 1000)
	for now := range 100 * len(lengths) {
		countIf(&lengths[now/100], way.faded(time.Duration(now)*ms, 1))
	}
	slices.Sort(lengths)
	if lengths[0] != 10 || lengths[500] < 45 || lengths[500] > 55 || lengths[999] != 89 {
		t.Errorf("the shortest, median and longest are %d, %d and %d ms", lengths[0], lengths[500], lengths[999])
	}
}

func TestSlipsAndBurstsLeaveTheNextDatagramAlone(t *testing.T) {
	way := Way{Stream: true, Faults: impair.Faults{Slip: 0.5, Burst: 0.1, BurstBits: 8}}
	path, resized := NewPath(Profile{Ways: BothWays(way)}, AToB), 0
	for range 2000 {
		batch := bytes.Repeat([]byte{0x33}, 20)
		if crossing, _ := path.Cross(0, batch[:10]); len(crossing.Frame) != 10 {
			resized++
		}
		if batch[10] != 0x33 {
			t.Fatal("a slip wrote beyond its datagram")
		}
	}
	wantBinomial(t, "slips", path.Counts.Slips, 2000, 0.5)
	if wantBinomial(t, "bursts", path.Counts.Bursts, 2000, 0.1); resized == 0 {
		t.Error("the stream never gained or lost a byte")
	}
}

// T2: a radio hears nothing until it has turned round.
func TestARadioIsDeafForItsTurnaround(t *testing.T) {
	const ms = time.Millisecond
	// A sends from 0 to 100 ms, and B's answer takes 10 ms to reach it.
	for answerAt, heard := range map[time.Duration]int{120 * ms: 0, 189 * ms: 0, 190 * ms: 1} {
		synctest.Test(t, func(t *testing.T) {
			a, b := newChannelModem(), newChannelModem()
			ctx, stop := context.WithTimeout(t.Context(), time.Second)
			defer stop()
			go func() {
				a.in <- make([]byte, 100)
				time.Sleep(answerAt)
				b.in <- make([]byte, 100)
			}()
			ways := [2]Way{{BitsPerSecond: 8000, Turnaround: 100 * ms}, {BitsPerSecond: 8000}}
			_, err := Relay{Profile: Profile{Delay: 10 * ms, HalfDuplex: true, Ways: ways}}.Run(ctx, a, b)
			if err != nil || len(a.out) != heard || len(b.out) != 1 {
				t.Errorf("answered at %v: A heard %d and B %d; error %v", answerAt, len(a.out), len(b.out), err)
			}
		})
	}
}

func TestACopyOvertakesNoEarlierFrameWhenTheRelayRunsLate(t *testing.T) {
	way, to := Way{Faults: impair.Faults{Duplicate: 1, Lateness: time.Millisecond}}, newChannelModem()
	l := Relay{Profile: Profile{Ways: BothWays(way)}, Began: time.Now().Add(-time.Hour)}.newLane(AToB, nil, to)
	for n := range 100 {
		_ = l.launch(time.Duration(n)*time.Second, []byte{byte(n)})
	}
	done := make(chan struct{})
	close(done)
	_ = l.deliver(done)
	for place := range 200 {
		if got := <-to.out; int(got[0]) != place/2 {
			t.Fatalf("%d arrived in place %d", got[0], place)
		}
	}
}
