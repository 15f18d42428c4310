//go:build !(amd64 || arm64) || noasm

package conv

func (t *trellis) advance(steps []decisions, first, second []byte, laneSymbols int) {
	advancePortable(steps, first, second, laneSymbols, &t.weights)
}

func (t *trellis) trace(paths *[lanes]uint64, steps []decisions) { tracePortable(paths, steps) }

func signs(symbols *[wordSymbols]byte) (even, odd uint64) { return signsPortable(symbols) }
