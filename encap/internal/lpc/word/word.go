// Package word defines one word of the LPC(24,16) code. The tables of the
// portable coder and of the assembly generator are both made from it.
//
// A word is two differentially coded bytes and a parity byte. The coded bytes
// fill four rows of four bits:
//
//	first   e00 e01 e02 e03 | ph0 = 1^R0
//	        e10 e11 e12 e13 | ph1 = 1^R1^e00
//	second  e20 e21 e22 e23 | ph2 = 1^R2^e00
//	        e30 e31 e32 e33 | ph3 = 1^R3^e00
//	        pv0 = C0, pv1..3 = C1..3^e20
//
// Inverting a coded byte changes no row sum R and no column sum C. It hides the
// byte's first bit, which the receiver takes from ph1..3 or pv1..3 instead.
package word

import "math/bits"

// ParitySense is the constant part of the parity byte.
const ParitySense = 0xF0

// Integrate codes a byte differentially: each bit is XORed with all before it.
func Integrate(plain byte) byte {
	plain ^= plain >> 1
	plain ^= plain >> 2
	return plain ^ plain>>4
}

// Differentiate recovers all but the first bit of a byte, inverted or not.
func Differentiate(coded byte) byte { return (coded ^ coded>>1) & 0x7F }

// Sums returns what coded byte 0 or 1 adds to R0..3, in the high nibble, and to
// C0..3, in the low one.
func Sums(index int, coded byte) byte {
	rows := byte(bits.OnesCount8(coded>>4)&1<<1 | bits.OnesCount8(coded&0xF)&1)
	return rows<<(6-2*index) | (coded>>4^coded)&0xF
}

// Parity returns what plain byte 0 or 1 adds to the parity byte.
func Parity(index int, plain byte) byte {
	return Sums(index, Integrate(plain)) ^ (plain>>7)*(0x70>>(4*index))
}

// Disparity is the number of ones in b less the number of zeros.
func Disparity(b byte) int8 { return int8(2*bits.OnesCount8(b) - 8) }

// A Check is a nibble of the syndrome: the received parity byte XOR ParitySense
// XOR both Sums. The high nibble checks the rows and the low one the columns.
// Without errors it is 0000 or 0111.
type Check byte

// FirstBit returns the first bit of a plain byte, in its place. The row check
// has that of byte 0, and the column check that of byte 1.
func (c Check) FirstBit() byte { return byte(bits.OnesCount8(byte(c)&7)) >> 1 << 7 }

// Faults has a bit set for each row or column that fails.
func (c Check) Faults() byte { return byte(c) ^ c.FirstBit()>>7*7 }

// RowMask covers the one failing row, if it lies in coded byte 0 or 1.
func (c Check) RowMask(index int) byte {
	switch c.Faults() {
	case 8 >> (2 * index):
		return 0xF0
	case 4 >> (2 * index):
		return 0x0F
	}
	return 0
}

// ColumnMask covers the one failing column, in either coded byte.
func (c Check) ColumnMask() byte {
	if bits.OnesCount8(c.Faults()) != 1 {
		return 0
	}
	return c.Faults() * 0x11
}
