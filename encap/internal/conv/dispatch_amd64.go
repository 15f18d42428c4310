//go:build !noasm

package conv

import "spacegw/internal/simd"

func (t *trellis) advance(steps []decisions, first, second []byte, laneSymbols int) {
	switch t.level {
	case simd.AVX512:
		advanceAVX512(&steps[0][0], len(steps), &first[0], &second[0], laneSymbols, &t.weights, &wires)
	case simd.AVX2:
		advanceAVX2(&steps[0][0], len(steps), &first[0], &second[0], laneSymbols, &t.weights, &wires)
	default:
		advancePortable(steps, first, second, laneSymbols, &t.weights)
	}
}

func (t *trellis) trace(paths *[lanes]uint64, steps []decisions) {
	if t.level == simd.Portable {
		tracePortable(paths, steps)
		return
	}
	traceAMD64(paths, steps)
}

func signs(symbols *[wordSymbols]byte) (even, odd uint64) {
	if simd.HasAVX2 {
		return signsAVX2(symbols)
	}
	return signsPortable(symbols)
}
