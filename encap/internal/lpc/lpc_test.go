package lpc

import (
	"bytes"
	"crypto/subtle"
	"encoding/binary"
	"math/bits"
	"slices"
	"testing"

	"spacegw/encap/internal/linetest"
	"spacegw/internal/simd"
	"spacegw/internal/testkit/testenv"
)

// variants are the inversions that a sender may apply to a word.
var variants = [4]uint32{0, 0xFF0000, 0x00FF00, 0xFFFF00}

// referenceWord codes a word bit by bit, with no inversion.
func referenceWord(plain uint16) (coded uint32) {
	var e, parity [16]uint32
	for i := range e {
		if e[i] = uint32(plain >> (15 - i) & 1); i%8 > 0 {
			e[i] ^= e[i-1]
		}
		parity[i/4] ^= e[i]
		parity[4+i%4] ^= e[i]
		coded = coded<<1 | e[i]
	}
	for i, extra := range []uint32{1, 1 ^ e[0], 1 ^ e[0], 1 ^ e[0], 0, e[8], e[8], e[8]} {
		coded = coded<<1 | (parity[i] ^ extra)
	}
	return coded
}

func everyWord() (plain []byte, coded []uint32) {
	for w := range 1 << 16 {
		plain = binary.BigEndian.AppendUint16(plain, uint16(w))
		coded = append(coded, referenceWord(uint16(w)))
	}
	return plain, coded
}

func eachLevel(t *testing.T, from simd.Level, test func(*testing.T, simd.Level)) {
	for level := from; level <= simd.Highest; level++ {
		t.Run(level.String(), func(t *testing.T) {
			testenv.NeedCPU(t, level.String(), level <= simd.Best)
			test(t, level)
		})
	}
}

func TestExamples(t *testing.T) {
	for plain, want := range map[uint16]uint32{0x0000: 0x0000F0, 0xFFFF: 0xAAAA87, 0x1234: 0x1C2748, 0x8000: 0xFF0080} {
		if got := referenceWord(plain); got != want {
			t.Errorf("%04X codes as %06X, want %06X", plain, got, want)
		}
	}
}

func TestEveryWordGetsItsBestVariant(t *testing.T) {
	plain, words := everyWord()
	size := func(balance int8, coded uint32) int {
		sum := int(balance) + 2*bits.OnesCount32(coded) - 24
		return max(sum, -sum)
	}
	for _, balance := range []int8{-21, -5, -1, 1, 3, 9} {
		for w, reference := range words {
			var coded [4]byte
			after := encodePortable(coded[1:], plain[2*w:][:2], []byte{0, 0}, balance)
			got := binary.BigEndian.Uint32(coded[:])
			better := func(v uint32) bool { return size(balance, reference^v) < size(balance, got) }
			if !slices.Contains(variants[:], got^reference) || slices.ContainsFunc(variants[:], better) ||
				int(after-balance) != 2*bits.OnesCount32(got)-24 {
				t.Fatalf("%04X at balance %d: %06X, leaving %d", w, balance, got, after)
			}
		}
	}
}

func TestEverySingleErrorIsCorrected(t *testing.T) {
	want, words := everyWord()
	if testenv.Race {
		want, words = want[:2*4096], words[:4096]
	}
	eachLevel(t, simd.Portable, func(t *testing.T, level simd.Level) {
		plain, mask, coded := make([]byte, len(want)), make([]byte, len(want)), make([]byte, 3*len(words)+1)
		for _, variant := range variants {
			for bit := range 25 {
				wrong := uint32(1) << bit & 0xFFFFFF // the last round has no error
				for i, w := range words {
					binary.BigEndian.PutUint32(coded[3*i:], (w^variant^wrong)<<8)
				}
				if faulty := decode(level, plain, coded, mask); faulty != (wrong != 0) || !bytes.Equal(plain, want) {
					t.Fatalf("variant %06X, error %06X: faulty %t, equal %t", variant, wrong, faulty, bytes.Equal(plain, want))
				}
			}
		}
	})
}

func TestAnErrorAnywhereIsReported(t *testing.T) {
	const words = 150
	plain, mask, coded := linetest.Noise(1, 2*words), linetest.Noise(2, 2*words), make([]byte, 3*words)
	new(Encoder).Encode(coded, plain, mask)
	eachLevel(t, simd.Portable, func(t *testing.T, level simd.Level) {
		got := make([]byte, len(plain))
		for bit := range 8 * len(coded) {
			coded[bit/8] ^= 1 << (bit % 8)
			if !decode(level, got, coded, mask) || !bytes.Equal(got, plain) {
				t.Errorf("bit %d", bit)
			}
			coded[bit/8] ^= 1 << (bit % 8)
		}
	})
}

// compareTwins codes plain, and decodes noise, at a level and in portable code.
// It overwrites plain and coded.
func compareTwins(t *testing.T, level simd.Level, coded, plain, mask []byte, balance int8) {
	t.Helper()
	wantCoded, wantPlain := make([]byte, len(coded)), make([]byte, len(plain))
	if new(vectorEncoder).encode(level, coded, plain, mask, balance) != encodePortable(wantCoded, plain, mask, balance) ||
		!bytes.Equal(coded, wantCoded) {
		t.Fatalf("encoding %d bytes from balance %d differs", len(plain), balance)
	}
	subtle.XORBytes(coded, coded, plain)
	if decode(level, plain, coded, mask) != decodePortable(wantPlain, coded, mask) || !bytes.Equal(plain, wantPlain) {
		t.Fatalf("decoding %d bytes differs", len(plain))
	}
}

func TestKernelsMatchTheirTwins(t *testing.T) {
	eachLevel(t, simd.Portable+1, func(t *testing.T, level simd.Level) {
		pages := [3][]byte{testenv.Guarded(t, 1<<18), testenv.Guarded(t, 1<<18), testenv.Guarded(t, 1<<18)}
		for i, words := range []int{0, 1, 15, 16, 17, 31, 32, 33, 63, 64, 65, 1023, 1024, 1025, 1036, 1040, 1041, 1057, 1088, 1089, 2048, 2060, 3000, 65536} {
			for _, atEnd := range []bool{false, true} {
				place := func(page, n int) []byte {
					room := pages[page][:n]
					if atEnd {
						room = pages[page][len(pages[page])-n:]
					}
					copy(room, linetest.Noise(uint64(3*i+page), n))
					return room
				}
				compareTwins(t, level, place(0, 3*words), place(1, 2*words), place(2, 2*words), int8(18*i+1))
			}
		}
		plain, _ := everyWord()
		compareTwins(t, level, make([]byte, 3<<16), plain, make([]byte, 2<<16), 1)
	})
}

// FuzzTwins repeats a pattern, unscrambled, so that lanes may never merge and
// the disparity may run away.
func FuzzTwins(f *testing.F) {
	for _, pattern := range []string{"\x00", "\xFF", "\xFF\x08", "\x12\x34\x80\x00\x55"} {
		f.Add([]byte(pattern), int8(40))
	}
	f.Fuzz(func(t *testing.T, pattern []byte, balance int8) {
		const words = 1036
		for level := simd.Portable + 1; level <= simd.Best; level++ {
			plain := make([]byte, 2*words)
			for i := 0; i < len(plain); i += max(1, len(pattern)) {
				copy(plain[i:], pattern)
			}
			compareTwins(t, level, make([]byte, 3*words), plain, make([]byte, 2*words), balance|1)
		}
	})
}
