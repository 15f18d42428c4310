package oisl_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"spacegw/encap/oisl"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// A trial is a link that is full both ways. Its flows end the test if a packet is
// repeated, damaged or out of order.
type trial struct {
	*sim.World
	t           *testing.T
	there, back *sim.Flow
	txfn        map[*sim.End]oisl.FrameNumber // the newest that each end has sent
}

func forEachKindOfLink(t *testing.T, run func(*trial)) {
	for _, rate := range []float64{nominal, unpaced, 10e6} {
		for _, settings := range []string{arq(256, 0), arq(256, 3), arq(4080, 5)} {
			if rate == 10e6 && settings == arq(4080, 5) {
				continue // a hold-off of 10 s
			}
			t.Run(fmt.Sprintf("%g %s", rate, settings), func(t *testing.T) {
				t.Parallel()
				run(newTrial(t, rate, settings))
			})
		}
	}
}

func newTrial(t *testing.T, rate float64, settings string) *trial {
	w := connect(t, 5*ms, station(rate, settings+"\nfcs: false"))
	r := &trial{World: w, t: t, txfn: map[*sim.End]oisl.FrameNumber{}}
	r.there, r.back = w.A.Offer(sim.Ethernet, endless, 60, 3000), w.B.Offer(sim.Ethernet, endless, 61, 3000)
	for _, e := range []*sim.End{w.A, w.B} {
		e.OnTransmit = func(_ time.Time, frame []byte) {
			if h := headerOf(frame); h.Type == oisl.Idle || int16(h.TXFN-r.txfn[e]) > 0 {
				r.txfn[e] = h.TXFN
			}
		}
	}
	return r
}

// recovers requires new packets to cross both ways.
func (r *trial) recovers(after string, limit time.Duration) {
	r.t.Helper()
	there, back := r.there.Taken, r.back.Taken
	r.RunUntil("traffic after "+after, limit, func() bool { return r.there.Latest > there && r.back.Latest > back })
}

// flowsCleanly requires that, once what was under way has settled, nothing more is lost.
func (r *trial) flowsCleanly(after string) {
	r.t.Helper()
	r.recovers(after, time.Minute)
	lost := func() int { return r.there.Latest - r.there.Delivered + r.back.Latest - r.back.Delivered }
	before := lost()
	r.recovers(after, time.Minute)
	if lost() != before {
		r.t.Fatalf("after %s, %d more packets were lost\nA: %s\nB: %s", after, lost()-before, r.A, r.B)
	}
}

type fixedSeed uint64

func (s fixedSeed) Uint64() uint64 { return uint64(s) }

// restart kills an end, and starts it again with its numbering at an offset from where it was.
func (r *trial) restart(e *sim.End, pause time.Duration, offset int) string {
	e.Stop()
	r.Run(pause)
	random := r.Rand
	r.Rand = rand.New(fixedSeed(r.txfn[e] + oisl.FrameNumber(offset)))
	e.Restart()
	r.Rand = random
	return fmt.Sprintf("a restart at %s, after %s and %d numbers on", r.Elapsed(), pause, offset)
}

func TestRestartedPeerPassesTrafficWithinThreeRoundTrips(t *testing.T) {
	t.Parallel()
	forEachKindOfLink(t, func(r *trial) {
		r.flowsCleanly("the start")
		offsets := []int{200, 1100, -1, -300, 30000, 20, -5000, 32768, 4000, 0, -20000, 1024}
		for i, offset := range offsets[:max(2, scaled(len(offsets)))] {
			pause := []time.Duration{ms, 150 * ms, 30 * ms, 700 * ms, 8 * ms}[i%5]
			what := r.restart([]*sim.End{r.A, r.B}[i%2], pause, offset)
			r.recovers(what, 30*ms+6*session.Airtime(8*oisl.LineBytes, r.A.Link.RateBps))
			r.flowsCleanly(what)
			if seen := r.A.Status().OISL.Resyncs + r.B.Status().OISL.Resyncs; seen != 1 {
				r.t.Errorf("%s was seen %d times", what, seen)
			}
		}
	})
}

func TestRestartThatLandsAmongLostNumbersIsSeenOnce(t *testing.T) {
	t.Parallel()
	r := newTrial(t, nominal, arq(256, 0))
	r.flowsCleanly("the start")
	r.Outage(100 * ms)
	r.Run(20 * ms)
	what := r.restart(r.A, ms, -800)
	r.recovers(what, 30*ms)
	r.Run(200 * ms)
	if b := r.B.Status(); b.OISL.Resyncs != 1 || b.RX.Dropped["late_frame"] > 0 {
		t.Errorf("%s was seen %d times\nB: %s", what, b.OISL.Resyncs, r.B)
	}
}

// The first frames to arrive are resends, far behind the number of the hello that follows them.
func TestRestartDuringAnOutageIsSeenOnce(t *testing.T) {
	t.Parallel()
	for outage := 330 * ms; outage < 500*ms; outage += 17 * ms {
		r := newTrial(t, 20e6, adaptive)
		r.flowsCleanly("the start")
		r.A.Out.Loss = 1
		what := r.restart(r.A, 100*ms, 32768)
		r.Run(outage)
		r.A.Out.Loss = 0
		r.Run(2 * time.Second)
		if seen := r.B.Status().OISL.Resyncs; seen != 1 {
			t.Errorf("%s and an outage of %s was seen %d times\nB: %s", what, outage, seen, r.B)
		}
	}
}

