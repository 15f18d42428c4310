package ldpc

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
	"spacegw/internal/simd"
	"spacegw/internal/testkit/testenv"
)

var codes = map[string]*Code{
	"tc_128_64": TC128, "tc_256_128": TC256, "tc_512_256": TC512,
	"ar4ja_1024_r1_2": AR4JAHalf, "ar4ja_1024_r2_3": AR4JATwoThirds, "ar4ja_1024_r4_5": AR4JAFourFifths,
}

var allCodes = []*Code{TC128, TC256, TC512, AR4JAHalf, AR4JATwoThirds, AR4JAFourFifths}

func randomWord(code *Code, random *rand.Rand) []byte {
	word := make([]byte, code.WordBytes())
	for i := range code.DataBytes() {
		word[i] = byte(random.Uint32())
	}
	code.Encode(word)
	return word
}

// modulate is BPSK in white noise, whose deviation is given for an amplitude of 1.
func modulate(word []byte, amplitude, deviation float64, random *rand.Rand) []byte {
	symbols := make([]byte, 8*len(word))
	for i := range symbols {
		level := float64(word[i/8]>>(7-i%8)&1)*2 - 1 + deviation*random.NormFloat64()
		symbols[i] = byte(int8(min(max(math.Round(amplitude*level), -128), 127)))
	}
	return symbols
}

// lostWords counts the words that fail or come out wrong. An amplitude of 0 decodes hard bits.
func lostWords(code *Code, words int, ebN0dB, amplitude float64) (lost int) {
	random, decoder, got := rand.New(rand.NewPCG(3, 4)), code.NewDecoder(), make([]byte, code.WordBytes())
	deviation := math.Sqrt(float64(code.WordBytes()) / float64(2*code.DataBytes()) / math.Pow(10, ebN0dB/10))
	for range words {
		var ok bool
		word := randomWord(code, random)
		if amplitude == 0 {
			slice(got, modulate(word, 1000, deviation, random))
			_, ok = decoder.DecodeHard(got)
		} else {
			_, ok = decoder.DecodeSoft(got, modulate(word, amplitude, deviation, random))
		}
		if !ok || !bytes.Equal(got, word) {
			lost++
		}
	}
	return lost
}

// scaled cuts a long run short where decoding is slow.
func scaled(words int) int {
	if testenv.Race || testing.Short() || simd.Best == simd.Portable {
		return words / 10
	}
	return words
}

func TestVectors(t *testing.T) {
	vectors := testenv.VectorJSON[struct {
		Codewords []struct {
			Code         string
			Info, Parity testenv.Hex
		}
	}](t, "ccsds/ldpc_codewords.json")
	checked := 0
	for _, v := range vectors.Codewords {
		code := codes[v.Code]
		if code == nil { // 4096 data bits
			continue
		}
		want, word := slices.Concat(v.Info, v.Parity), slices.Concat(v.Info, bytes.Repeat([]byte{0x55}, len(v.Parity)))
		if code.Encode(word); !bytes.Equal(word, want) {
			t.Errorf("%s: encoded as %x, want %x", v.Code, word, want)
		}
		word[1] ^= 0x10
		word[len(word)-1] ^= 0x01
		if corrected, ok := code.NewDecoder().DecodeHard(word); corrected != 2 || !ok || !bytes.Equal(word, want) {
			t.Errorf("%s: corrected %d bits, ok %v", v.Code, corrected, ok)
		}
		checked++
	}
	if checked != 24 {
		t.Errorf("checked %d words", checked)
	}
}

func TestAR4JAHalfLosesAtMostOneWordInAThousandAt2dB(t *testing.T) {
	words := scaled(10000)
	lost := lostWords(AR4JAHalf, words, 2.0, 32)
	if t.Logf("lost %d of %d", lost, words); lost > words/1000 {
		t.Fail()
	}
}

func TestSymbolsMayHaveAnyScale(t *testing.T) {
	for _, amplitude := range []float64{2, 8, 100} {
		if words := scaled(1000); lostWords(AR4JAHalf, words, 2.2, amplitude) > 1 {
			t.Errorf("amplitude %v loses words", amplitude)
		}
	}
}

