// Package conv implements the convolutional code of CCSDS 131.0-B section 3: rate
// 1/2, constraint length 7, with the second symbol of each pair inverted.
package conv

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// The connection vectors. In a register of seven bits, the newest is the highest.
const (
	g1 = 0o171
	g2 = 0o133

	memoryBits = 6
	states     = 1 << memoryBits
)

// TailBytes is how much data must follow a bit before a Decoder is sure to have
// delivered it, even if it had to find the alignment first.
const TailBytes = 32

// symbolsOf returns the pair that a register sends.
func symbolsOf(register uint) (first, second uint) {
	return uint(bits.OnesCount(register&g1) & 1), uint(bits.OnesCount(register&g2)&1) ^ 1
}

// encodeByte returns the 16 symbols of a byte that follows another.
func encodeByte(previous, current byte) (symbols uint16) {
	register := uint(bits.Reverse8(previous) >> 1)
	for bit := 7; bit >= 0; bit-- {
		register = register>>1 | uint(current>>bit&1)<<memoryBits
		first, second := symbolsOf(register)
		symbols = symbols<<2 | uint16(first<<1|second)
	}
	return symbols
}

// The code is linear but for the inversion, so two bytes' shares can be added.
var ofPrevious, ofCurrent = func() (previous, current [256]uint16) {
	for b := range 256 {
		previous[b], current[b] = encodeByte(byte(b), 0)^encodeByte(0, 0), encodeByte(0, byte(b))
	}
	return previous, current
}()

// Encoder codes a stream. Its zero value starts with an empty register.
type Encoder struct{ previous byte }

// Append appends two bytes of symbols for each byte of data.
func (e *Encoder) Append(line, data []byte) []byte {
	start, previous := len(line), e.previous
	line = slices.Grow(line, 2*len(data))[:start+2*len(data)]
	for i, current := range data {
		binary.BigEndian.PutUint16(line[start+2*i:], ofPrevious[previous]^ofCurrent[current])
		previous = current
	}
	e.previous = previous
	return line
}
