//go:build !noasm

package crc

import "spacegw/internal/simd"

// The least that each kernel takes.
const (
	minAVX2Bytes   = 4 * chunkBytes
	minAVX512Bytes = 16 * chunkBytes
)

// update advances the register over data.
func (d *divider) update(register uint32, data []byte) uint32 {
	if len(data) < minAVX2Bytes || !simd.HasAVX2 {
		return d.updatePortable(register, data)
	}
	head := len(data) % chunkBytes
	register, data = d.updatePortable(register, data[:head]), data[head:]
	if len(data) >= minAVX512Bytes && simd.HasAVX512 {
		return d.finish(foldAVX512(register, data, &d.folds))
	}
	return d.finish(foldAVX2(register, data, &d.folds))
}

// finish returns the checksum of the eight bytes that a kernel leaves.
func (d *divider) finish(folded uint64) uint32 {
	return d.word(uint32(folded>>32), 4) ^ d.word(uint32(folded), 0)
}
