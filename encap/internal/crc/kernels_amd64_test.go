//go:build !noasm

package crc

import (
	"math/rand/v2"
	"testing"

	"spacegw/internal/simd"
	"spacegw/internal/testkit/testenv"
)

func compareFold(t *testing.T, minBytes int, kernel func(uint32, []byte, *foldTable) uint64) {
	noise := guardedNoise(t)
	random := rand.New(rand.NewPCG(1, 0))
	for _, d := range []*divider{ccitt, OISL32.divider, Proximity32.divider} {
		for length := minBytes; length <= 1024; length += chunkBytes {
			for gap := range 64 {
				for _, data := range [][]byte{noise[gap:][:length], noise[len(noise)-gap-length:][:length]} {
					register := random.Uint32()
					if got, want := d.finish(kernel(register, data, &d.folds)), d.updatePortable(register, data); got != want {
						t.Fatalf("%d bytes, %d from a guard page: %#x, want %#x", length, gap, got, want)
					}
				}
			}
		}
	}
}

func TestFoldAVX2(t *testing.T) {
	testenv.NeedCPU(t, "AVX2", simd.HasAVX2)
	compareFold(t, minAVX2Bytes, foldAVX2)
}

func TestFoldAVX512(t *testing.T) {
	testenv.NeedCPU(t, "AVX-512 with VPCLMULQDQ", simd.HasAVX512)
	compareFold(t, minAVX512Bytes, foldAVX512)
}
