//go:build !noasm

package rs

import (
	"math/bits"

	"spacegw/internal/simd"
)

// solverTables is what solveGFNI reads, and it depends on the layout. GF2P8MULB
// multiplies in the field of AES, so the elements here are mapped into that.
type solverTables struct {
	powers       [maxErrors + 2][256]byte // b^(-p*i) at [i][p]
	factors      [256]byte                // of Forney's formula, by position
	syndromeRows [maxParityBytes]row
	// The solver's register ends with the evaluator and then the locator.
	start, shiftDown, evaluatorMask [64]byte
	fromWire, toWire                uint64 // bit matrices
}

func newSolverTables(t *tables) *solverTables {
	s, toAES, errors := new(solverTables), aesBasis(), t.parityBytes/2
	for p := range 256 {
		for i := range s.powers {
			s.powers[i][p] = toAES.toWire[power((fieldOrder-p)*i)]
		}
		s.factors[p] = toAES.toWire[power((fieldOrder-p)*(t.firstRoot+t.parityBytes))]
	}
	for i, syndromes := range t.syndromeRows {
		for n, x := range syndromes {
			s.syndromeRows[i][n] = toAES.toWire[x]
		}
	}
	s.start[3*errors] = 1
	for i := range s.shiftDown {
		s.shiftDown[i] = byte(min(i+1, len(s.shiftDown)-1)) // the last byte is always zero
	}
	for i := range errors {
		s.evaluatorMask[i] = 0xFF
	}
	s.fromWire = bitMatrix(func(x byte) byte { return toAES.toWire[t.basis.fromWire[x]] })
	s.toWire = bitMatrix(func(x byte) byte { return t.basis.toWire[toAES.fromWire[x]] })
	return s
}

// aesBasis writes each element as a polynomial in a root of AES's x^8+x^4+x^3+x+1.
func aesBasis() *basis {
	root := 1
	for power(8*root)^power(4*root)^power(3*root)^power(root) != 1 {
		root++
	}
	var images [8]byte
	for i := range images {
		images[i] = power(i * root)
	}
	inverse := newBasis(images)
	return &basis{toWire: inverse.fromWire, fromWire: inverse.toWire}
}

func (c *Code) correctWord(block, remainder []byte, wordBytes int) (correctedBytes int, ok bool) {
	if c.level == simd.AVX512 {
		return c.correctWordGFNI(block, remainder, wordBytes)
	}
	return c.correctWordByTables(block, remainder, wordBytes)
}

// correctWordGFNI is the twin of correctWordByTables.
func (c *Code) correctWordGFNI(block, remainder []byte, wordBytes int) (correctedBytes int, ok bool) {
	var values [256]byte
	var roots [4]uint64
	count := solveGFNI(&values, &roots, &remainder[0], c.interleave, c.parityBytes, &c.vector.solver.powers[0][0])
	found := 0
	for i := range roots {
		roots[i] &= 1<<max(0, wordBytes-64*i) - 1 // the positions that were sent
		found += bits.OnesCount64(roots[i])
	}
	if found != count {
		return 0, false
	}
	// One loop over the count, without a branch, is easier to predict than one for each part.
	parts := nonzero(roots[0]) | nonzero(roots[1])<<1 | nonzero(roots[2])<<2 | nonzero(roots[3])<<3
	for range count {
		part := bits.TrailingZeros64(parts) & 3
		position := 64*part + bits.TrailingZeros64(roots[part])
		block[len(block)-1-position*c.interleave] ^= values[byte(position)]
		roots[part] &= roots[part] - 1
		parts &= parts - 1 + nonzero(roots[part])
	}
	return count, true
}

func nonzero(x uint64) uint64 { return (x | -x) >> 63 }
