//go:build !noasm

package rs

import "spacegw/internal/simd"

// packings[n] lists the first n bytes of each quadword in a 64-byte vector.
var packings = func() (p [MaxInterleave + 1][64]byte) {
	for interleave := range p {
		for i := range 8 * interleave {
			p[interleave][i] = byte(i/interleave*8 + i%interleave)
		}
	}
	return p
}()

// vectorTables holds what only this architecture's kernels read.
type vectorTables struct {
	solver                         *solverTables
	nibbles                        *nibbleTables
	generator, square, fourthPower divisorTaps
}

func newVectorTables(t *tables) *vectorTables {
	return &vectorTables{newSolverTables(t), newNibbleTables(t), t.divisorTaps(0), t.divisorTaps(1), t.divisorTaps(2)}
}

// parity writes to dst the parity of the first dataColumns columns of block.
// The block includes its own parity, which the kernels may read and ignore.
func (c *Code) parity(dst, block []byte, dataColumns int) {
	switch {
	case c.level == simd.Portable:
		c.parityPortable(dst, block, dataColumns)
	case c.interleave == 1:
		var sum row
		c.combine(&sum, block[:dataColumns], c.lastColumns(dataColumns), c.wireScaler)
		copy(dst, sum[:])
	case c.level == simd.AVX2:
		c.parityAVX2(dst, block, dataColumns)
	case c.parityBytes == 16:
		parity16GFNI(&dst[0], &block[0], dataColumns, c.interleave, &c.matrices[0], &packings[c.interleave])
	default:
		parity32GFNI(&dst[0], &block[0], dataColumns, c.interleave, &c.matrices[0], &packings[c.interleave])
	}
}

func (c *Code) parityAVX2(dst, block []byte, dataColumns int) {
	if c.parityBytes == 16 && c.interleave == MaxInterleave && dataColumns > 4*16 {
		c.parityByDivision(dst, block[:dataColumns*MaxInterleave])
		return
	}
	var r registers
	data := c.startRegisters(&r, block, dataColumns)
	if c.parityBytes == 16 {
		shift16AVX2(&r, data, c.interleave, &c.slices[0])
	} else {
		shift32AVX2(&r, data, c.interleave, &c.slices[0])
	}
	c.storeRegisters(dst, &r)
}

// combine sets dst to the sum of coefficients[i] times rows[i].
func (c *Code) combine(dst *row, coefficients []byte, rows []row, s *scaler) {
	switch c.level {
	case simd.AVX512:
		combineGFNI(dst, coefficients, &rows[0], &s.matrices)
	case simd.AVX2:
		combineAVX2(dst, coefficients, &rows[0], &s.nibbles)
	default:
		combinePortable(dst, coefficients, rows, s)
	}
}
