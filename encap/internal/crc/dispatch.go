//go:build (amd64 || arm64) && !noasm

package crc

import "encoding/binary"

// minFoldBytes is the least that a folding kernel takes: a chunk for each of its four sums.
const minFoldBytes = 4 * chunkBytes

// update advances the register over data.
func (d *divider) update(register uint32, data []byte) uint32 {
	switch n := len(data); {
	case !hasKernels:
		return d.updateWithoutMultiplier(register, data)
	case n >= minFoldBytes:
		return d.fold(register, data)
	case n >= 8 && n <= chunkBytes:
		return d.updateShort(register, data)
	}
	return d.updatePortable(register, data)
}

// updateShort takes 8 to 16 bytes, such as a header, as one chunk with zeros in front.
func (d *divider) updateShort(register uint32, data []byte) uint32 {
	highBits, first := uint(8*(len(data)-8)), uint64(register)<<32
	high := (binary.BigEndian.Uint64(data) ^ first) >> (64 - highBits)
	low := binary.BigEndian.Uint64(data[len(data)-8:]) ^ first<<highBits
	return reduce(high, low, &d.factors)
}

// shifts holds byte indexes that move a chunk by n bytes, and bring in zeros. Those
// at 16-n move it up, and those at 32-n leave its n highest bytes, lowest.
var shifts = func() (indexes [3 * chunkBytes]byte) { //nolint:unused // The kernels read it by name.
	for i := range indexes {
		indexes[i] = 0x80
	}
	for i := range byte(chunkBytes) {
		indexes[chunkBytes+i] = i
	}
	return indexes
}()
