package oisl_test

import (
	"testing"
	"time"

	"spacegw/encap/oisl"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

const adaptive = "arq: {max_retx: 3}"

// share runs a full line for a while, and returns the part of its payload that was delivered.
func share(w *sim.World, flow *sim.Flow, length time.Duration) float64 {
	before := flow.Delivered
	w.Run(length)
	return float64(flow.Delivered-before) * 8 * oisl.LineBytes / (w.A.Link.RateBps * length.Seconds())
}

// L3: a lost frame held everything up for the default hold-off, 638 ms at 10M.
func TestLossIsRepairedAfterTheMeasuredRoundTrip(t *testing.T) {
	t.Parallel()
	for _, packets := range []int{1, 100} { // with and without later frames that show the loss
		w := connect(t, 5*ms, station(10e6, adaptive))
		w.Run(200 * ms)
		if roundTrip := w.A.Session.State(w.Now).RoundTrip; roundTrip < 10*ms || roundTrip > 21*ms {
			t.Errorf("the round trip is %s", roundTrip)
		}
		lost := false
		w.A.Out.Tamper = func(frame []byte) []byte {
			if !lost && headerOf(frame).Type == oisl.Data {
				lost = true
				return nil
			}
			return frame
		}
		flow := w.A.Offer(sim.Ethernet, packets, frameFiller, frameFiller)
		w.RunUntil("the first packet", 50*ms, func() bool { return flow.Delivered > 0 })
		if w.RunUntil("every packet", time.Second, flow.Complete); w.A.Counters.TX.Retransmits != 1 {
			t.Errorf("A: %s", w.A)
		}
	}
}

func TestARQReachesAsFarAsThePathNeeds(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		rateBps float64
		delay   time.Duration
	}{{10e6, 300 * ms}, {10e6, 1300 * ms}, {100e6, 300 * ms}} {
		w := connect(t, c.delay, station(c.rateBps, adaptive))
		w.SetPaths(sim.Path{Delay: c.delay, Loss: 0.005})
		flow := w.A.Offer(sim.Ethernet, endless, frameFiller, frameFiller)
		w.Run(12 * c.delay)
		flow.Count = flow.Taken
		w.RunUntil("every packet", 12*c.delay, flow.Complete)
		if tx := w.A.Counters.TX; tx.Retransmits > uint64(flow.Count/50) || len(w.A.Status().Warnings) > 0 {
			t.Errorf("%+v: %s, %q", c, w.A, w.A.Status().Warnings)
		}
	}
}

// At 312.5M the Moon is further than TXFN can count. The sender waits for its window.
func TestPathLongerThanTheWindowLosesNothing(t *testing.T) {
	t.Parallel()
	w := connect(t, 1300*ms, station(nominal, adaptive))
	w.SetPaths(sim.Path{Delay: 1300 * ms, Loss: 0.002})
	flow := w.A.Offer(sim.Ethernet, scaled(30_000), frameFiller, frameFiller)
	if w.RunUntil("every packet", 20*time.Second, flow.Complete); w.A.Counters.TX.Dropped.Total() > 0 {
		t.Errorf("A: %s", w.A)
	}
}

// L5: the timeout follows the measured round trip, with or without ARQ.
func TestFadeOnALongPathKeepsTheCarrier(t *testing.T) {
	t.Parallel()
	for _, settings := range []string{"", adaptive} {
		w := connect(t, 300*ms, station(10e6, settings))
		w.Run(2 * time.Second)
		w.Outage(time.Second)
		for range 200 {
			if w.Run(10 * ms); !w.Up() {
				t.Fatalf("%q at %s\nA: %s", settings, w.Elapsed(), w.A)
			}
		}
	}
}

// L6: a header holds one acknowledgement, so the slow way back set the pace.
func TestLopsidedLinkFillsItsFastDirection(t *testing.T) {
	t.Parallel()
	for _, settings := range []string{adaptive, arq(256, 3), ""} {
		w := connect(t, 5*ms, station(20e6, settings), station(2e6, settings))
		w.SetPaths(sim.Path{Delay: 5 * ms, Loss: 0.001})
		there, back := w.A.Offer(sim.Ethernet, endless, frameFiller, frameFiller), w.B.Offer(sim.Ethernet, endless, frameFiller, frameFiller)
		w.Run(time.Second)
		got, a, b := share(w, there, 5*time.Second), w.A.Status(), w.B.Status()
		t.Logf("%q: %.1f%% of the fast line, and %d packets back", settings, 100*got, back.Taken)
		if got < 0.95 || back.Taken < 400 || len(a.Warnings)+len(b.Warnings)+len(a.Advice) > 0 || b.TX.Dropped.Total() > 0 {
			t.Errorf("%q: %q, %q\nA: %s\nB: %s", settings, a.Warnings, b.Warnings, w.A, w.B)
		}
	}
	w := connect(t, 5*ms, station(20e6, adaptive+nameless), station(2e6, adaptive+nameless))
	w.A.Offer(sim.Ethernet, endless, frameFiller, frameFiller)
	w.Run(4 * time.Second)
	if a := w.A.Status(); len(a.Advice) != 1 || len(a.Warnings) > 0 {
		t.Errorf("against another make: %q, %q", a.Advice, a.Warnings)
	}
}

func TestReceiverFollowsAChangeOfRateUntold(t *testing.T) {
	namedOrNot(t, func(t *testing.T, naming string) {
		for _, settings := range []string{"", "arq: {max_retx: 5}"} {
			w := connect(t, 5*ms, station(2e6, settings+naming))
			if settings != "" {
				w.SetPaths(sim.Path{Delay: 5 * ms, Loss: 0.01})
			}
			flow := w.A.Offer(sim.Ethernet, endless, frameFiller, frameFiller)
			for _, rateBps := range []float64{1e6, 200e3, 2e6, 20e6, 5e6} {
				if naming == nameless && settings != "" && rateBps > 2e6 {
					continue // the way back could not acknowledge it
				}
				w.A.SetRate(rateBps)
				w.Run(time.Second)
				if got := share(w, flow, 2*time.Second); got < 0.7 || !w.Up() || flow.Latest != flow.Delivered {
					t.Errorf("%q: %.2f of %g\nA: %s\nB: %s", settings, got, rateBps, w.A, w.B)
				}
			}
			requireNoRestart(t, w)
		}
	})
}

// The packets of the half second before the link goes down are in flight, where `hold` cannot keep them.
func TestFramesInFlightAreKeptForTheNextPass(t *testing.T) {
	t.Parallel()
	holding := station(0, adaptive)
	holding.Adjust = func(link *session.Link) { link.RateBps, link.Hold = 150e3, 2*time.Hour }
	w := connect(t, 10*ms, holding)
	flow := w.A.Offer(sim.Ethernet, 0, 60, 3000)
	for _, c := range []struct {
		loss        float64
		gap, length time.Duration
	}{{0, 300 * ms, 5 * time.Second}, {1, 300 * ms, 5 * time.Second}, {1, time.Minute, 90 * time.Minute}, {0.02, 300 * ms, 5 * time.Second}} {
		w.SetPaths(sim.Path{Delay: 10 * ms, Loss: c.loss})
		for range c.length / c.gap {
			flow.Count++
			w.Run(c.gap)
		}
	}
	w.RunUntil("every packet", time.Minute, flow.Complete)
	requireNoRestart(t, w)
}
