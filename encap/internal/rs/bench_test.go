package rs

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"spacegw/internal/simd"
)

func eachShape(b *testing.B, run func(b *testing.B, c *Code, wordBytes int)) {
	for _, shape := range []struct {
		name      string
		params    Params
		wordBytes int
	}{
		{"oisl-header", Params{16, 1, false}, 32},
		{"oisl-payload", Params{16, 8, false}, 255},
		{"ccsds-1", Params{32, 1, true}, 255},
		{"ccsds-5", Params{32, 5, true}, 255},
	} {
		for level := simd.Portable; level <= simd.Best; level++ {
			b.Run(fmt.Sprintf("%s/%v", shape.name, level), func(b *testing.B) {
				run(b, newCode(b, shape.params, level), shape.wordBytes)
			})
		}
	}
}

func BenchmarkEncode(b *testing.B) {
	eachShape(b, func(b *testing.B, c *Code, wordBytes int) {
		block := randomBlock(c, rand.New(rand.NewPCG(1, 0)), wordBytes)
		b.SetBytes(int64((wordBytes - c.parityBytes) * c.interleave))
		for b.Loop() {
			c.Encode(block)
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	eachShape(b, func(b *testing.B, c *Code, wordBytes int) {
		for _, errors := range []int{0, 1, 2, 8} {
			b.Run(fmt.Sprintf("errors-per-word=%d", errors), func(b *testing.B) { benchmarkDecode(b, c, wordBytes, errors) })
		}
	})
}

// benchmarkDecode varies the errors, so that the branch predictor cannot learn
// them. Its time includes a copy of the block.
func benchmarkDecode(b *testing.B, c *Code, wordBytes, errors int) {
	random := rand.New(rand.NewPCG(1, 0))
	block := randomBlock(c, random, wordBytes)
	var received [256][]byte
	for i := range received {
		received[i] = bytes.Clone(block)
		for word := range c.interleave {
			damage(c, random, received[i], word, errors)
		}
	}
	b.SetBytes(int64((wordBytes - c.parityBytes) * c.interleave))
	for next := uint8(0); b.Loop(); next++ {
		copy(block, received[next])
		if n, ok := c.Decode(block); !ok || n != errors*c.interleave {
			b.Fatalf("Decode = %d, %v", n, ok)
		}
	}
}
