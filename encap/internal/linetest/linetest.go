// Package linetest makes and spoils bit streams for the tests of line decoders.
package linetest

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"

	"spacegw/encap"
)

func source(seed uint64) *rand.ChaCha8 {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	return rand.NewChaCha8(key)
}

// Noise returns n random bytes that depend only on the seed.
func Noise(seed uint64, n int) []byte {
	noise := make([]byte, n)
	_, _ = source(seed).Read(noise) // it cannot fail
	return noise
}

// Delayed returns line behind some zero bits, filled out to a whole byte.
func Delayed(line []byte, bits int) []byte {
	delayed := make([]byte, len(line)+(bits+7)/8)
	for i, b := range line {
		delayed[bits/8+i] |= b >> (bits % 8)
		delayed[(bits+7)/8+i] |= b << (8 - bits%8)
	}
	return delayed
}

// Inverted returns line in the opposite polarity.
func Inverted(line []byte) []byte {
	inverted := make([]byte, len(line))
	for i, b := range line {
		inverted[i] = ^b
	}
	return inverted
}

// WithErrors returns line with each bit inverted with probability rate, which
// must be above zero.
func WithErrors(line []byte, rate float64, seed uint64) []byte {
	noisy, random := bytes.Clone(line), rand.New(source(seed))
	gap := func() int64 { return int64(random.ExpFloat64() / -math.Log1p(-rate)) }
	for bit := gap(); bit/8 < int64(len(noisy)); bit += 1 + gap() {
		noisy[bit/8] ^= 0x80 >> (bit % 8)
	}
	return noisy
}

// Decode feeds line to decoder in pieces, flushes it, and returns copies of the frames.
func Decode(decoder encap.Decoder, line []byte, pieceBytes int) (frames []encap.Frame) {
	keep := func(frame encap.Frame) {
		frame.Data = bytes.Clone(frame.Data)
		frames = append(frames, frame)
	}
	for piece := range slices.Chunk(line, pieceBytes) {
		decoder.Decode(piece, keep)
	}
	decoder.Flush(keep)
	return frames
}