// A restart that lands just ahead passes for a fade. Its first frames may then be taken for
// late ones, for a patience or half a second, and its gap is waited for.
func TestRestartedPeerWithoutANameIsFollowedInBoundedTime(t *testing.T) {
	t.Parallel()
	for _, rate := range []float64{nominal, unpaced, 20e6} {
		for settings, patience := range map[string]int{"": 0, arq(64, 3): 256} {
			r := newTrial(t, rate, settings+nameless)
			for i, offset := range []int{200, -1, -300, 30000, 20, 32768, 0, -20000} {
				r.flowsCleanly("the start")
				what := r.restart([]*sim.End{r.A, r.B}[i%2], []time.Duration{ms, 150 * ms, 30 * ms}[i%3], offset)
				r.recovers(what, 500*ms+session.Airtime(float64(2*patience)*8*oisl.LineBytes, cmp.Or(rate, nominal)))
			}
		}
	}
}

// The packets that the old process delivered and never acknowledged are still being resent.
func TestRestartedPeerRepeatsNothingWhenItsFirstFramesAreLost(t *testing.T) {
	t.Parallel()
	forEachKindOfLink(t, func(r *trial) {
		for _, offset := range []int{300, -9000} {
			r.flowsCleanly("the start")
			r.B.Out.Loss = 1
			r.Run(15 * ms)
			what := r.restart(r.B, 10*ms, offset)
			r.Run(60 * ms)
			r.B.Out.Loss = 0
			r.recovers(what, 3*time.Second)
			r.flowsCleanly(what)
		}
	})
}

// A modem may keep what nobody reads, and give it late and slowly to the next process.
func TestNewProcessDeliversNoResendFromAModemsBacklog(t *testing.T) {
	w := sim.New(t, station(nominal, arq(256, 3)))
	w.A.Stop()
	arrives := func(frame []byte, sentMillis uint64) {
		w.Run(700 * ms)
		h := headerOf(frame)
		h.Sent.Picoseconds = sentMillis * 1e9
		h.Put(frame)
		w.B.Inject(frame)
	}
	arrives(craftData(10, 10), 20)
	arrives(craftData(11, 11), 21)
	arrives(craftIdle(13), 22)
	arrives(craftData(12, 12), 40)
	arrives(craftData(14, 13), 41)
	if got := firstBytes(w.B); string(got) != "\x0d" {
		t.Errorf("delivered %v", got)
	}
}

func TestTrafficReturnsAfterAFadeOfAnyLength(t *testing.T) {
	t.Parallel()
	const wrap = 65536 * 79795200 * time.Nanosecond / 1000 // of TXFN at the nominal rate
	forEachKindOfLink(t, func(r *trial) {
		fades := []time.Duration{ms, 82 * ms, 15 * ms, 450 * ms, 1500 * ms, wrap/2 + ms, wrap - 10*ms}
		for _, fade := range fades[:max(2, scaled(len(fades)))] {
			r.flowsCleanly("the start")
			r.Outage(fade)
			// What ARQ can still save is worth waiting for.
			limit := 100 * ms
			if a := r.A.Status().OISL.ARQ; a != nil {
				limit += time.Duration(6 * a.HoldoffSeconds * float64(time.Second))
			}
			r.recovers(fmt.Sprint("a fade of ", fade), limit)
		}
	})
}

func TestShortFadeLosesNothing(t *testing.T) {
	t.Parallel()
	for _, rate := range []float64{nominal, unpaced} {
		w := connect(t, 5*ms, station(rate, arq(512, 5)))
		flow := w.A.Offer(sim.Ethernet, 8000, 60, 3000)
		for _, fade := range []time.Duration{ms, 30 * ms, 150 * ms} {
			w.Run(20 * ms)
			w.Outage(fade)
			w.Run(80 * ms)
		}
		w.RunUntil("every packet", 5*time.Second, flow.Complete)
		if resyncs := w.B.Status().OISL.Resyncs; resyncs > 0 {
			t.Errorf("rate %g: %d resyncs", rate, resyncs)
		}
	}
}

func TestInterruptedEndSendsNothingStale(t *testing.T) {
	w := connect(t, ms, station(nominal, arq(256, 3)))
	flow := w.A.Offer(sim.Ethernet, 10, 100, 3000)
	w.Outage(5 * ms)
	w.A.Session.Interrupt(w.Now)
	if w.A.Up() || w.A.Counters.TX.Dropped["interrupted"] == 0 {
		t.Errorf("A: %s", w.A)
	}
	flow.Count = 20
	w.Run(200 * ms)
	if flow.Delivered != 10 || flow.Latest != 20 {
		t.Errorf("%d packets, up to number %d", flow.Delivered, flow.Latest)
	}
}

// A lost IDLE frame must not cost a new receiver the whole of a long patience.
func TestRestartedPeerPassesTrafficOverALossyPath(t *testing.T) {
	t.Parallel()
	forEachKindOfLink(t, func(r *trial) {
		r.SetPaths(sim.Path{Delay: 5 * ms, Loss: 0.05})
		offsets := []int{238, -1449, 12407, -2236, 1038, 19}
		for i, offset := range offsets[:scaled(len(offsets))] {
			r.Run(80 * ms)
			r.recovers(r.restart([]*sim.End{r.A, r.B}[i%2], 2*ms, offset), time.Second)
		}
	})
}
