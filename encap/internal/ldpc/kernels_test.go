//go:build (amd64 || arm64) && !noasm

package ldpc

import (
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"spacegw/internal/simd"
	"spacegw/internal/testkit/testenv"
)

// guarded copies vectors to the end of memory that faults beyond it.
func guarded(t *testing.T, vectors []vector) []vector {
	size := len(vectors) * int(unsafe.Sizeof(vector{}))
	memory := testenv.Guarded(t, size)
	return append(unsafe.Slice((*vector)(unsafe.Pointer(&memory[len(memory)-size])), len(vectors))[:0], vectors...)
}

func TestKernelsMatchTheirPortableTwins(t *testing.T) {
	testenv.NeedCPU(t, "for vectors", simd.Best > simd.Portable)
	random := rand.New(rand.NewPCG(1, 2))
	for name, code := range codes {
		g, verdicts := code.graph(), map[bool]int{}
		for _, c := range []struct{ mean, spread int }{{0, 3}, {0, mostInput}, {40, 50}, {250, 260}, {1, 1}} {
			beliefs, messages := make([]vector, g.vectors), make([]vector, len(g.edges))
			for _, place := range g.places {
				beliefs[place/lanes][place%lanes] = int16(c.mean - c.spread + random.IntN(2*c.spread+1))
			}
			fastBeliefs, fastMessages := guarded(t, beliefs), guarded(t, messages)
			for round := range 12 {
				want := satisfiedPortable(g, beliefs)
				if verdicts[want]++; satisfiedVectors(g, fastBeliefs) != want {
					t.Fatalf("%s, %v, sweep %d: satisfied should be %v", name, c, round, want)
				}
				sweepPortable(g, beliefs, messages)
				sweepVectors(g, fastBeliefs, fastMessages)
				if !slices.Equal(beliefs, fastBeliefs) || !slices.Equal(messages, fastMessages) {
					t.Fatalf("%s, %v: sweep %d differs", name, c, round)
				}
			}
		}
		if len(verdicts) != 2 {
			t.Errorf("%s: only saw %v", name, verdicts)
		}
	}
}
