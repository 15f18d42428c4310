//go:build !noasm

package crc

import "spacegw/internal/simd"

var hasKernels = simd.HasPMULL

func (d *divider) fold(register uint32, data []byte) uint32 {
	return foldNEON(register, data, &d.factors)
}

// foldNEON is the twin of updatePortable for minFoldBytes or more.
//
//go:noescape
func foldNEON(register uint32, data []byte, f *factors) uint32

// reduce returns the checksum of a chunk.
//
//go:noescape
func reduce(high, low uint64, f *factors) uint32
