//go:build !noasm

package checksum

import "spacegw/internal/simd"

var hasVectors = simd.HasAVX2

func sumVectors(data []byte) uint64 { return sumAVX2(data) }
