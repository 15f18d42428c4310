package oisl_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/impair"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// nameless makes an end like the released gateway, or one of another make: it sends no hello.
const nameless = "\nranging: {rate_hz: 0}"

func namedOrNot(t *testing.T, run func(t *testing.T, naming string)) {
	t.Parallel()
	t.Run("named", func(t *testing.T) { run(t, "") })
	t.Run("nameless", func(t *testing.T) { run(t, nameless) })
}

func requireNoRestart(t *testing.T, w *sim.World) {
	t.Helper()
	for _, e := range []*sim.End{w.A, w.B} {
		if got := e.Status(); got.OISL.Resyncs > 0 || got.RX.Dropped["before_sync"] > 0 {
			t.Errorf("%d resyncs: %s", got.OISL.Resyncs, e)
		}
	}
}

// P1: the resends after a fade were taken for a restart, dropped, and acknowledged.
func TestFadeWithinReachLosesNothing(t *testing.T) {
	namedOrNot(t, func(t *testing.T, naming string) {
		for _, c := range []struct {
			rateBps     float64
			delay, fade time.Duration
			settings    string
		}{
			{10e6, 300 * ms, 2 * time.Second, arq(256, 5)}, {10e6, 300 * ms, 1800 * ms, "arq: {max_retx: 3}"},
			{20e6, 5 * ms, 400 * ms, arq(256, 3)}, {20e6, 5 * ms, 400 * ms, "arq: {max_retx: 3}"},
		} {
			w := connect(t, c.delay, station(c.rateBps, c.settings+naming))
			flow := w.A.Offer(sim.Ethernet, 4000, 1000, 1000)
			w.Run(time.Second)
			w.Outage(c.fade)
			w.RunUntil(fmt.Sprint("every packet of ", c), 20*time.Second, flow.Complete)
			requireNoRestart(t, w)
		}
	})
}

// The send queue must know a fade from a sender that is too fast.
func TestOnlyAFadeLeavesTheSenderUnanswered(t *testing.T) {
	for _, delay := range []time.Duration{5 * ms, 300 * ms} {
		w := connect(t, delay, station(10e6, "arq: {max_retx: 3}"))
		w.SetPaths(sim.Path{Delay: delay, Loss: 0.01})
		w.A.Offer(sim.Ethernet, endless, 1000, 1000)
		unanswered := func() bool { return w.A.Session.State(w.Now).Unanswered }
		w.Run(2 * time.Second)
		for range 100 {
			if w.Run(10 * ms); unanswered() {
				t.Fatalf("delay %v: unanswered without a fade", delay)
			}
		}
		w.SetPaths(sim.Path{Delay: delay, Loss: 1})
		w.RunUntil("the sender to notice", 3*delay+100*ms, unanswered)
	}
}

// P2: the resends after a stall were taken for a restart, and delivered again.
func TestStalledSenderKeepsTheOrder(t *testing.T) {
	namedOrNot(t, func(t *testing.T, naming string) {
		w := connect(t, 5*ms, station(5e6, arq(16, 5)+naming))
		w.SetPaths(sim.Path{Delay: 5 * ms, Loss: 0.05})
		flow := w.A.Offer(sim.Ethernet, endless, 1000, 1000)
		for stall := 700 * ms; stall <= 5*time.Second; stall += 250 * ms {
			w.Run(300 * ms)
			w.A.Stall(stall)
			w.Run(stall)
		}
		w.Run(2 * time.Second)
		requireNoRestart(t, w)
		if lost := uint64(flow.Latest - flow.Delivered); lost > 3*w.A.Counters.TX.Dropped["unacknowledged_frame"] {
			t.Errorf("%d packets are lost: %s", lost, w.A)
		}
	})
}

