//go:build !noasm

package lpc

import (
	"encoding/binary"

	"spacegw/internal/simd"
)

// The vector encoder takes blocks of words, cut into one run for each lane.
const (
	lanes      = 64
	blockWords = lanes * 16
)

// A plane has one byte for each word of a block.
type plane = [blockWords]byte

// vectorEncoder makes the same choices as encodePortable, without its serial chain.
//
// Each choice depends on the balance that all earlier words left. But steering
// towards zero soon forgets where it began: two runs over the same words merge
// within a few words, provided that their balances are equal mod 4. So every lane
// starts from a guess, and then again from where the lane before it ended, until
// nothing changes. Scrambled data nearly always needs two passes, and no data
// needs more passes than there are lanes.
type vectorEncoder struct {
	planes         [5]plane // two coded bytes, their disparities, and the parity byte
	moves          [3]plane // by lane: the parity's disparity, the greater weight, the lesser
	byWord, byLane plane    // first the packed weights, then the balances
	starts, ends   [lanes]byte
}

func (v *vectorEncoder) encode(level simd.Level, coded, plain, mask []byte, balance int8) int8 {
	const plainBytes, codedBytes = blockWords * PlainBytes, blockWords * CodedBytes
	analyse, emit := analyseAVX2, emitAVX2
	if level >= simd.AVX512 {
		analyse, emit = analyseAVX512, emitAVX512
	}
	for level >= simd.AVX2 && len(plain) >= plainBytes {
		analyse(&v.planes, &v.byWord, (*[plainBytes]byte)(plain), (*[plainBytes]byte)(mask))
		balance = v.settle(balance)
		emit((*[codedBytes]byte)(coded), &v.planes, &v.byWord)
		coded, plain, mask = coded[codedBytes:], plain[plainBytes:], mask[plainBytes:]
	}
	return encodePortable(coded, plain, mask, balance)
}

// settle replaces the packed weights with balances, and returns the last balance.
func (v *vectorEncoder) settle(balance int8) int8 {
	transposeToLanes(&v.byLane, &v.byWord)
	unpackWeights(&v.moves, &v.ends, &v.byLane)
	v.guessStarts(balance)
	for {
		steer(&v.byLane, &v.ends, &v.starts, &v.moves)
		if [lanes - 1]byte(v.starts[1:]) == [lanes - 1]byte(v.ends[:]) {
			break
		}
		copy(v.starts[1:], v.ends[:])
	}
	transposeFromLanes(&v.byWord, &v.byLane)
	return int8(v.ends[lanes-1])
}

// guessStarts starts each lane after the first at 1 or -1, whichever is right
// mod 4. Weights are even, so no choice of sign changes a sum mod 4, and the
// lanes' sums in v.ends tell.
func (v *vectorEncoder) guessStarts(balance int8) {
	const eachByte = 0x0101010101010101
	carry := uint64(balance & 2)
	for i := 0; i < lanes; i += 8 {
		sums := binary.LittleEndian.Uint64(v.ends[i:]) & (2 * eachByte)
		running := sums * eachByte
		before := (running<<8 ^ carry*eachByte) & (2 * eachByte)
		binary.LittleEndian.PutUint64(v.starts[i:], before*0x7F|eachByte)
		carry ^= running >> 56 & 2
	}
	v.starts[0] = byte(balance)
}

func decode(level simd.Level, plain, coded, mask []byte) (faulty bool) {
	kernel, vectorWords := decodeAVX2, 32
	if level >= simd.AVX512 {
		kernel, vectorWords = decodeAVX512, 64
	}
	words := len(plain) / PlainBytes
	if level < simd.AVX2 || words < vectorWords {
		return decodePortable(plain, coded, mask)
	}
	faulty = kernel(&plain[0], &coded[0], &mask[0], words)
	// The last vector overlaps the one before it.
	last := words - vectorWords
	return kernel(&plain[last*PlainBytes], &coded[last*CodedBytes], &mask[last*PlainBytes], vectorWords) || faulty
}
