//go:build !noasm

package lpc

import "spacegw/internal/simd"

var kernelsOf = [...]kernels{
	simd.AVX2:   {32, decodeAVX2, analyseAVX2, emitAVX2},
	simd.AVX512: {64, decodeAVX512, analyseAVX512, emitAVX512},
}
