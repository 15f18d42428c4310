package golay

import (
	"math/bits"
	"testing"

	"spacegw/internal/testkit/testenv"
)

func TestEveryWordMatchesTheFlownLibrary(t *testing.T) {
	words := testenv.VectorJSON[struct{ Codewords []testenv.Hex }](t, "skylink/golden/golay24.json").Codewords
	if len(words) != 1<<valueBits {
		t.Fatalf("%d words", len(words))
	}
	for value, b := range words {
		if got, want := Encode(uint16(value)), uint32(b[0])<<16|uint32(b[1])<<8|uint32(b[2]); got != want {
			t.Errorf("%03x became %06x, want %06x", value, got, want)
		}
	}
}

func TestThreeErrorsAreCorrectedAndFourDetected(t *testing.T) {
	for pattern := range uint32(1 << wordBits) {
		weight := bits.OnesCount32(pattern)
		if weight > maxErrors+1 {
			continue
		}
		want := uint16(pattern*2654435761>>13) & valueMask
		got, wrong, ok := Decode(Encode(want) ^ pattern)
		if ok != (weight <= maxErrors) || ok && (got != want || wrong != weight) {
			t.Fatalf("%03x with errors %06x: got %03x, %d wrong, %v", want, pattern, got, wrong, ok)
		}
	}
}
