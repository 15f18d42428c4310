package linetest

import (
	"math"
	"math/rand/v2"
)

// amplitude leaves room for noise below the limit of an int8.
const amplitude = 32

// Symbols returns the bits of line as clean int8 symbols.
func Symbols(line []byte) []byte {
	symbols := make([]byte, 8*len(line))
	for i := range symbols {
		symbols[i] = 2*amplitude*(line[i/8]>>(7-i%8)&1) - amplitude
	}
	return symbols
}

// Channel adds white Gaussian noise to symbols.
type Channel struct {
	random *rand.Rand
	sigma  float64
}

// NewChannel returns a channel with an Eb/N0 for a code of some rate.
func NewChannel(ebN0Decibels, codeRate float64, seed uint64) Channel {
	esN0 := codeRate * math.Pow(10, ebN0Decibels/10)
	return Channel{rand.New(rand.NewPCG(seed, 0)), amplitude / math.Sqrt(2*esN0)}
}

// Receive returns the bits of line as noisy int8 symbols.
func (c Channel) Receive(line []byte) []byte {
	symbols := Symbols(line)
	for i, symbol := range symbols {
		level := int(math.Floor(float64(int8(symbol)) + c.sigma*c.random.NormFloat64() + 0.5))
		symbols[i] = byte(max(-128, min(127, level)))
	}
	return symbols
}

// Misaligned returns symbols as an OQPSK demodulator may give them. The bits of
// alignment, from 0 to 7, swap the rails, negate one, and drop the first symbol.
func Misaligned(symbols []byte, alignment int) []byte {
	out := make([]byte, len(symbols)&^1)
	for i := range out {
		out[i] = symbols[i^alignment&1]
		if alignment&2 != 0 && i%2 == 1 {
			out[i] = byte(-max(-127, int8(out[i])))
		}
	}
	return out[alignment>>2&1:]
}
