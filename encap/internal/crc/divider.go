package crc

import "encoding/binary"

const (
	chunkBytes    = 16 // what one pair of carry-less multiplications folds
	maxFoldChunks = 16 // the longest distance that a kernel folds over
)

// factors is what the kernels multiply by. They depend on its layout.
type factors struct {
	// folds holds at index n-1 the factors that move the low and the high half of
	// a chunk n chunks ahead: x^(128n) and x^(128n+64), modulo the polynomial.
	folds [maxFoldChunks][2]uint64
	// These reduce the last chunk by Barrett's method: x^96 modulo the polynomial
	// and the polynomial, both times x^32, and x^96 over the polynomial. Terms of
	// degree 64 are left out.
	remainder, polynomial, quotient uint64
	_                               uint64 // for a load of 16 bytes
}

// divider finds remainders modulo one polynomial of degree 32.
type divider struct {
	slices  [8][256]uint32 // [n][b] is the checksum of byte b and n zero bytes
	factors factors
}

// newDivider takes the polynomial without its x^32 term.
func newDivider(polynomial uint32) *divider {
	shift := func(value uint32, bits int) uint32 {
		for range bits {
			value = value<<1 ^ polynomial*(value>>31)
		}
		return value
	}
	d := new(divider)
	for b := range 256 {
		value := uint32(b) << 24
		for n := range d.slices {
			value = shift(value, 8)
			d.slices[n][b] = value
		}
	}
	f := &d.factors
	power := shift(1, 128)
	for n := range f.folds {
		for half := range f.folds[n] {
			f.folds[n][half] = uint64(power)
			power = shift(power, 64)
		}
	}
	remainder := polynomial // of x^32
	for range 64 {
		f.quotient = f.quotient<<1 | uint64(remainder>>31)
		remainder = shift(remainder, 1)
	}
	f.remainder, f.polynomial = uint64(remainder)<<32, uint64(polynomial)<<32
	return d
}

// updatePortable advances the register over data, eight bytes a step.
func (d *divider) updatePortable(register uint32, data []byte) uint32 {
	for ; len(data) >= 8; data = data[8:] {
		register = d.word(register^binary.BigEndian.Uint32(data), 4) ^ d.word(binary.BigEndian.Uint32(data[4:]), 0)
	}
	if len(data) >= 4 {
		register = d.word(register^binary.BigEndian.Uint32(data), 0)
		data = data[4:]
	}
	for _, b := range data {
		register = register<<8 ^ d.slices[0][byte(register>>24)^b]
	}
	return register
}

// word returns the checksum of four bytes followed by some zero bytes.
func (d *divider) word(w uint32, zeroBytes int) uint32 {
	t := d.slices[zeroBytes:]
	return t[3][w>>24] ^ t[2][byte(w>>16)] ^ (t[1][byte(w>>8)] ^ t[0][byte(w)])
}
