//go:build !noasm

package rs

import (
	"testing"

	"spacegw/internal/simd"
	"spacegw/internal/testkit/testenv"
)

func TestParityNEON(t *testing.T) {
	testenv.NeedCPU(t, "NEON", simd.HasNEON)
	compareParity(t, (*Code).parityNEON)
}

func TestCombineNEON(t *testing.T) {
	testenv.NeedCPU(t, "NEON", simd.HasNEON)
	compareCombine(t, func(dst *row, coefficients []byte, rows *row, s *scaler) {
		combineNEON(dst, coefficients, rows, &s.nibbles)
	})
}
