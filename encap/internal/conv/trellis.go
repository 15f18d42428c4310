package conv

import (
	"encoding/binary"
	"math/bits"

	"spacegw/internal/simd"
)

//go:generate go run -C ../asmgen ./conv -out ../conv/kernels_amd64.s -stubs ../conv/kernels_amd64.go -pkg conv

// One step of the Viterbi algorithm must wait for the one before it, which would
// leave most of a processor idle. So a run of symbols is cut into lanes that are
// decoded side by side. Each starts early, for its metrics to settle, and ends
// late, for its paths to merge:
//
//	| settle | 64 bits | 64 bits | … | merge |
//
// Path metrics are bytes that wrap around. Two paths that meet differ by at most
// the free distance, 10, times maxWeight, so the sign of the difference is right.
const (
	lanes        = 4
	wordBits     = 64
	wordSymbols  = 2 * wordBits
	maxLaneWords = 32
	maxRunWords  = lanes * maxLaneWords

	// A step's decision is the data bit of memoryBits steps before.
	settleSteps = wordBits
	mergeSteps  = 96
	earlyPairs  = settleSteps - memoryBits
	latePairs   = mergeSteps + memoryBits

	maxWeight = 12
	// meanWeight is the weight of a symbol of average strength.
	meanWeight = 6
)

// A decisions has, for each lane, a bit for each state: the oldest bit of the
// register on the best path into that state.
type decisions = [lanes]uint64

// weights turns the first and the second symbol of a pair into their shares of the
// four branch metrics. Byte first|second<<1 is that of a branch that sends those bits.
// It is a cost: the symbol's weight if the branch contradicts it, and else 0.
type weights = [2][256][4]byte

// wiring tells which branch metric the branch into state n with decision d takes, at
// [d][n]. That branch has the register n<<1|d, whose low bits are the state it comes from.
type wiring = [2][states]byte

var wires = func() (w wiring) {
	for register := range uint(2 * states) {
		first, second := symbolsOf(register)
		w[register&1][register>>1] = byte(first | second<<1)
	}
	return w
}()

// trellis decodes runs of symbols. It carries nothing from one run to the next.
type trellis struct {
	level   simd.Level
	weights weights
	// strength is 16 times the mean magnitude that the weights were made for.
	strength int
	negated  bool
	steps    [settleSteps + maxLaneWords*wordBits + mergeSteps]decisions
	bits     [maxRunWords * 8]byte
}

// decode returns the bits of some words, at most maxRunWords, whose symbols begin
// at start. It reads from a word before them to slackWords after them.
func (t *trellis) decode(symbols []byte, start, words int, a alignment) []byte {
	t.calibrate(symbols[start:][:words*wordSymbols], a.negated)
	laneWords := (words + lanes - 1) / lanes
	laneSymbols := laneWords * wordSymbols
	steps := t.steps[:settleSteps+laneWords*wordBits+mergeSteps]
	from, span := start-2*earlyPairs, (lanes-1)*laneSymbols+2*len(steps)
	t.advance(steps, symbols[from+a.first:][:span], symbols[from+a.second:][:span], laneSymbols)

	var paths [lanes]uint64
	t.trace(&paths, steps[len(steps)-mergeSteps:])
	for word := laneWords - 1; word >= 0; word-- {
		t.trace(&paths, steps[settleSteps+word*wordBits:][:wordBits])
		for lane, path := range &paths {
			binary.BigEndian.PutUint64(t.bits[8*(lane*laneWords+word):], bits.Reverse64(path))
		}
	}
	return t.bits[:8*words]
}

// calibrate fits the weights to the strength of a sample of the symbols.
func (t *trellis) calibrate(symbols []byte, negated bool) {
	sum, count := 0, 0
	for i, stride := 0, len(symbols)/256|1; i < len(symbols); i += stride {
		magnitude := max(int(int8(symbols[i])), -int(int8(symbols[i])))
		sum, count = sum+magnitude, count+min(magnitude, 1)
	}
	strength := max(16, 16*sum/max(count, 1))
	if negated == t.negated && 8*max(strength-t.strength, t.strength-strength) < t.strength {
		return
	}
	t.strength, t.negated = strength, negated
	for symbol := range 256 {
		value := int(int8(symbol))
		weight := byte(min(maxWeight, (max(value, -value)*16*meanWeight+strength/2)/strength))
		// What it costs a branch to send a zero, and to send a one.
		zero, one := weight, byte(0)
		if value < 0 {
			zero, one = one, zero
		}
		t.weights[0][symbol] = [4]byte{zero, one, zero, one}
		if negated {
			zero, one = one, zero
		}
		t.weights[1][symbol] = [4]byte{zero, zero, one, one}
	}
}
