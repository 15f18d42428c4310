//go:build (amd64 || arm64) && !noasm

package lpc

import (
	"encoding/binary"

	"spacegw/internal/simd"
)

// The vector encoder takes blocks of words, cut into one run for each lane. A few
// words after the last block, such as the twelve of an OISL frame, are its tail.
const (
	lanes      = 64
	blockWords = lanes * 16
	tailWords  = 64
	// notesPerWord is the room for what analyse tells emit, in a layout of their own.
	notesPerWord = 5
)

// kernels are those that differ between the levels of an architecture.
type kernels struct {
	vectorWords int
	decode      func(plain, coded, mask *byte, words int) (faulty bool)
	analyse     func(notes, weights, plain, mask *byte, words int)
	emit        func(coded, notes, balances *byte, words int)
}

// vectorEncoder makes the same choices as encodePortable, without its serial chain.
//
// Each choice depends on the balance that all earlier words left. But steering
// towards zero soon forgets where it began: two runs over the same words merge
// within a few words, provided that their balances are equal mod 4. So every lane
// starts from a guess, and then again from where the lane before it ended, until
// nothing changes. Scrambled data nearly always needs two passes, and no data
// needs more passes than there are lanes.
type vectorEncoder struct {
	notes [(blockWords + tailWords) * notesPerWord]byte
	// byWord and tail hold first the packed weights, and then the balances.
	byWord, weightsByLane, balancesByLane [blockWords]byte
	tail                                  [tailWords]byte
	starts, ends                          [lanes]byte
}

func (v *vectorEncoder) encode(level simd.Level, coded, plain, mask []byte, balance int8) int8 {
	k := &kernelsOf[level]
	for level > simd.Portable && len(plain) >= blockWords*PlainBytes {
		k.analyse(&v.notes[0], &v.byWord[0], &plain[0], &mask[0], blockWords)
		words := len(plain) / PlainBytes
		if words == blockWords || words > blockWords+tailWords {
			words, balance = blockWords, v.settle(balance)
		} else {
			// The tail's whole vectors reach back into the block, whose emit then overwrites that part.
			span := (words - blockWords + k.vectorWords - 1) &^ (k.vectorWords - 1)
			first, notes := words-span, &v.notes[blockWords*notesPerWord]
			k.analyse(notes, &v.tail[0], &plain[first*PlainBytes], &mask[first*PlainBytes], span)
			balance = steerSerially(v.tail[blockWords-first:span], v.settle(balance))
			k.emit(&coded[first*CodedBytes], notes, &v.tail[0], span)
		}
		k.emit(&coded[0], &v.notes[0], &v.byWord[0], blockWords)
		coded, plain, mask = coded[words*CodedBytes:], plain[words*PlainBytes:], mask[words*PlainBytes:]
	}
	return encodePortable(coded, plain, mask, balance)
}

// steerSerially replaces packed weights with balances, and returns the last balance.
func steerSerially(weights []byte, balance int8) int8 {
	for i, packed := range weights {
		balance += int8(onesDisparities[packed>>4])
		weights[i] = byte(balance)
		balance = towardsZero(towardsZero(balance, greaterWeights[packed&0xF]), lesserWeights[packed&0xF])
	}
	return balance
}

func towardsZero(balance int8, weight byte) int8 {
	negative := balance >> 7
	return balance + negative - (int8(weight) ^ negative)
}

// settle is steerSerially for v.byWord, with all lanes at once.
func (v *vectorEncoder) settle(balance int8) int8 {
	transposeToLanes(&v.weightsByLane, &v.byWord)
	sumWeights(&v.ends, &v.weightsByLane)
	v.guessStarts(balance)
	for {
		steer(&v.balancesByLane, &v.ends, &v.starts, &v.weightsByLane)
		if [lanes - 1]byte(v.starts[1:]) == [lanes - 1]byte(v.ends[:]) {
			break
		}
		copy(v.starts[1:], v.ends[:])
	}
	transposeFromLanes(&v.byWord, &v.balancesByLane)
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
	k, words := &kernelsOf[level], len(plain)/PlainBytes
	if level == simd.Portable || words < k.vectorWords {
		return decodePortable(plain, coded, mask)
	}
	faulty = k.decode(&plain[0], &coded[0], &mask[0], words)
	// The last vector overlaps the one before it.
	last := words - k.vectorWords
	return k.decode(&plain[last*PlainBytes], &coded[last*CodedBytes], &mask[last*PlainBytes], k.vectorWords) || faulty
}
