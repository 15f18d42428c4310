//go:build !noasm

package rs

import (
	"math/bits"

	"spacegw/internal/simd"
)

func (c *Code) correctWord(block, remainder []byte, wordBytes int) (correctedBytes int, ok bool) {
	switch c.level {
	case simd.AVX512:
		return c.correctWordGFNI(block, remainder, wordBytes)
	case simd.AVX2:
		return c.correctWordAVX2(block, remainder, wordBytes)
	default:
		return c.correctWordByTables(block, remainder, wordBytes)
	}
}

// correctWordGFNI is the twin of correctWordByTables.
func (c *Code) correctWordGFNI(block, remainder []byte, wordBytes int) (correctedBytes int, ok bool) {
	var values [256]byte
	var roots [4]uint64
	var positions [maxErrors]byte
	count := solveGFNI(&values, &roots, &remainder[0], c.interleave, c.parityBytes, &c.vector.solver.powers[0][0])
	if !listRoots(&positions, &roots, count, wordBytes) {
		return 0, false
	}
	for _, position := range positions[:count] {
		block[len(block)-1-int(position)*c.interleave] ^= values[position]
	}
	return count, true
}

// correctWordAVX2 is the twin of correctWordByTables.
func (c *Code) correctWordAVX2(block, remainder []byte, wordBytes int) (correctedBytes int, ok bool) {
	var sums [2][256]byte
	var roots [4]uint64
	var positions [maxErrors]byte
	t := c.vector.nibbles
	count := solveAVX2(&sums, &roots, &remainder[0], c.interleave, c.parityBytes, &t.powers[0][0][0][0], &c.plainScaler.nibbles)
	if !listRoots(&positions, &roots, count, wordBytes) {
		return 0, false
	}
	odd, evaluator := &sums[0], &sums[1]
	for _, position := range positions[:count] {
		value := mul(evaluator[position], div(t.factors[position], odd[position]))
		block[len(block)-1-int(position)*c.interleave] ^= c.basis.toWire[value]
	}
	return count, true
}

// listRoots fails unless exactly count of the positions that were sent are marked.
func listRoots(positions *[maxErrors]byte, roots *[4]uint64, count, wordBytes int) bool {
	found := 0
	for i := range roots {
		roots[i] &= 1<<max(0, wordBytes-64*i) - 1
		found += bits.OnesCount64(roots[i])
	}
	if found != count {
		return false
	}
	// One loop over the count, without a branch, is easier to predict than one for each part.
	parts := nonzero(roots[0]) | nonzero(roots[1])<<1 | nonzero(roots[2])<<2 | nonzero(roots[3])<<3
	for i := range positions[:count] {
		part := bits.TrailingZeros64(parts) & 3
		positions[i] = byte(64*part + bits.TrailingZeros64(roots[part]))
		roots[part] &= roots[part] - 1
		parts &= parts - 1 + nonzero(roots[part])
	}
	return true
}

func nonzero(x uint64) uint64 { return (x | -x) >> 63 }
