package prbs

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"spacegw/internal/testkit/testenv"
)

func TestPublishedSequences(t *testing.T) {
	for name, c := range map[string]struct {
		seed uint32
		taps []int
		want string
	}{
		"TM randomizer":        {0xFF, []int{1, 3, 5, 8}, "FF 48 0E C0 9A"},
		"17-bit TM randomizer": {0b11000111000111000, []int{3, 17}, "1C 71 B9 1B A9"},
		"TC randomizer":        {0xFF, []int{2, 4, 5, 6, 7, 8}, "FF 39 9E 5A 68"},
		"USLP idle fill":       {0xFFFFFFFF, []int{1, 2, 22, 32}, "FFFFFFFF 6DB6D861 451F11F1 9716723C BE7E00B1"},
		"OISL scrambler":       {0b111, []int{25, 22}, "E0 00 00 70 00 01 F8 00"},
	} {
		want := testenv.Unhex(t, c.want)
		if got := Sequence(len(want), c.seed, c.taps...); !bytes.Equal(got, want) {
			t.Errorf("%s: % X", name, got)
		}
	}
}

func bitByBit(n int, seed uint32, taps []int) []byte {
	s, packed, degree := make([]byte, 8*n), make([]byte, n), slices.Max(taps)
	for i := range s {
		if i < degree {
			s[i] = byte(seed >> i & 1)
		} else {
			for _, tap := range taps {
				s[i] ^= s[i-tap]
			}
		}
		packed[i/8] |= s[i] << (7 - i%8)
	}
	return packed
}

func TestStreamFollowsTheRecurrenceHoweverItIsCut(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		taps, seed := random.Perm(MaxDegree)[:2+random.IntN(5)], random.Uint32()
		for i := range taps {
			taps[i]++
		}
		generator, got := New(seed, taps...), make([]byte, 3000)
		for rest := got; len(rest) > 0; {
			n := min(len(rest), random.IntN(2<<random.IntN(12)))
			generator.Fill(rest[:n])
			rest = rest[n:]
		}
		if !bytes.Equal(got, bitByBit(len(got), seed, taps)) {
			t.Fatalf("seed %#x, taps %v", seed, taps)
		}
	}
}

func TestWrongTapsPanic(t *testing.T) {
	for _, taps := range [][]int{{}, {5}, {0, 5}, {5, 5}, {1, 33}} {
		func() {
			defer func() { _ = recover() }()
			New(1, taps...)
			t.Errorf("taps %v were accepted", taps)
		}()
	}
}
