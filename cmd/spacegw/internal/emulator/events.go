package emulator

import (
	"math"
	"math/rand/v2"
)

// newRandom returns one of a seed's independent streams.
func newRandom(seed, stream uint64) *rand.Rand {
	const goldenRatio = 0x9E3779B97F4A7C15 // spreads neighbouring streams over the generator's states
	return rand.New(rand.NewPCG(seed, (stream+1)*goldenRatio))
}

// events picks from an endless run of trials, each with the same chance. It draws
// the geometric gaps between events, so the trials in between cost nothing.
type events struct {
	random *rand.Rand
	// hazard is -ln(1 - chance): an exponential variate over it, rounded down, is geometric.
	hazard float64
	gap    uint64 // trials before the next event
}

func newEvents(chance float64, seed, stream uint64) events {
	e := events{random: newRandom(seed, stream), hazard: -math.Log1p(-min(chance, 1))}
	e.drawGap()
	return e
}

func (e *events) drawGap() {
	const never = 1 << 63
	e.gap = never
	if e.hazard > 0 {
		e.gap = uint64(min(e.random.ExpFloat64()/e.hazard, never))
	}
}

// next runs up to limit trials, stopping after an event. It returns how many came before that.
func (e *events) next(limit uint64) (skipped uint64, found bool) {
	if e.gap >= limit {
		e.gap -= limit
		return limit, false
	}
	skipped = e.gap
	e.drawGap()
	return skipped, true
}
