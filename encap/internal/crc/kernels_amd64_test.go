//go:build !noasm

package crc

import (
	"testing"

	"spacegw/internal/simd"
	"spacegw/internal/testkit/testenv"
)

func TestFoldAVX2(t *testing.T) {
	testenv.NeedCPU(t, "AVX2", simd.HasAVX2)
	compareWithTwin(t, minFoldBytes, 1024, func(d *divider, register uint32, data []byte) uint32 {
		return foldAVX2(register, data, &d.factors.folds)
	})
}

func TestFoldWideAVX2(t *testing.T) {
	testenv.NeedCPU(t, "AVX2 with VPCLMULQDQ", hasWideMultiplier)
	compareWithTwin(t, minWideBytes, 1024, func(d *divider, register uint32, data []byte) uint32 {
		return foldWideAVX2(register, data, &d.factors.folds)
	})
}

func TestFoldAVX512(t *testing.T) {
	testenv.NeedCPU(t, "AVX-512 with VPCLMULQDQ", simd.HasAVX512)
	compareWithTwin(t, minAVX512Bytes, 1024, func(d *divider, register uint32, data []byte) uint32 {
		return foldAVX512(register, data, &d.factors.folds)
	})
}
