package pn23

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
	"spacegw/internal/testkit/testenv"
)

// shiftRegister is the pattern as hardware makes it: 23 stages, with the 18th and the
// 23rd fed back.
func shiftRegister(skipBits, size int) []byte {
	out, stages := make([]byte, size), uint32(allOnes)
	for i := -skipBits; i < 8*size; i++ {
		if i >= 0 {
			out[i/8] |= byte(stages>>22&1) << (7 - i%8)
		}
		stages = stages<<1 | (stages>>22^stages>>17)&1
	}
	return out
}

func check(pieces ...[]byte) Stats {
	var c Checker
	for _, piece := range pieces {
		c.Check(piece)
	}
	c.Flush()
	return c.Stats()
}

func TestGeneratorMatchesAShiftRegisterAndRepeats(t *testing.T) {
	const period = 1<<23 - 1
	got := make([]byte, period+1000)
	NewGenerator().Fill(got)
	if !bytes.Equal(got[:5000], shiftRegister(0, 5000)) || !bytes.Equal(got[period:], got[:1000]) {
		t.Errorf("the pattern begins % x", got[:16])
	}
}

func TestEachErrorCountsOnceAtAnyOffsetAndPolarity(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		size := rapid.IntRange(300, 3000).Draw(t, "size")
		stream := shiftRegister(rapid.IntRange(0, 20000).Draw(t, "offset"), size)
		inverted := rapid.Bool().Draw(t, "inverted")
		for i := 0; inverted && i < size; i++ {
			stream[i] ^= 0xFF
		}
		flips := rapid.SliceOfNDistinct(rapid.IntRange(degree, 8*size-1), 0, 8, rapid.ID).Draw(t, "flips")
		for _, bit := range flips {
			stream[bit/8] ^= 0x80 >> (bit % 8)
		}
		got := check(slices.Collect(slices.Chunk(stream, rapid.IntRange(1, 500).Draw(t, "cut")))...)
		if want := (Stats{Locked: true, Inverted: inverted, Bits: uint64(8 * size), Errors: uint64(len(flips))}); got != want {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	})
}

func TestASlipIsASyncLossAndNoBitErrors(t *testing.T) {
	after := shiftRegister(77777, 2000)
	for cut := 1000; cut < 1000+windowBytes; cut++ {
		got := check(shiftRegister(5000, cut), after)
		if !got.Locked || got.SyncLosses != 1 || got.Errors != 0 || got.Bits+got.UnlockedBits != uint64(8*(cut+2000)) {
			t.Fatalf("slip at byte %d: %+v", cut, got)
		}
	}
}

func TestAWrongSeedNeverLocks(t *testing.T) {
	for first := range degree {
		for second := range first + 1 {
			stream := shiftRegister(999, windowBytes)
			stream[first/8] ^= 0x80 >> (first % 8)
			if second != first {
				stream[second/8] ^= 0x80 >> (second % 8)
			}
			if got := check(stream); got.Locked {
				t.Errorf("locked with bits %d and %d wrong: %+v", first, second, got)
			}
		}
	}
}

func TestOtherStreamsNeverLock(t *testing.T) {
	noise := make([]byte, 1<<18)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for _, stream := range [][]byte{noise, make([]byte, 4096), bytes.Repeat([]byte{0xFF}, 4096), bytes.Repeat([]byte{0x55}, 4096)} {
		if got := check(stream); got != (Stats{UnlockedBits: uint64(8 * len(stream))}) {
			t.Errorf("% x...: %+v", stream[:4], got)
		}
	}
}

func TestMeasuresAHighErrorRate(t *testing.T) {
	stream, random := shiftRegister(123, 50_000), rand.New(rand.NewPCG(1, 2))
	for bit := range 8 * len(stream) {
		if random.Float64() < 0.05 {
			stream[bit/8] ^= 0x80 >> (bit % 8)
		}
	}
	got := check(stream)
	if rate := float64(got.Errors) / float64(got.Bits); got.SyncLosses != 0 || got.Bits < 380_000 || rate < 0.048 || rate > 0.052 {
		t.Errorf("%+v", got)
	}
}

func TestCheckDoesNotAllocate(t *testing.T) {
	var c Checker
	generator, block := NewGenerator(), make([]byte, 1000)
	if n := testing.AllocsPerRun(50, func() { generator.Fill(block); c.Check(block) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func FuzzCheckerAccountsForEveryBit(f *testing.F) {
	f.Add(shiftRegister(0, 400))
	f.Fuzz(func(t *testing.T, stream []byte) {
		if got := check(stream); got.Bits+got.UnlockedBits != uint64(8*len(stream)) || got.Errors > got.Bits {
			t.Fatalf("%d bytes: %+v", len(stream), got)
		}
	})
}