// P3: an overtaken IDLE frame was taken for a restart, by the time in the header after a probe.
func TestSwappedDatagramsCostNothing(t *testing.T) {
	namedOrNot(t, func(t *testing.T, naming string) {
		w := connect(t, 5*ms, station(20e6, arq(256, 3)+naming))
		w.SetPaths(sim.Path{Delay: 5 * ms, Faults: impair.Faults{Reorder: 0.05, Lateness: 4 * ms}})
		flow := w.A.Offer(sim.Ethernet, 0, 1000, 1000)
		for range 2000 {
			flow.Count += 3
			w.Run(4 * ms)
		}
		w.RunUntil("every packet", time.Second, flow.Complete)
		requireNoRestart(t, w)
	})
}

// P4: a resend under a new TXFN was delivered where it arrived.
func TestResendUnderANewNumberTakesItsPlace(t *testing.T) {
	for settings, want := range map[string][]byte{arq(256, 3): {0, 1, 2, 3, 4, 5}, "": {0, 2, 3, 4, 5}} {
		w := listener(t, settings)
		txfn := oisl.FrameNumber(0)
		for i, sequence := range []oisl.Sequence{0, 1, 2, 3, 1, 4, 3, 5} {
			if txfn++; i != 1 {
				w.B.Inject(craftData(txfn, sequence))
			}
		}
		got := w.B.Status()
		if !slices.Equal(firstBytes(w.B), want) || got.RX.Dropped["lost_frame"] != uint64(6-len(want)) || got.OISL.DuplicateFrames != 1 {
			t.Errorf("%q: delivered %v: %s", settings, firstBytes(w.B), w.B)
		}
	}
}

func TestOneOddFrameChangesNothing(t *testing.T) {
	namedOrNot(t, func(t *testing.T, naming string) {
		w := connect(t, 5*ms, station(10e6, arq(64, 3)+naming))
		var newest oisl.Header
		w.A.OnTransmit = func(_ time.Time, frame []byte) { newest = headerOf(frame) }
		flow := w.A.Offer(sim.Ethernet, 600, 1000, 3000)
		for _, offset := range []int{-20, 500, -9000, 30000, -50, 32768} {
			for _, frame := range [][]byte{craftData(0, 0), craftIdle(0)} {
				w.Run(100 * ms)
				h := headerOf(frame)
				h.TXFN, h.Sent = newest.TXFN+oisl.FrameNumber(offset), newest.Sent
				h.Put(frame)
				w.B.Inject(frame)
			}
		}
		w.RunUntil("every packet", time.Second, flow.Complete)
		if w.B.Status().OISL.Resyncs > 0 || w.B.Counters.RX.Dropped["stray_frame"] == 0 {
			t.Errorf("B: %s", w.B)
		}
	})
}

// P5: without ARQ, a repeated or overtaken frame is dropped and counted, and a reset is followed.
func TestPlainLinkDropsRepeatsAndFollowsAReset(t *testing.T) {
	w := listener(t, "")
	for _, n := range []int{1, 1, 3, 2, 3, 4} {
		w.B.Inject(craftData(oisl.FrameNumber(n), oisl.Sequence(n)))
	}
	for n := range 4 {
		w.B.Inject(craftData(oisl.FrameNumber(n-700), oisl.Sequence(n+10)))
	}
	got := w.B.Status()
	if !slices.Equal(firstBytes(w.B), []byte{1, 3, 4, 10, 11, 12, 13}) || got.OISL.DuplicateFrames != 2 || got.OISL.Resyncs != 1 ||
		got.RX.Dropped.String() != "1 late_frame, 1 lost_frame" {
		t.Errorf("delivered %v, %+v: %s", firstBytes(w.B), got.OISL, w.B)
	}
}

// P14: an end that was not heard stayed up.
func TestEndThatIsNotHeardGoesDown(t *testing.T) {
	t.Parallel()
	for _, rate := range []float64{10e6, unpaced} {
		for settings, limit := range map[string]time.Duration{
			"": 1200 * ms, nameless: 1200 * ms, arq(256, 3): 1200 * ms, "reports: {send: false}": 2200 * ms,
		} {
			w := connect(t, 5*ms, station(rate, settings))
			w.Run(time.Second)
			w.A.Out.Loss = 1
			w.RunUntil("A to go down", limit, func() bool { return !w.A.Up() })
			for range 10 {
				if w.Run(500 * ms); w.A.Session.State(w.Now).Reason != status.NotHeard {
					t.Fatalf("%q at %g: %s", settings, rate, w.A)
				}
			}
			w.A.Out.Loss = 0
			w.RunUntil("the link", limit, w.Up)
		}
	}
}

