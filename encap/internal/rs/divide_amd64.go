//go:build !noasm

package rs

import "unsafe"

// Data has the same parity as its remainder by any multiple of the generator g. Squaring
// a polynomial over GF(256) squares each term by itself, so g^4 has terms only at every
// fourth power. To divide by it, four columns of eight code words are one 32-byte term.

// divisorTaps holds the first half of the coefficients of a power of g, which reads the
// same both ways. Each is the images of the low and of the high nibbles, twice over.
type divisorTaps = [8][2][32]byte

func (t *tables) divisorTaps(squarings int) (taps divisorTaps) {
	for i, factor := range t.generator()[1:][:len(taps)] {
		for range squarings {
			factor = mul(factor, factor)
		}
		for n := range byte(32) {
			taps[i][0][n], taps[i][1][n] = t.basis.scale(n%16, factor), t.basis.scale(n%16<<4, factor)
		}
	}
	return taps
}

// parityByDivision takes over 64 columns of eight code words with 16 parity bytes.
func (c *Code) parityByDivision(dst, data []byte) {
	const parityBytes, pairBytes = 16 * MaxInterleave, 2 * 32
	// Terms that straddled cache lines would halve the speed.
	var room [256*MaxInterleave + pairBytes]byte
	aligned := room[-uintptr(unsafe.Pointer(&room))%pairBytes:]
	dividend := aligned[:(len(data)+parityBytes+pairBytes-1)&^(pairBytes-1)]
	end := len(dividend)
	copy(dividend[end-parityBytes-len(data):], data)
	divide32AVX2(dividend, &c.vector.fourthPower)
	divide16AVX2(dividend[end-4*parityBytes:], &c.vector.square)
	divide8AVX2(dividend[end-2*parityBytes:], &c.vector.generator)
	copy(dst, dividend[end-parityBytes:])
}
