//go:build !noasm

package crc

import "spacegw/internal/simd"

var hasKernels = simd.HasPMULL

func (d *divider) fold(register uint32, data []byte) uint32 {
	return foldNEON(register, data, &d.factors)
}

// updateWithoutMultiplier serves processors without PMULL, such as the Raspberry Pi 4's.
// Their CRC32 instructions have the polynomial of OISL's payload.
func (d *divider) updateWithoutMultiplier(register uint32, data []byte) uint32 {
	if simd.HasCRC32 && d == OISL32.divider {
		register, data = updateCRC32(register, data), data[len(data)&^15:]
	}
	return d.updatePortable(register, data)
}

// updateCRC32 is the twin of OISL32's updatePortable for the whole chunks of data.
//
//go:noescape
func updateCRC32(register uint32, data []byte) uint32

// foldNEON is the twin of updatePortable for minFoldBytes or more.
//
//go:noescape
func foldNEON(register uint32, data []byte, f *factors) uint32

// reduce returns the checksum of a chunk.
//
//go:noescape
func reduce(high, low uint64, f *factors) uint32
