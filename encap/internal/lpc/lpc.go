// Package lpc is the LPC(24,16) line product code of OISL 2.1.2 section 2.6.3.6.8,
// with the scrambler's XOR folded in. It corrects one bit in each word and keeps
// the line's running disparity near zero.
package lpc

import "spacegw/internal/simd"

//go:generate go run -C ../asmgen ./lpc -out ../lpc/kernels_amd64.s -stubs ../lpc/kernels_amd64.go -pkg lpc

// The sizes of a word before and after coding.
const (
	PlainBytes = 2
	CodedBytes = 3
)

// An Encoder carries the running disparity from one call to the next. The zero
// value is ready for use.
type Encoder struct {
	// disparity counts ones less zeros. It is even, and wraps if data made to defeat
	// the scrambler drives it that far.
	disparity int8
	// vectors has an allocation of its own, which aligns it with cache lines.
	vectors *vectorEncoder
}

// Encode writes the words of plain XOR mask to coded.
func (e *Encoder) Encode(coded, plain, mask []byte) {
	words := len(plain) / PlainBytes
	if e.vectors == nil {
		e.vectors = new(vectorEncoder)
	}
	e.disparity = e.vectors.encode(simd.Best, coded[:words*CodedBytes], plain, mask[:len(plain)], e.disparity+1) - 1
}

// Decode fills plain from the words of coded, XORs it with mask, and reports
// whether any word had an error. The slices must not overlap. The line's polarity
// must be true: an inverted word looks like another word with one error.
func Decode(plain, coded, mask []byte) (faulty bool) {
	words := len(plain) / PlainBytes
	return decode(simd.Best, plain, coded[:words*CodedBytes], mask[:len(plain)])
}
