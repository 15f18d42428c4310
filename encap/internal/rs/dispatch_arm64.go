//go:build !noasm

package rs

import "spacegw/internal/simd"

// shift16NEON is the twin of shift16Portable.
//
//go:noescape
func shift16NEON(all *registers, data []byte, interleave int, slices *uint64)

// shift32NEON is the twin of shift32Portable.
//
//go:noescape
func shift32NEON(all *registers, data []byte, interleave int, slices *uint64)

// combineNEON is the twin of combinePortable.
//
//go:noescape
func combineNEON(dst *row, coefficients []byte, rows *row, nibbles *[256][32]byte)

// parity writes to dst the parity of the first dataColumns columns of block.
func (c *Code) parity(dst, block []byte, dataColumns int) {
	if c.level == simd.Portable {
		c.parityPortable(dst, block, dataColumns)
		return
	}
	c.parityNEON(dst, block, dataColumns)
}

func (c *Code) parityNEON(dst, block []byte, dataColumns int) {
	var r registers
	data := c.startRegisters(&r, block, dataColumns)
	if c.parityBytes == 16 {
		shift16NEON(&r, data, c.interleave, &c.slices[0])
	} else {
		shift32NEON(&r, data, c.interleave, &c.slices[0])
	}
	c.storeRegisters(dst, &r)
}

// combine sets dst to the sum of coefficients[i] times rows[i].
func (c *Code) combine(dst *row, coefficients []byte, rows []row, s *scaler) {
	if c.level == simd.Portable {
		combinePortable(dst, coefficients, rows, s)
		return
	}
	combineNEON(dst, coefficients, &rows[0], &s.nibbles)
}
