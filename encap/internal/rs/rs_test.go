package rs

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"spacegw/internal/simd"
	"spacegw/internal/testkit/testenv"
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

// isCodeWord evaluates one word of block at every root of the generator.
func isCodeWord(c *Code, block []byte, word int) bool {
	for n := range c.parityBytes {
		var value byte
		for i := word; i < len(block); i += c.interleave {
			value = mul(value, power(c.firstRoot+n)) ^ c.basis.fromWire[block[i]]
		}
		if value != 0 {
			return false
		}
	}
	return true
}

// checkDecode holds Decode to its contract on any block of a valid length.
func checkDecode(t *testing.T, c *Code, received []byte) (decoded []byte, ok bool) {
	t.Helper()
	decoded = bytes.Clone(received)
	corrected, ok := c.Decode(decoded)
	total, allValid := 0, true
	for word := range c.interleave {
		changed := 0
		for i := word; i < len(decoded); i += c.interleave {
			if decoded[i] != received[i] {
				changed++
			}
		}
		valid := isCodeWord(c, decoded, word)
		if changed > c.parityBytes/2 || changed > 0 && !valid {
			t.Fatalf("word %d: %d bytes changed, valid %v", word, changed, valid)
		}
		total, allValid = total+changed, allValid && valid
	}
	if corrected != total || ok != allValid {
		t.Fatalf("Decode = %d, %v, want %d, %v", corrected, ok, total, allValid)
	}
	return decoded, ok
}

func TestFailedWordIsLeftAndTheOthersCorrected(t *testing.T) {
	eachCode(t, func(t *testing.T, c *Code, random *rand.Rand) {
		want := randomBlock(c, random, randomWordBytes(c, random))
		failed := random.IntN(c.interleave)
		damage(c, random, want, failed, c.parityBytes/2+1)
		block := bytes.Clone(want)
		for word := range c.interleave {
			if word != failed {
				damage(c, random, block, word, 3)
			}
		}
		if got, ok := checkDecode(t, c, block); ok || !bytes.Equal(got, want) {
			t.Fatalf("ok is %v, or the block is not as expected", ok)
		}
	})
}

func TestErrorInVirtualFillFails(t *testing.T) {
	eachCode(t, func(t *testing.T, c *Code, random *rand.Rand) {
		for others := range c.parityBytes / 2 {
			// Cutting a code word's first byte off leaves an error just inside the fill.
			long := randomBlock(c, random, max(c.parityBytes+2, randomWordBytes(c, random)))
			clear(long[:c.interleave])
			long[0] = 0x5A
			c.Encode(long)
			block := long[c.interleave:]
			damage(c, random, block, 0, others)
			before := bytes.Clone(block)
			if n, ok := c.Decode(block); ok || n != 0 || !bytes.Equal(block, before) {
				t.Fatalf("with %d other errors: Decode = %d, %v", others, n, ok)
			}
		}
	})
}

// One and two errors are solved in closed form: try every position and every pair.
func TestEveryPairOfPositions(t *testing.T) {
	c := newCode(t, Params{16, 1, true}, simd.Best)
	random := rand.New(rand.NewPCG(2, 0))
	sent := randomBlock(c, random, WordBytes)
	block := bytes.Clone(sent)
	for i := range block {
		for j := range i + 1 {
			block[i] = sent[i] ^ byte(1+random.IntN(255))
			block[j] = sent[j] ^ byte(1+random.IntN(255))
			if n, ok := c.Decode(block); !ok || n != 1+min(1, i-j) || !bytes.Equal(block, sent) {
				t.Fatalf("errors at %d and %d: Decode = %d, %v", i, j, n, ok)
			}
		}
	}
}

func TestNewRefusesOtherCodes(t *testing.T) {
	for _, p := range []Params{{}, {8, 1, false}, {16, 0, false}, {32, 9, true}, {32, -1, true}} {
		if _, err := New(p); err == nil {
			t.Errorf("New(%v) succeeded", p)
		}
	}
}

func TestCodesShareTables(t *testing.T) {
	if newCode(t, Params{32, 1, true}, simd.Best).tables != newCode(t, Params{32, 5, true}, simd.Best).tables {
		t.Error("the tables were built twice")
	}
}

func TestWrongLengths(t *testing.T) {
	c := newCode(t, Params{16, 2, false}, simd.Best)
	for _, length := range []int{0, 1, 32, 35, 512} {
		block := make([]byte, length)
		if _, ok := c.Decode(block); ok {
			t.Errorf("Decode took %d bytes", length)
		}
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("Encode took %d bytes", length)
				}
			}()
			c.Encode(block)
		}()
	}
}

func TestNoAllocation(t *testing.T) {
	eachCode(t, func(t *testing.T, c *Code, random *rand.Rand) {
		block := randomBlock(c, random, WordBytes)
		allocations := testing.AllocsPerRun(2, func() {
			for count := range 5 {
				c.Encode(block)
				for i := range count {
					block[i*c.interleave]++
				}
				c.Decode(block)
			}
		})
		if allocations != 0 {
			t.Errorf("%v allocations", allocations)
		}
	})
}

// FuzzDecode spreads noise over the code word of all zeros.
func FuzzDecode(f *testing.F) {
	f.Add(uint8(0), uint8(15), uint8(3), []byte{1, 2})
	f.Add(uint8(19), uint8(222), uint8(5), slices.Repeat([]byte{0xA5}, 16))
	f.Add(uint8(28), uint8(238), uint8(1), slices.Repeat([]byte{1, 2, 3}, 30))
	f.Fuzz(func(t *testing.T, code, dataBytes, gap uint8, noise []byte) {
		all := allParams()
		p := all[int(code)%len(all)]
		block := make([]byte, min(WordBytes, p.ParityBytes+1+int(dataBytes))*p.Interleave)
		for i, value := range noise {
			block[i*int(gap)%len(block)] ^= value
		}
		want, _ := checkDecode(t, newCode(t, p, simd.Portable), block)
		for level := simd.Portable + 1; level <= simd.Best; level++ {
			if got, _ := checkDecode(t, newCode(t, p, level), block); !bytes.Equal(got, want) {
				t.Fatalf("%v differs from the portable code", level)
			}
		}
	})
}
