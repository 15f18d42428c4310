package emulator

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"spacegw/hwio"
)

func eachFrame(data []byte, ends []int, visit func(frame []byte)) {
	start := 0
	for _, end := range ends {
		visit(data[start:end])
		start = end
	}
}

func TestDelayLineKeepsFramesAcrossWraps(t *testing.T) {
	line, random := newDelayLine(8192), rand.New(rand.NewPCG(3, 4))
	var inFlight [][]byte
	delivered, refused := 0, 0
	check := func(data []byte, ends []int) error {
		eachFrame(data, ends, func(frame []byte) {
			if !bytes.Equal(frame, inFlight[0]) {
				t.Fatalf("frame %d is damaged or out of order", delivered)
			}
			inFlight = inFlight[1:]
			delivered++
		})
		return nil
	}
	for now := range time.Duration(20_000) {
		// Multiples of 128 bytes often end exactly where the buffer does.
		frame := bytes.Repeat([]byte{byte(now)}, 128*(1+random.IntN(8))-random.IntN(20)/19)
		if line.put(frame, Crossing{Departure: now + 10}) {
			inFlight = append(inFlight, frame)
		} else {
			refused++
		}
		if random.IntN(3) == 0 {
			_ = line.take(now, check)
		}
	}
	if delivered < 10_000 || refused == 0 {
		t.Errorf("%d frames delivered and %d refused", delivered, refused)
	}
}

func TestAFrameCrossesWithoutAllocation(t *testing.T) {
	path, line := NewPath(Profile{Ways: BothWays(Way{BitErrorRate: 1e-3})}, AToB), newDelayLine(1<<16)
	frame := make([]byte, 3117)
	if n := testing.AllocsPerRun(100, func() {
		crossing, _ := path.Cross(0, frame)
		line.put(frame, crossing)
		_ = line.take(crossing.Arrival(), func([]byte, []int) error { return nil })
	}); n != 0 {
		t.Errorf("%v allocations a frame", n)
	}
}

// channelModem is a modem whose far side is a pair of Go channels.
type channelModem struct {
	in, out chan []byte
	closed  chan struct{}
	hangUp  func()
}

func newChannelModem() *channelModem {
	m := &channelModem{in: make(chan []byte), out: make(chan []byte, 1000), closed: make(chan struct{})}
	m.hangUp = sync.OnceFunc(func() { close(m.closed) })
	return m
}

func (m *channelModem) Read() ([]hwio.Chunk, error) {
	select {
	case data := <-m.in:
		return []hwio.Chunk{{Data: data}}, nil
	case <-m.closed:
		return nil, os.ErrClosed
	}
}

func (m *channelModem) Write(data []byte, ends []int) error {
	eachFrame(data, ends, func(frame []byte) { m.out <- bytes.Clone(frame) })
	return nil
}

func (m *channelModem) Close() error {
	m.hangUp()
	return nil
}

func TestRelayDelaysBothWaysAndIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newChannelModem(), newChannelModem()
		ctx, stop := context.WithCancel(t.Context())
		go func() {
			defer stop()
			for _, way := range [][2]*channelModem{{a, b}, {b, a}} {
				sent := time.Now()
				way[0].in <- []byte("hello")
				if got := <-way[1].out; string(got) != "hello" || time.Since(sent) != time.Minute {
					t.Errorf("%q arrived after %v", got, time.Since(sent))
				}
			}
			for range 70 { // the line holds 64
				a.in <- make([]byte, minLineBytes/64-1)
			}
			time.Sleep(2 * time.Minute)
		}()
		reports, err := Relay{Profile: Profile{Delay: time.Minute}}.Run(ctx, a, b)
		const want = "71 frames (4.587 MB), 0 lost, 0 faded, 0 bits flipped in 0 frames; also dropped: 6 delay_line_full"
		if err != nil || reports[AToB].String() != want || reports[BToA].Frames != 1 || len(b.out) != 64 {
			t.Errorf("%d frames arrived; reports %v, error %v", len(b.out), reports, err)
		}
	})
}

func TestRelayEndsWhenAModemFails(t *testing.T) {
	broken := newChannelModem()
	broken.hangUp()
	if _, err := (Relay{}).Run(t.Context(), newChannelModem(), broken); !errors.Is(err, os.ErrClosed) {
		t.Errorf("Run gave %v", err)
	}
}

func TestOverlappingTransmissionsAreLost(t *testing.T) {
	const ms = time.Millisecond
	// A's 100 bytes are on the air from 0 to 100 ms, and reach B from 10 to 110 ms.
	for _, c := range []struct {
		bSendsAt       time.Duration
		halfDuplex     bool
		aHears, bHears int
	}{
		{50 * ms, false, 1, 1},
		{0, true, 0, 0},
		{89 * ms, true, 0, 0},
		{105 * ms, true, 1, 0},
		{110 * ms, true, 1, 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			a, b := newChannelModem(), newChannelModem()
			ctx, stop := context.WithTimeout(t.Context(), time.Second)
			defer stop()
			go func() {
				a.in <- make([]byte, 100)
				time.Sleep(c.bSendsAt)
				b.in <- make([]byte, 100)
			}()
			reports, err := Relay{Profile: Profile{Ways: BothWays(Way{BitsPerSecond: 8000}), Delay: 10 * ms, HalfDuplex: c.halfDuplex}}.Run(ctx, a, b)
			if err != nil || len(a.out) != c.aHears || len(b.out) != c.bHears || reports[AToB].Collided != uint64(1-c.bHears) {
				t.Errorf("%+v: A heard %d and B %d; reports %v, error %v", c, len(a.out), len(b.out), reports, err)
			}
		})
	}
}

func TestFramesTakeTheirTurnOnASlowLine(t *testing.T) {
	path := NewPath(Profile{Ways: BothWays(Way{BitsPerSecond: 800}), Delay: time.Second}, AToB)
	for _, c := range [][2]int{{0, 2}, {0, 3}, {1, 4}, {10, 12}} {
		if crossing, _ := path.Cross(time.Duration(c[0])*time.Second, make([]byte, 100)); crossing.Arrival().Seconds() != float64(c[1]) {
			t.Errorf("handed over at %d s, a frame arrives at %v, want %d s", c[0], crossing.Arrival(), c[1])
		}
	}
}
