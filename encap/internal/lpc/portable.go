package lpc

import (
	"crypto/subtle"
	"encoding/binary"

	"spacegw/encap/internal/lpc/word"
)

// A byteCode is what one plain byte gives its word.
type byteCode struct {
	// heavy is the coded byte in the variant with no fewer ones than zeros. That
	// variant's disparity is the byte's weight.
	heavy, halfWeight byte
	parity            byte
	_                 byte
}

// A choice is a variant of a word, as masks for its heavy bytes, and the balance after it.
type choice struct {
	invert  [PlainBytes]byte
	balance int8
	_       byte
}

// Fields of the decoder's table entries, above the two plain bytes.
const (
	faultFlag     = 1 << 16
	syndromeShift = 24
)

var (
	byteCodes [PlainBytes][256]byteCode
	disparity [256]int8
	// choices is indexed by both half weights, and by the balance after the parity byte.
	choices [5][5][256]choice
	// byteDecodes holds a coded byte's plain bits and its share of the syndrome.
	byteDecodes [PlainBytes][256]uint32
	// repairs holds, by syndrome, the two first bits and the correction.
	repairs [256]uint32
)

func init() {
	for value := range 256 {
		b := byte(value)
		disparity[b] = word.Disparity(b)
		for first := range choices {
			for second := range choices[first] {
				choices[first][second][b] = choose(int8(b), [...]int8{int8(2 * first), int8(2 * second)})
			}
		}
		heavy := word.Integrate(b)
		if word.Disparity(heavy) < 0 {
			heavy = ^heavy
		}
		checks := [PlainBytes]word.Check{word.Check((b ^ word.ParitySense) >> 4), word.Check(b & 0xF)}
		for i, check := range checks {
			byteCodes[i][b] = byteCode{heavy: heavy, halfWeight: byte(word.Disparity(heavy) / 2), parity: word.Parity(i, b)}
			byteDecodes[i][b] = uint32(word.Sums(i, b))<<syndromeShift | uint32(word.Differentiate(b))<<(8*i)
			wrongBit := checks[0].RowMask(i) & checks[1].ColumnMask()
			repairs[b] |= uint32(check.FirstBit()|word.Differentiate(wrongBit)) << (8 * i)
			if check.Faults() != 0 {
				repairs[b] |= faultFlag
			}
		}
	}
}

// choose picks a variant that leaves the balance nearest zero: the weightier byte
// is set against the balance, and then the other against what remains.
func choose(balance int8, weights [PlainBytes]int8) choice {
	c, first := choice{balance: balance}, 0
	if weights[1] > weights[0] {
		first = 1
	}
	for _, i := range [...]int{first, 1 - first} {
		if c.balance < 0 {
			c.balance += weights[i]
		} else {
			c.balance -= weights[i]
			c.invert[i] = 0xFF
		}
	}
	return c
}

// encodePortable takes and returns the balance: the running disparity plus one,
// which is odd and so always has a sign.
func encodePortable(coded, plain, mask []byte, balance int8) int8 {
	mask = mask[:len(plain)]
	for i, j := 1, 0; i < len(plain); i, j = i+PlainBytes, j+CodedBytes {
		a, b := &byteCodes[0][plain[i-1]^mask[i-1]], &byteCodes[1][plain[i]^mask[i]]
		parity := a.parity ^ b.parity ^ word.ParitySense
		c := &choices[a.halfWeight][b.halfWeight][byte(balance+disparity[parity])]
		w := coded[j : j+CodedBytes : j+CodedBytes]
		balance, w[0], w[1], w[2] = c.balance, a.heavy^c.invert[0], b.heavy^c.invert[1], parity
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
