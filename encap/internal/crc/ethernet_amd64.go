//go:build !noasm

package crc

import (
	"hash/crc32"
	"math"
	"math/bits"

	"spacegw/internal/simd"
)

// Ethernet returns the frame check sequence of IEEE 802.3. It has the polynomial of OISL32,
// and takes the lowest bit first. The library's own kernel leaves a tail to scalar code.
func Ethernet(data []byte) uint32 {
	if !simd.HasAVX512 || len(data) < minAVX512Bytes {
		return crc32.ChecksumIEEE(data)
	}
	return ^bits.Reverse32(foldReflectedAVX512(math.MaxUint32, data, &OISL32.divider.factors.folds))
}
