//go:build !noasm

package conv

import "spacegw/internal/simd"

// advanceNEON is the twin of advancePortable for one lane.
//
//go:noescape
func advanceNEON(decided *uint64, steps int, first, second *byte, w *weights, wires *wiring)

// traceNEON is the twin of tracePortable.
//
//go:noescape
func traceNEON(paths *[lanes]uint64, steps []decisions)

// signsNEON is the twin of signsPortable.
//
//go:noescape
func signsNEON(symbols *[wordSymbols]byte) (even, odd uint64)

func (t *trellis) advance(steps []decisions, first, second []byte, laneSymbols int) {
	if t.level == simd.Portable {
		advancePortable(steps, first, second, laneSymbols, &t.weights)
		return
	}
	for lane := range lanes {
		at := lane * laneSymbols
		advanceNEON(&steps[0][lane], len(steps), &first[at], &second[at], &t.weights, &wires)
	}
}

func (t *trellis) trace(paths *[lanes]uint64, steps []decisions) {
	if t.level == simd.Portable {
		tracePortable(paths, steps)
		return
	}
	traceNEON(paths, steps)
}

func signs(symbols *[wordSymbols]byte) (even, odd uint64) {
	if simd.HasNEON {
		return signsNEON(symbols)
	}
	return signsPortable(symbols)
}
