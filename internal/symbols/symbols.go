// Package symbols turns a demodulator's output into int8 symbols, positive for one,
// and tells its format from a sample.
package symbols

import (
	"encoding/binary"
	"math"
	"slices"
)

// Format is how a stream stores the line's symbols. Wide ones are little-endian.
type Format string

// The formats, as `input` names them.
const (
	Bits     Format = "bits" // hard, eight a byte, the first highest
	Int8     Format = "soft"
	Unsigned Format = "unsigned" // a byte each, with 128 for zero
	Int16    Format = "int16"
	Float32  Format = "float32"
	Unpacked Format = "unpacked" // hard, a byte each: 0 or 1
)

// Formats lists them all.
var Formats = []Format{Bits, Int8, Unsigned, Int16, Float32, Unpacked}

// Soft reports whether a Converter makes int8 symbols of the format.
func (f Format) Soft() bool { return f != Bits && slices.Contains(Formats, f) }

// Bytes is the size of a symbol of a Soft format.
func (f Format) Bytes() int {
	switch f {
	case Int16:
		return 2
	case Float32:
		return 4
	}
	return 1
}

// String returns the name that `input` takes.
func (f Format) String() string { return string(f) }

// Phrase describes the format to people.
func (f Format) Phrase() string {
	return map[Format]string{
		Bits: "bits", Int8: "soft symbols", Unsigned: "unsigned soft symbols", Int16: "int16 soft symbols",
		Float32: "float32 soft symbols", Unpacked: "one bit a byte",
	}[f]
}

const (
	// Wide symbols are scaled so that their mean magnitude becomes this.
	meanMagnitude = 40
	// levelSymbols is how many symbols the level is measured over.
	levelSymbols = 1024
)

// Converter converts a stream, however it is cut. Its zero value with a Format is ready.
type Converter struct {
	Format  Format
	partial []byte  // of a wide symbol
	level   float32 // the mean magnitude of late
	values  [levelSymbols]float32
	out     []byte
}

// Convert returns the int8 symbols of the next piece, which are valid until the next call.
func (c *Converter) Convert(piece []byte) []byte {
	c.out = c.out[:0]
	switch c.Format {
	case Unsigned:
		for _, b := range piece {
			c.out = append(c.out, b^0x80)
		}
	case Unpacked:
		for _, b := range piece {
			c.out = append(c.out, b&1<<7^0xC0) // 64 or -64
		}
	case Int16, Float32:
		c.convertWide(piece)
	default:
		return piece
	}
	return c.out
}

func (c *Converter) convertWide(piece []byte) {
	size := c.Format.Bytes()
	if len(c.partial) > 0 {
		n := min(size-len(c.partial), len(piece))
		if c.partial, piece = append(c.partial, piece[:n]...), piece[n:]; len(c.partial) < size {
			return
		}
		c.scale(c.partial)
	}
	whole := len(piece) - len(piece)%size
	for run := range slices.Chunk(piece[:whole], size*levelSymbols) {
		c.scale(run)
	}
	c.partial = append(c.partial[:0], piece[whole:]...)
}

func (c *Converter) scale(run []byte) {
	values := c.values[:len(run)/c.Format.Bytes()]
	var sum float32
	for i := range values {
		values[i] = valueAt(run, i, c.Format)
		sum += max(values[i], -values[i])
	}
	if c.level == 0 {
		c.level = sum / float32(len(values))
	}
	c.level += (sum - c.level*float32(len(values))) / levelSymbols
	gain := meanMagnitude / max(c.level, 1e-20)
	for _, value := range values {
		symbol := int8(min(max(value*gain, -127), 127))
		if symbol == 0 && value > 0 { // its sign must survive
			symbol = 1
		}
		c.out = append(c.out, byte(symbol))
	}
}

// valueAt takes what is not a number, or absurdly large, as no symbol.
func valueAt(run []byte, i int, f Format) float32 {
	if f == Int16 {
		return float32(int16(binary.LittleEndian.Uint16(run[2*i:])))
	}
	if value := math.Float32frombits(binary.LittleEndian.Uint32(run[4*i:])); value > -1e20 && value < 1e20 {
		return value
	}
	return 0
}
