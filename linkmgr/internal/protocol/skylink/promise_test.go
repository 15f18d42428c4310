package skylink

import (
	"strings"
	"testing"
	"time"

	"spacegw/internal/impair"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// P5: a Flow ends the test at a packet that comes twice or out of order.
func TestDoubledAndSwappedFramesAreDroppedAndCounted(t *testing.T) {
	for _, key := range []string{"", keyed(t, testKey)} {
		w := connect(t, 1, key+plainOnly)
		w.A.Out.Faults = impair.Faults{Duplicate: 0.3, Reorder: 0.1, Lateness: 400 * time.Millisecond}
		flow := w.A.Offer(plain(0), 500, 8, 60)
		w.Run(3 * time.Minute)
		rx, c := w.B.Counters.RX.Dropped, w.B.Status().Skylink.Channels[0]
		if lost := uint64(flow.Count - flow.Delivered); lost == 0 || lost > c.MissingFrames || rx["repeated_frame"]+rx["bad_counter"] < 50 {
			t.Errorf("%d lost, and %d missing: %s", lost, c.MissingFrames, w.B)
		}
	}
}

// P5: a repeated frame does not make the receiver set the sender's counter.
func TestRepeatedSignedFrameBringsNoCounterReset(t *testing.T) {
	w := connect(t, 1, keyed(t, testKey)+plainOnly)
	w.A.Out.Faults = impair.Faults{Duplicate: 1, Lateness: 50 * time.Millisecond}
	if w.Run(time.Minute); w.A.Status().Skylink.Channels[0].CounterResets > 0 || len(w.B.Status().Warnings) > 0 {
		t.Errorf("%+v", w.B.Status())
	}
}

// P5: an unsigned counter starts from 0 after a restart.
func TestRestartedCounterIsFollowedAtOnce(t *testing.T) {
	w := connect(t, 1, plainOnly)
	flow := w.A.Offer(plain(0), 100, 8, 60)
	w.RunUntil("the packets", time.Minute, flow.Complete)
	w.A.Restart()
	flow.Count += 10
	if w.RunUntil("those of the new process", time.Minute, flow.Complete); w.B.Counters.RX.UnmeasuredGaps != 1 {
		t.Error(w.B)
	}
}

// P9: a slow consumer holds the sender back.
func TestCongestedHostHoldsTheSenderBack(t *testing.T) {
	w := connect(t, 1, reliablePlain)
	flow := w.A.Offer(plain(0), 200, 8, 177)
	congested := true
	w.B.Congested = func(session.Route) bool { return congested }
	for range 5 {
		before := flow.Delivered
		if w.Run(30 * time.Second); flow.Delivered != before || flow.Taken > before+17 {
			t.Fatalf("%d taken and %d delivered, from %d", flow.Taken, flow.Delivered, before)
		}
		congested = false
		w.Run(3 * time.Second)
		congested = true
	}
	congested = false
	if w.RunUntil("every packet", time.Minute, flow.Complete); w.A.Counters.TX.Retransmits > 0 {
		t.Error(w.A)
	}
}

// P14: the carrier drops at the end that hears, but is not heard.
func TestEndThatIsNotHeardGoesDown(t *testing.T) {
	w := connect(t, 1, "")
	w.A.Out.Loss = 1
	w.RunUntil("the carrier to drop", 16*time.Second, func() bool { return !w.A.Up() })
	for range 100 {
		if w.Run(time.Second); w.A.Up() || w.A.Session.State(w.Now).Reason == "" {
			t.Fatalf("at %v: %s", w.Elapsed(), w.A)
		}
	}
}

// P15
func TestEchoIsNamedAndIsNoPeer(t *testing.T) {
	for _, settings := range []string{"", plainOnly, "format: fs1p"} {
		w := newWorld(t, 1, end("N0C", settings), end("SAT", settings))
		w.B.Stop()
		w.A.Out.Echo = 1
		w.Run(5 * time.Minute)
		if state := w.A.Session.State(w.Now); state.Up || state.Reason != status.FramesRefused || !strings.Contains(state.Message, "echoes") {
			t.Errorf("{%s}: %s", settings, w.A)
		}
	}
}

// P18: what the end of a pass catches is counted, and the host hears of the hole.
func TestEndOfAPassCountsAndReportsWhatItCatches(t *testing.T) {
	w := connect(t, 1, "")
	var gaps int
	w.A.OnGap = func(session.Route, bool) { gaps++ }
	drained := w.A.Session.(session.Drainer).Drained
	flow := w.A.Offer(ethernet, 3, 900, 900)
	w.RunUntil("the first frame", time.Minute, func() bool { return !drained() })
	if w.RunUntil("the acknowledgements", time.Minute, func() bool { return drained() && flow.Taken == 3 }); !flow.Complete() {
		t.Fatalf("drained after %d packets", flow.Delivered)
	}
	if roundTrip := w.A.Session.State(w.Now).RoundTrip; roundTrip < 200*time.Millisecond || roundTrip > 600*time.Millisecond {
		t.Errorf("the round trip is %v", roundTrip)
	}
	flow.Count = 100
	w.Outage(time.Minute)
	if dropped := w.A.Counters.TX.Dropped; dropped["arq_abandoned"] != 17 || dropped["link_down"] != 1 || gaps != 1 || !drained() {
		t.Errorf("%d gaps: %s", gaps, w.A)
	}
}

func TestHoldKeepsTheSessionFromOnePassToTheNext(t *testing.T) {
	w := connect(t, 1, keyed(t, testKey), func(link *session.Link) { link.Hold = 2 * time.Hour })
	up, down := w.A.Offer(ethernet, 100, 60, 900), w.B.Offer(ethernet, 100, 60, 900)
	w.Run(10 * time.Second)
	before := w.A.Counters.TX.Frames
	if w.Outage(90 * time.Minute); w.A.Up() || w.A.Counters.TX.Frames-before > 4*90+50 {
		t.Errorf("after the gap: %s", w.A)
	}
	w.RunUntil("every packet", 5*time.Minute, func() bool { return up.Complete() && down.Complete() })
}

func TestChangeOfRateLosesNothing(t *testing.T) {
	w := connect(t, 1, keyed(t, testKey))
	flow := w.A.Offer(ethernet, 300, 60, 600)
	for _, rate := range []float64{19200, 2400, 38400, 9600} {
		w.Run(15 * time.Second)
		for _, e := range []*sim.End{w.A, w.B} {
			e.SetRate(rate)
		}
	}
	w.RunUntil("every packet", 5*time.Minute, flow.Complete)
}

// T4
func TestStationThatDoesNotInitiateKeepsItsPacketsUntilCalled(t *testing.T) {
	w := newWorld(t, 1, end("GROUND", "initiate: false, "+plainOnly), end("SAT", plainOnly))
	host := new(scriptedHost)
	host.queues[0] = scriptedQueue{[]byte("command")}
	w.A.Session = must(newStation(w.A.Plan.(*plan), session.Env{Host: host, Counters: w.A.Counters, Start: w.Now}))
	for now := w.Now; now.Sub(w.Now) < time.Minute; now = now.Add(50 * time.Millisecond) {
		if w.A.Session.Advance(now); len(w.A.Session.Transmit(now, nil, true)) > 0 || w.A.Plan.Shape().SendsUnheard {
			t.Fatal("it sent")
		}
	}
}
