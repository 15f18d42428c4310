package symbols

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// store writes a value whose signal has amplitude 1, at some scale of a byte.
func store(file []byte, f Format, value, scale float64) []byte {
	clipped := min(max(math.Round(value*scale), -128), 127)
	switch f {
	case Unsigned:
		return append(file, byte(clipped+128))
	case Int16:
		return binary.LittleEndian.AppendUint16(file, uint16(int16(min(max(value*scale*scale, -32768), 32767))))
	case Float32:
		return binary.LittleEndian.AppendUint32(file, math.Float32bits(float32(value*scale*scale/1000)))
	case Unpacked:
		return append(file, byte(max(0, math.Copysign(1, value))))
	}
	return append(file, byte(int8(clipped)))
}

func TestFormatIsToldAndConvertedAtAnyLevel(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, f := range Formats[1:] {
		for _, scale := range []float64{8, 20, 32, 50, 64, 100} {
			for _, noise := range []float64{0.4, 0.6, 1} {
				var file []byte
				values := make([]float64, 8192)
				for i := range values {
					values[i] = float64(2*r.IntN(2)-1) + noise*r.NormFloat64()
					file = store(file, f, values[i], scale)
				}
				// A hump in the middle of the range looks the same either way.
				if got, sure := Guess(file); got != f && (sure || scale != 64) {
					t.Errorf("%s at scale %v with noise %v is taken for %s", f, scale, noise, got)
				}
				converter, i := Converter{Format: f}, 0
				for piece := range slices.Chunk(file, 333) {
					for _, symbol := range converter.Convert(piece) {
						if math.Abs(values[i]) > 0.2 && int8(symbol) > 0 != (values[i] > 0) {
							t.Fatalf("%s at scale %v: %v became %d", f, scale, values[i], int8(symbol))
						}
						i++
					}
				}
				if i != len(values) {
					t.Errorf("%s: %d symbols came", f, i)
				}
			}
		}
	}
}

func TestHardSymbolsAtFullScaleAreUnsigned(t *testing.T) {
	r, file := rand.New(rand.NewPCG(1, 2)), make([]byte, 4096)
	for i := range file {
		file[i] = byte(255 * r.IntN(2))
	}
	if got, sure := Guess(file); got != Unsigned || !sure {
		t.Errorf("bytes of 0 and 255 are taken for %s, sure %v", got, sure)
	}
}

func FuzzConvert(f *testing.F) {
	f.Add([]byte("\x00\x00\x80\x7f\x00\x00\xc0\xff\x01\x00\x00\x00"), uint8(3), uint8(2))
	f.Fuzz(func(t *testing.T, file []byte, format, pieceBytes uint8) {
		converter, n := Converter{Format: Formats[1+int(format)%(len(Formats)-1)]}, 0
		for piece := range slices.Chunk(file, 1+int(pieceBytes)) {
			n += len(converter.Convert(piece))
		}
		if guess, _ := Guess(file); n != len(file)/converter.Format.Bytes() || !guess.Soft() {
			t.Errorf("%d symbols came, and the guess is %s", n, guess)
		}
	})
}
