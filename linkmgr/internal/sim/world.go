// Package sim joins two sessions in simulated time, for tests. It drives them as the
// pump does, and jumps from one event to the next, so long delays cost nothing.
//
//	w := sim.New(t, sim.Station{Profile: p, Settings: "arq: {max_retx: 5}"})
//	w.SetPaths(sim.Path{Delay: 20 * time.Millisecond, Loss: 0.05})
//	flow := w.A.Offer(sim.Ethernet, 1000, 60, 1514)
//	w.RunUntil("every packet", time.Minute, flow.Complete)
package sim

import (
	"math/rand/v2"
	"testing"
	"time"

	"spacegw/linkmgr/internal/session"
)

// Start is when every world begins.
var Start = time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC)

// World is two ends and the paths between them. Its fields may be changed between runs.
type World struct {
	Now  time.Time
	A, B *End
	// HalfDuplex loses a frame that arrives while its receiver sends, and counts it in Collisions.
	HalfDuplex bool
	Collisions int
	// Rand decides every loss. It has a fixed seed, and may be replaced.
	Rand *rand.Rand

	t testing.TB
}

// New makes a world of two stations. Given one, it makes both ends alike.
func New(t testing.TB, stations ...Station) *World {
	t.Helper()
	return NewSeeded(t, 1, stations...)
}

// NewSeeded is New with another run of chance.
func NewSeeded(t testing.TB, seed uint64, stations ...Station) *World {
	t.Helper()
	w := &World{Now: Start, Rand: rand.New(rand.NewPCG(seed, 2)), t: t}
	w.A, w.B = newEnd(w, "A", stations[0]), newEnd(w, "B", stations[len(stations)-1])
	w.A.peer, w.B.peer = w.B, w.A
	return w
}

// SetPaths makes both directions alike.
func (w *World) SetPaths(path Path) { w.A.Out, w.B.Out = path, path }

// Elapsed is the time since the start.
func (w *World) Elapsed() time.Duration { return w.Now.Sub(Start) }

// Run lets time pass.
func (w *World) Run(d time.Duration) {
	w.t.Helper()
	w.run(d, func() bool { return false })
}

// RunUntil lets time pass until done, and returns how much did. It ends the test after limit.
func (w *World) RunUntil(what string, limit time.Duration, done func() bool) time.Duration {
	w.t.Helper()
	began := w.Now
	if !w.run(limit, done) {
		w.t.Fatalf("gave up waiting for %s after %s\nA: %s\nB: %s", what, limit, w.A, w.B)
	}
	return w.Now.Sub(began)
}

// Up reports whether both ends can carry traffic.
func (w *World) Up() bool { return w.A.Up() && w.B.Up() }

// Outage loses everything that is sent in either direction for a while.
func (w *World) Outage(d time.Duration) {
	w.t.Helper()
	a, b := w.A.Out.Loss, w.B.Out.Loss
	w.A.Out.Loss, w.B.Out.Loss = 1, 1
	w.Run(d)
	w.A.Out.Loss, w.B.Out.Loss = a, b
}

func (w *World) run(limit time.Duration, done func() bool) bool {
	w.t.Helper()
	const maxTurnsAtOneInstant = 100_000
	end := w.Now.Add(limit)
	w.A.wake, w.B.wake = w.Now, w.Now
	for stuck := 0; stuck < maxTurnsAtOneInstant; stuck++ {
		for _, e := range []*End{w.A, w.B} {
			if !e.nextEvent().After(w.Now) {
				e.turn()
			}
		}
		if done() {
			return true
		}
		next := session.Earliest(w.A.nextEvent(), w.B.nextEvent())
		if next.After(end) {
			w.Now = end
			return false
		}
		if next.After(w.Now) {
			w.Now, stuck = next, 0
		}
	}
	w.t.Fatalf("a session spins at %s: its deadline does not move\nA: %s\nB: %s", w.Elapsed(), w.A, w.B)
	return false
}
