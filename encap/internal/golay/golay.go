// Package golay implements the extended Golay(24,12) code in the form that Skylink
// and GOMspace radios use: parity in bits 23 to 12, the value in bits 11 to 0.
// It corrects three wrong bits and detects four.
package golay

import (
	"math/bits"
	"sync"
)

const (
	valueBits = 12
	valueMask = 1<<valueBits - 1
	wordBits  = 2 * valueBits
	maxErrors = 3
)

// parityRows selects the value bits behind each parity bit, from the top one down.
var parityRows = [valueBits]uint16{0x8ED, 0x1DB, 0x3B5, 0x769, 0xED1, 0xDA3, 0xB47, 0x68F, 0xD1D, 0xA3B, 0x477, 0xFFE}

// Encode returns the code word of the low 12 bits of value.
func Encode(value uint16) uint32 {
	var parity uint32
	for _, row := range parityRows {
		parity = parity<<1 | uint32(bits.OnesCount16(value&row)&1)
	}
	return parity<<valueBits | uint32(value&valueMask)
}

// Decode returns the value in the low 24 bits of word, and how many bits were wrong.
func Decode(word uint32) (value uint16, wrongBits int, ok bool) {
	s := syndrome(word)
	pattern := errorPatterns()[s]
	if pattern == 0 && s != 0 {
		return 0, 0, false
	}
	return uint16(word^pattern) & valueMask, bits.OnesCount32(pattern), true
}

func syndrome(word uint32) uint32 { return (word ^ Encode(uint16(word))) >> valueBits & valueMask }

// errorPatterns gives the correctable pattern behind each syndrome, or 0.
var errorPatterns = sync.OnceValue(func() *[1 << valueBits]uint32 {
	var table [1 << valueBits]uint32
	var extend func(pattern uint32, fromBit, spare int)
	extend = func(pattern uint32, fromBit, spare int) {
		table[syndrome(pattern)] = pattern
		for bit := fromBit; bit < wordBits && spare > 0; bit++ {
			extend(pattern|1<<bit, bit+1, spare-1)
		}
	}
	extend(0, 0, maxErrors)
	return &table
})
