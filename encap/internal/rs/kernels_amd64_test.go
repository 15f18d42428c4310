//go:build !noasm

package rs

import (
	"testing"

	"spacegw/internal/simd"
	"spacegw/internal/testkit/testenv"
)

func TestParityAVX2(t *testing.T) {
	testenv.NeedCPU(t, "AVX2", simd.HasAVX2)
	compareParity(t, (*Code).parityAVX2)
}

func TestParityGFNI(t *testing.T) {
	testenv.NeedCPU(t, "AVX-512 with GFNI", simd.HasAVX512)
	compareParity(t, func(c *Code, dst, block []byte, dataColumns int) {
		kernel := parity16GFNI
		if c.parityBytes == 32 {
			kernel = parity32GFNI
		}
		kernel(&dst[0], &block[0], dataColumns, c.interleave, &c.matrices[0], &packings[c.interleave])
	})
}

func TestCombineAVX2(t *testing.T) {
	testenv.NeedCPU(t, "AVX2", simd.HasAVX2)
	compareCombine(t, func(dst *row, coefficients []byte, rows *row, s *scaler) {
		combineAVX2(dst, coefficients, rows, &s.nibbles)
	})
}

func TestCombineGFNI(t *testing.T) {
	testenv.NeedCPU(t, "AVX-512 with GFNI", simd.HasAVX512)
	compareCombine(t, func(dst *row, coefficients []byte, rows *row, s *scaler) {
		combineGFNI(dst, coefficients, rows, &s.matrices)
	})
}
