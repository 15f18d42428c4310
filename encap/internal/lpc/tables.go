//go:build (amd64 || arm64) && !noasm

package lpc

import (
	"math/bits"

	"spacegw/encap/internal/lpc/word"
)

// A nibbleTable is a function of four bits, for VPSHUFB or TBL.
type nibbleTable [16]byte

func (t *nibbleTable) set(f func(nibble byte) byte) {
	for i := range t {
		t[i] = f(byte(i))
	}
}

// A linearMap is a function of a byte that is linear over GF(2). The kernels
// depend on its layout.
type linearMap struct {
	low, high nibbleTable
	matrix    uint64 // for GF2P8AFFINEQB
}

func (m *linearMap) set(f func(byte) byte) {
	m.low.set(f)
	m.high.set(func(nibble byte) byte { return f(nibble << 4) })
	for in := range 8 {
		for out := range 8 {
			m.matrix |= uint64(f(1<<in)>>out&1) << (8*(7-out) + in)
		}
	}
}

// The kernels read these by name.
var (
	integrateMap, differentiateMap linearMap
	parityMaps, sumMaps            [PlainBytes]linearMap

	rowMasks                            [PlainBytes]nibbleTable
	columnMasks, firstBits, checkFaults nibbleTable

	// A word's weights are packed into one byte. The high nibble counts the ones of
	// the parity byte. The low one numbers the 15 pairs of a greater and a lesser weight.
	nibbleOnes, onesDisparities, onesWeights nibbleTable
	firstPairs                               nibbleTable // by greater weight, its first pair
	greaterWeights, lesserWeights, pairSums  nibbleTable // by pair
)

func init() {
	integrateMap.set(word.Integrate)
	differentiateMap.set(word.Differentiate)
	for i := range PlainBytes {
		parityMaps[i].set(func(b byte) byte { return word.Parity(i, b) })
		sumMaps[i].set(func(b byte) byte { return word.Sums(i, b) })
		rowMasks[i].set(func(c byte) byte { return word.Check(c).RowMask(i) })
	}
	columnMasks.set(func(c byte) byte { return word.Check(c).ColumnMask() })
	firstBits.set(func(c byte) byte { return word.Check(c).FirstBit() })
	checkFaults.set(func(c byte) byte { return word.Check(c).Faults() })

	nibbleOnes.set(func(n byte) byte { return byte(bits.OnesCount8(n)) })
	onesDisparities.set(func(ones byte) byte { return 2*ones - 8 })
	onesWeights.set(func(ones byte) byte { return max(2*ones, 8) - min(2*ones, 8) })
	pair := byte(0)
	for greater := byte(0); greater <= 8; greater += 2 {
		firstPairs[greater] = pair
		for lesser := byte(0); lesser <= greater; lesser += 2 {
			greaterWeights[pair], lesserWeights[pair], pairSums[pair] = greater, lesser, greater+lesser
			pair++
		}
	}
}