// P15: an end came up against its own echo, and acknowledged its own frames.
func TestEchoIsNamedAndIsNoPeer(t *testing.T) {
	t.Parallel()
	for _, rate := range []float64{10e6, unpaced} {
		w := sim.New(t, station(rate, arq(256, 3)))
		w.B.Stop()
		w.A.Out.Echo = 1
		flow := w.A.Offer(sim.Ethernet, 400, 1000, 1000)
		w.Run(2 * time.Second)
		if state := w.A.Session.State(w.Now); state.Reason != status.Echo || flow.Taken > 0 || w.A.Counters.RX.Frames > 0 {
			t.Errorf("alone: %s", w.A)
		}
		w.B.Restart()
		w.A.Out.Loss = 0.05
		if w.RunUntil("every packet, beside the echo", 10*time.Second, flow.Complete); w.A.Counters.RX.Packets > 0 {
			t.Errorf("with a peer: %s", w.A)
		}
	}
}

// P18: a gap of 1600 frames was counted as 576, with no word of doubt.
func TestLongGapIsCountedWholeOrMarked(t *testing.T) {
	namedOrNot(t, func(t *testing.T, naming string) {
		w := connect(t, ms, station(nominal, naming))
		flow := w.A.Offer(sim.Ethernet, endless, frameFiller, frameFiller)
		w.Run(20 * ms)
		w.Outage(128 * ms)
		w.Run(150 * ms)
		lost, rx := uint64(flow.Latest-flow.Delivered), w.B.Counters.RX
		counted, marks := lost, uint64(0)
		if naming == nameless {
			counted, marks = lost%oisl.SequenceModulus, 1
		}
		if lost < 1590 || rx.Dropped["lost_frame"] != counted || rx.UnmeasuredGaps != marks {
			t.Errorf("%d are lost: %s", lost, w.B)
		}
	})
}

func TestDrainedWaitsForTheAcknowledgement(t *testing.T) {
	w := connect(t, 50*ms, station(10e6, "arq: {max_retx: 3}"))
	drained := w.A.Session.(session.Drainer).Drained
	flow := w.A.Offer(sim.Ethernet, 1, 9000, 9000)
	if w.Run(60 * ms); drained() {
		t.Error("drained before any answer")
	}
	if w.RunUntil("the answer", 100*ms, drained); !flow.Complete() {
		t.Error("drained, and not delivered")
	}
}

// FuzzHello gives a running session any hello. Its real peer must get through afterwards.
func FuzzHello(f *testing.F) {
	f.Add([]byte("\x0f\x00\xff\xffnamenamepeerpeer\xff\xff\xff\xff\xff\xff\xff\x7f\x01\x00\x00\x00\x00\x00\x00\x00\xff\xff\xff\xff"), int16(0))
	f.Add([]byte("\x01\x00\x00\x00namenamepeerpeer\x00\x00\x00\x00\x00\x00\x00\x00\xff\xff\xff\xff\xff\xff\xff\xff"), int16(-300))
	f.Fuzz(func(t *testing.T, fields []byte, offset int16) {
		w := connect(t, ms, station(2e6, "arq: {max_retx: 3}"))
		var newest oisl.Header
		w.A.OnTransmit = func(_ time.Time, frame []byte) { newest = headerOf(frame) }
		w.Run(200 * ms)
		header := oisl.Header{TXFN: newest.TXFN + oisl.FrameNumber(offset), Type: oisl.Management, Sent: newest.Sent}
		w.B.Inject(craftFrame(header, slices.Concat(make([]byte, 32), []byte("SGW1"), fields)...))
		w.Run(5 * time.Second)
		flow := w.A.Offer(sim.Ethernet, endless, 60, 3000)
		w.RunUntil("the real peer's traffic", 20*time.Second, func() bool { return flow.Delivered > 20 })
	})
}
