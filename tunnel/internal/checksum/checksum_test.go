package checksum

import (
	"bytes"
	"testing"

	"spacegw/tunnel/internal/packettest"
)

func wordByWord(data []byte, initial uint16) uint16 {
	sum := uint32(initial)
	for i, b := range data {
		sum += uint32(b) << (8 * (1 - i%2))
		sum = sum&0xFFFF + sum>>16
	}
	return uint16(sum)
}

func TestRFC1071Example(t *testing.T) {
	if got := Sum([]byte{0x00, 0x01, 0xF2, 0x03, 0xF4, 0xF5, 0xF6, 0xF7}, 0); got != 0xDDF2 {
		t.Errorf("got %#x, want 0xddf2", got)
	}
}

// testData has noise, and the two extremes of carrying.
func testData() [][]byte {
	const size = 70_000
	return [][]byte{packettest.Noise(size, 1), bytes.Repeat([]byte{0xFF}, size), make([]byte, size)}
}

func TestEveryLengthAndAlignment(t *testing.T) {
	for _, data := range testData() {
		for length := range 1000 {
			part, initial := data[length%33:][:length], uint16(length*977)
			if got, want := Sum(part, initial), wordByWord(part, initial); got != want {
				t.Fatalf("%d bytes: got %#x, want %#x", length, got, want)
			} else if got := finish(0, part, initial); got != want {
				t.Fatalf("%d bytes without vectors: got %#x, want %#x", length, got, want)
			}
		}
		if got, want := Sum(data, 0), wordByWord(data, 0); got != want {
			t.Fatalf("%d bytes: got %#x, want %#x", len(data), got, want)
		}
	}
}

func BenchmarkSum(b *testing.B) {
	data := packettest.Noise(1480, 1)
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		Sum(data, 0)
	}
}
