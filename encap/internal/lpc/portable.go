package lpc

import (
	"crypto/subtle"
	"encoding/binary"

	"spacegw/encap/internal/lpc/word"
)

// A byteCode is what one plain byte gives its word.
type byteCode struct {
	// heavy is the coded byte in the variant with no fewer ones than zeros, and
	// weight is that variant's disparity.
	heavy  byte
	weight int8
	parity byte
	_      byte
}

// Fields of the decoder's table entries, above the two plain bytes.
const (
	faultFlag     = 1 << 16
	syndromeShift = 24
)

var (
	byteCodes [PlainBytes][256]byteCode
	disparity [256]int8
	// byteDecodes holds a coded byte's plain bits and its share of the syndrome.
	byteDecodes [PlainBytes][256]uint32
	// repairs holds, by syndrome, the two first bits and the correction.
	repairs [256]uint32
)

func init() {
	for value := range 256 {
		b := byte(value)
		disparity[b] = word.Disparity(b)
		heavy := word.Integrate(b)
		if word.Disparity(heavy) < 0 {
			heavy = ^heavy
		}
		checks := [PlainBytes]word.Check{word.Check((b ^ word.ParitySense) >> 4), word.Check(b & 0xF)}
		for i, check := range checks {
			byteCodes[i][b] = byteCode{heavy: heavy, weight: word.Disparity(heavy), parity: word.Parity(i, b)}
			byteDecodes[i][b] = uint32(word.Sums(i, b))<<syndromeShift | uint32(word.Differentiate(b))<<(8*i)
			wrongBit := checks[0].RowMask(i) & checks[1].ColumnMask()
			repairs[b] |= uint32(check.FirstBit()|word.Differentiate(wrongBit)) << (8 * i)
			if check.Faults() != 0 {
				repairs[b] |= faultFlag
			}
		}
	}
}

// encodePortable takes and returns the balance: the running disparity plus one,
// which is odd and so always has a sign.
//
// Of a word's four variants it picks one that leaves the balance nearest zero.
// The parity byte is given; the weightier data byte is set against the balance,
// and then the other against what remains.
func encodePortable(coded, plain, mask []byte, balance int8) int8 {
	for len(plain) >= PlainBytes && len(mask) >= PlainBytes && len(coded) >= CodedBytes {
		a, b := &byteCodes[0][plain[0]^mask[0]], &byteCodes[1][plain[1]^mask[1]]
		parity := a.parity ^ b.parity ^ word.ParitySense
		swap := (a.weight - b.weight) >> 7 // all ones if b goes first
		exchange := (a.weight ^ b.weight) & swap

		balance += disparity[parity]
		first := ^balance >> 7 // all ones to send the light variant
		balance += (a.weight ^ exchange ^ first) - first
		second := ^balance >> 7
		balance += (b.weight ^ exchange ^ second) - second

		exchange = (first ^ second) & swap
		coded[0], coded[1], coded[2] = a.heavy^byte(first^exchange), b.heavy^byte(second^exchange), parity
		coded, plain, mask = coded[CodedBytes:], plain[PlainBytes:], mask[PlainBytes:]
	}
	return balance
}

func decodePortable(plain, coded, mask []byte) (faulty bool) {
	var seen uint32
	for i, j := 0, 0; i+PlainBytes <= len(plain); i, j = i+PlainBytes, j+CodedBytes {
		w := coded[j : j+CodedBytes : j+CodedBytes]
		decoded := byteDecodes[0][w[0]] ^ byteDecodes[1][w[1]]
		repair := repairs[byte(decoded>>syndromeShift)^w[2]]
		seen |= repair
		binary.LittleEndian.PutUint16(plain[i:i+PlainBytes], uint16(decoded^repair))
	}
	subtle.XORBytes(plain, plain, mask)
	return seen&faultFlag != 0
}
