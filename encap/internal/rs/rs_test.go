package rs

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"spacegw/encap/internal/simd"
	"spacegw/internal/testenv"
)

func newCode(t testing.TB, p Params, level simd.Level) *Code {
	t.Helper()
	c, err := New(p)
	if err != nil {
		t.Fatal(err)
	}
	c.level = level
	return c
}

func allParams() (all []Params) {
	for interleave := 1; interleave <= MaxInterleave; interleave++ {
		for _, parityBytes := range []int{16, 32} {
			all = append(all, Params{parityBytes, interleave, false}, Params{parityBytes, interleave, true})
		}
	}
	return all
}

// eachCode runs check on every code at every level that the processor has.
func eachCode(t *testing.T, check func(t *testing.T, c *Code, random *rand.Rand)) {
	for level := simd.Portable; level <= simd.Best; level++ {
		for i, p := range allParams() {
			t.Run(fmt.Sprint(level, p), func(t *testing.T) {
				check(t, newCode(t, p, level), rand.New(rand.NewPCG(1, uint64(i))))
			})
		}
	}
}

func randomBlock(c *Code, random *rand.Rand, wordBytes int) []byte {
	block := make([]byte, wordBytes*c.interleave)
	for i := range block {
		block[i] = byte(random.Uint32())
	}
	c.Encode(block)
	return block
}

func randomWordBytes(c *Code, random *rand.Rand) int {
	return min(WordBytes, c.parityBytes+1+random.IntN(300))
}

// damage changes count bytes of one code word.
func damage(c *Code, random *rand.Rand, block []byte, word, count int) {
	for _, column := range random.Perm(len(block) / c.interleave)[:count] {
		block[column*c.interleave+word] ^= byte(1 + random.IntN(255))
	}
}

func TestCorrectsUpToHalfTheParity(t *testing.T) {
	eachCode(t, func(t *testing.T, c *Code, random *rand.Rand) {
		for range 60 {
			sent := randomBlock(c, random, randomWordBytes(c, random))
			block, want := bytes.Clone(sent), 0
			for word := range c.interleave {
				count := random.IntN(c.parityBytes/2 + 1)
				damage(c, random, block, word, count)
				want += count
			}
			if got, ok := c.Decode(block); got != want || !ok || !bytes.Equal(block, sent) {
				t.Fatalf("%d errors in %d bytes: Decode = %d, %v", want, len(block), got, ok)
			}
		}
	})
}

func TestPublishedVectors(t *testing.T) {
	vectors := testenv.VectorJSON[struct {
		ToDual   testenv.Hex `json:"rs_conventional_to_dual"`
		FromDual testenv.Hex `json:"rs_dual_to_conventional"`
		Blocks   []struct {
			Depth        int
			Data, Parity testenv.Hex
		} `json:"rs_255_223"`
	}](t, "ccsds/coding.json")
	if !bytes.Equal(dualBasis.toWire[:], vectors.ToDual) || !bytes.Equal(dualBasis.fromWire[:], vectors.FromDual) {
		t.Error("the dual basis differs")
	}
	if len(vectors.Blocks) == 0 {
		t.Fatal("no vectors")
	}
	for level := simd.Portable; level <= simd.Best; level++ {
		for i, v := range vectors.Blocks {
			block := append(bytes.Clone(v.Data), make([]byte, len(v.Parity))...)
			newCode(t, Params{32, v.Depth, true}, level).Encode(block)
			if got := block[len(v.Data):]; !bytes.Equal(got, v.Parity) {
				t.Errorf("%v, vector %d: parity %x, want %x", level, i, got, v.Parity)
			}
		}
	}
}
