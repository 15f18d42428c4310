//go:build !noasm

package rs

import (
	"bytes"
	"math/rand/v2"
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

func TestCorrectWordAVX2(t *testing.T) {
	testenv.NeedCPU(t, "AVX2", simd.HasAVX2)
	compareCorrection(t, simd.AVX2)
}

func TestCorrectWordGFNI(t *testing.T) {
	testenv.NeedCPU(t, "AVX-512 with GFNI", simd.HasAVX512)
	compareCorrection(t, simd.AVX512)
}

// The errors go beyond what the code corrects, so that the twins must also fail alike.
func compareCorrection(t *testing.T, level simd.Level) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, p := range allParams() {
		fast, twin := newCode(t, p, level), newCode(t, p, simd.Portable)
		for wordBytes := p.ParityBytes + 1; wordBytes <= WordBytes; wordBytes++ {
			got := randomBlock(fast, random, wordBytes)
			for word := range p.Interleave {
				damage(fast, random, got, word, 1+random.IntN(p.ParityBytes/2+3))
			}
			want := bytes.Clone(got)
			wantCount, wantOK := twin.Decode(want)
			if count, ok := fast.Decode(got); count != wantCount || ok != wantOK || !bytes.Equal(got, want) {
				t.Fatalf("%v, words of %d bytes: %d, %v, want %d, %v", p, wordBytes, count, ok, wantCount, wantOK)
			}
		}
	}
}
