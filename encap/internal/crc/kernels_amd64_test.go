//go:build !noasm

package crc

import (
	"hash/crc32"
	"math/bits"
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

func TestFoldReflectedAVX512(t *testing.T) {
	testenv.NeedCPU(t, "AVX-512 with VPCLMULQDQ", simd.HasAVX512)
	noise := guardedNoise(t)
	for length := minAVX512Bytes; length <= 1600; length++ {
		for _, data := range [][]byte{noise[:length], noise[len(noise)-length:]} {
			earlier := uint32(length) * 0x9E3779B1
			got := ^bits.Reverse32(foldReflectedAVX512(bits.Reverse32(^earlier), data, &OISL32.divider.factors.folds))
			if want := crc32.Update(earlier, crc32.IEEETable, data); got != want || Ethernet(data) != crc32.ChecksumIEEE(data) {
				t.Fatalf("%d bytes: %#x, want %#x", length, got, want)
			}
		}
	}
}
