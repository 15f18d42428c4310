package crc

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"testing"

	"spacegw/internal/testkit/testenv"
)

// checksum describes a CRC as its standard does.
type checksum struct {
	name                string
	bits                int
	polynomial, initial uint32
	sum                 func([]byte) uint32
	check               uint32 // of "123456789"
}

var checksums = []checksum{
	{"OISL16", 16, 0x1021, 0, func(d []byte) uint32 { return uint32(OISL16.Sum(d)) }, 0x31C3},
	{"CCSDS16", 16, 0x1021, 0xFFFF, func(d []byte) uint32 { return uint32(CCSDS16.Sum(d)) }, 0x29B1},
	// The check value of CRC-32/CKSUM, without its final inversion.
	{"OISL32", 32, 0x04C11DB7, 0, OISL32.Sum, ^uint32(0x765E7680)},
	{"Proximity32", 32, 0x00A00805, 0, Proximity32.Sum, 0x51693C0C},
}

// shift feeds one byte to the shift register, bit by bit.
func (c checksum) shift(register uint32, b byte) uint32 {
	for bit := 7; bit >= 0; bit-- {
		feedback := (register>>(c.bits-1) ^ uint32(b>>bit)) & 1
		register = register<<1 ^ feedback*c.polynomial
	}
	return register & (1<<c.bits - 1)
}

func guardedNoise(t testing.TB) []byte {
	noise := testenv.Guarded(t, 4096)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	return noise
}

func TestCheckValues(t *testing.T) {
	for _, c := range checksums {
		if got := c.sum([]byte("123456789")); got != c.check {
			t.Errorf("%s = %#x, want %#x", c.name, got, c.check)
		}
	}
}

func TestPublishedVectors(t *testing.T) {
	type vector struct{ Data, CRC testenv.Hex }
	vectors := testenv.VectorJSON[struct{ CRC16, CRC32 []vector }](t, "ccsds/coding.json")
	if len(vectors.CRC16) == 0 || len(vectors.CRC32) == 0 {
		t.Fatal("no vectors")
	}
	for _, v := range vectors.CRC16 {
		if got := CCSDS16.Sum(v.Data); got != binary.BigEndian.Uint16(v.CRC) {
			t.Errorf("CCSDS16(%x) = %04x, want %x", v.Data, got, v.CRC)
		}
	}
	for _, v := range vectors.CRC32 {
		if got := Proximity32.Sum(v.Data); got != binary.BigEndian.Uint32(v.CRC) {
			t.Errorf("Proximity32(%x) = %08x, want %x", v.Data, got, v.CRC)
		}
	}
}

func TestEveryLengthMatchesTheShiftRegister(t *testing.T) {
	noise := guardedNoise(t)
	for _, c := range checksums {
		want := c.initial
		for length, next := range noise[:2100] {
			if got := c.sum(noise[:length]); got != want {
				t.Fatalf("%s of %d bytes = %#x, want %#x", c.name, length, got, want)
			}
			want = c.shift(want, next)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	allocations := testing.AllocsPerRun(10, func() {
		var data [1908]byte
		OISL16.Sum(data[:14])
		OISL32.Sum(data[:])
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzSum(f *testing.F) {
	f.Add([]byte("123456789"))
	f.Add(make([]byte, 600))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, c := range checksums {
			want := c.initial
			for _, b := range data {
				want = c.shift(want, b)
			}
			if got := c.sum(data); got != want {
				t.Errorf("%s = %#x, want %#x", c.name, got, want)
			}
		}
	})
}

// BenchmarkSum runs at the best level: SPACEGW_SIMD selects a lower one.
func BenchmarkSum(b *testing.B) {
	for _, length := range []int{14, 128, 1908} {
		b.Run(fmt.Sprint(length), func(b *testing.B) {
			data := guardedNoise(b)[:length]
			b.SetBytes(int64(length))
			for b.Loop() {
				OISL32.Sum(data)
			}
		})
	}
}