func TestCodingGain(t *testing.T) {
	for name, ebN0dB := range map[string]struct{ soft, hard float64 }{
		"tc_128_64": {4.2, 6.2}, "tc_256_128": {3.5, 5.4}, "tc_512_256": {3.0, 4.8},
		"ar4ja_1024_r1_2": {1.8, 3.6}, "ar4ja_1024_r2_3": {2.7, 4.4}, "ar4ja_1024_r4_5": {3.7, 5.3},
	} {
		words := scaled(1000)
		soft, hard := lostWords(codes[name], words, ebN0dB.soft, 32), lostWords(codes[name], words, ebN0dB.hard, 0)
		if max(soft, hard) > 1+words/100 {
			t.Errorf("%s at %v dB: lost %d soft and %d hard of %d", name, ebN0dB, soft, hard, words)
		}
	}
}

func TestCorrectionsAreCounted(t *testing.T) {
	testenv.Property(t, func(r *rapid.T) {
		code, random := allCodes[rapid.IntRange(0, 5).Draw(r, "code")], rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
		want, decoder := randomWord(code, random), code.NewDecoder()
		word, errors := slices.Clone(want), rapid.IntRange(0, 2).Draw(r, "errors")
		for _, bit := range random.Perm(8 * len(word))[:errors] {
			word[bit/8] ^= 0x80 >> (bit % 8)
		}
		symbols := modulate(word, float64(rapid.IntRange(1, 128).Draw(r, "amplitude")), 0, random)
		if corrected, ok := decoder.DecodeHard(word); !ok || corrected != errors || !bytes.Equal(word, want) {
			r.Errorf("hard: corrected %d, ok %v", corrected, ok)
		}
		clear(word)
		if corrected, ok := decoder.DecodeSoft(word, symbols); !ok || corrected != errors || !bytes.Equal(word, want) {
			r.Errorf("soft: corrected %d, ok %v", corrected, ok)
		}
	})
}

func TestErasuresAreFilledButNoiseAndSilenceFail(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for name, code := range codes {
		decoder, want, word := code.NewDecoder(), randomWord(code, random), make([]byte, code.WordBytes())
		symbols := modulate(want, 50, 0.1, random)
		for i := 0; i < len(symbols); i += 13 {
			symbols[i] = 0
		}
		if _, ok := decoder.DecodeSoft(word, symbols); !ok || !bytes.Equal(word, want) {
			t.Errorf("%s: erasures were not filled", name)
		}
		if _, ok := decoder.DecodeSoft(word, make([]byte, len(symbols))); ok {
			t.Errorf("%s: decoded silence", name)
		}
		if _, ok := decoder.DecodeSoft(word, modulate(want, 1, 40, random)); ok {
			t.Errorf("%s: decoded noise", name)
		}
		before := slices.Clone(word)
		if _, ok := decoder.DecodeHard(word); ok || !bytes.Equal(word, before) {
			t.Errorf("%s: decoded or changed noisy bits", name)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	decoder, word := AR4JAHalf.NewDecoder(), randomWord(AR4JAHalf, random)
	symbols := modulate(word, 32, 0.6, random)
	if n := testing.AllocsPerRun(5, func() {
		decoder.DecodeSoft(word, symbols)
		AR4JAHalf.Encode(word)
		word[0] ^= 1
		decoder.DecodeHard(word)
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func FuzzDecodeSoft(f *testing.F) {
	f.Add(uint8(0), []byte{0x80})
	f.Add(uint8(3), []byte{0x80, 0x80, 0xFF, 0x00, 0xC0, 0x90, 0x01})
	f.Fuzz(func(t *testing.T, number uint8, pattern []byte) {
		code := allCodes[int(number)%len(allCodes)]
		symbols, word := make([]byte, 8*code.WordBytes()), make([]byte, code.WordBytes())
		for i := 0; i < len(symbols) && len(pattern) > 0; i += len(pattern) {
			copy(symbols[i:], pattern)
		}
		corrected, ok := code.NewDecoder().DecodeSoft(word, symbols)
		differences := 0
		for i, symbol := range symbols {
			if int8(symbol) > 0 != (word[i/8]>>(7-i%8)&1 == 1) {
				differences++
			}
		}
		if differences != corrected || ok && !code.NewDecoder().isCodeWord(word) {
			t.Errorf("%d bits differ; corrected %d, ok %v", differences, corrected, ok)
		}
	})
}
