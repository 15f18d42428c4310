//go:build (amd64 || arm64) && !noasm

package conv

import (
	"slices"
	"testing"

	"spacegw/encap/internal/linetest"
	"spacegw/internal/simd"
	"spacegw/internal/testkit/testenv"
)

func TestKernelsMatchTheirTwinsAndStayInBounds(t *testing.T) {
	symbols := testenv.Guarded(t, 4096)
	copy(symbols, linetest.Noise(1, len(symbols)))
	for level := simd.Portable + 1; level <= simd.Highest; level++ {
		t.Run(level.String(), func(t *testing.T) {
			testenv.NeedCPU(t, level.String(), level <= simd.Best)
			tr := &trellis{level: level}
			tr.calibrate(symbols, true)
			for count := 1; count < 200; count += 7 {
				span := (lanes-1)*count + 2*count - 1
				first, second := symbols[len(symbols)-span:], symbols[:span]
				got, want := make([]decisions, count), make([]decisions, count)
				tr.advance(got, first, second, count)
				advancePortable(want, first, second, count, &tr.weights)
				gotPaths, wantPaths := [lanes]uint64{1, 22, 63, 1 << 40}, [lanes]uint64{1, 22, 63, 1 << 40}
				tr.trace(&gotPaths, want)
				tracePortable(&wantPaths, want)
				if !slices.Equal(got, want) || gotPaths != wantPaths {
					t.Fatalf("%d steps differ", count)
				}
			}
		})
	}
}

func TestSignsMatchTheirTwin(t *testing.T) {
	testenv.NeedCPU(t, "for vectors", simd.Best > simd.Portable)
	for seed := range uint64(20) {
		word := (*[wordSymbols]byte)(linetest.Noise(seed, wordSymbols))
		even, odd := signs(word)
		if wantEven, wantOdd := signsPortable(word); even != wantEven || odd != wantOdd {
			t.Fatalf("signs are %x and %x, want %x and %x", even, odd, wantEven, wantOdd)
		}
	}
}
