//go:build (amd64 || arm64) && !noasm

package rs

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"spacegw/internal/simd"
	"spacegw/internal/testkit/testenv"
)

func guardedNoise(t *testing.T) []byte {
	noise := testenv.Guarded(t, WordBytes*MaxInterleave)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	return noise
}

// atBothEnds returns slices that touch the guard pages. Their lengths vary the alignment.
func atBothEnds(guarded []byte, length int) [2][]byte {
	return [2][]byte{guarded[:length], guarded[len(guarded)-length:]}
}

func compareParity(t *testing.T, kernel func(c *Code, dst, block []byte, dataColumns int)) {
	noise, output := guardedNoise(t), guardedNoise(t)
	for _, p := range allParams() {
		c := newCode(t, p, simd.Portable)
		want := make([]byte, p.ParityBytes*p.Interleave)
		got := output[len(output)-len(want):]
		for columns := 1; columns <= WordBytes-p.ParityBytes; columns++ {
			for _, block := range atBothEnds(noise, (columns+p.ParityBytes)*p.Interleave) {
				c.parityPortable(want, block, columns)
				kernel(c, got, block, columns)
				if !bytes.Equal(got, want) {
					t.Fatalf("%v, %d columns: parity %x, want %x", p, columns, got, want)
				}
			}
		}
	}
}

func compareCombine(t *testing.T, kernel func(dst *row, coefficients []byte, rows *row, s *scaler)) {
	noise := guardedNoise(t)
	rows := newCode(t, Params{32, 1, false}, simd.Portable).unitParity
	for _, s := range []*scaler{conventionalScaler(), dualScaler()} {
		for count := range len(rows) + 1 {
			for _, coefficients := range atBothEnds(noise, count) {
				got, want := row{1}, row{2}
				combinePortable(&want, coefficients, rows, s)
				kernel(&got, coefficients, &rows[0], s)
				if got != want {
					t.Fatalf("%d rows: %x, want %x", count, got, want)
				}
			}
		}
	}
}
