// Package rs implements the Reed-Solomon codes of CCSDS 131.0-B section 4,
// (255,223) and (255,239), interleaved and shortened, in either basis.
//
// A block is the data followed by the parity. Byte i of it belongs to code word
// i mod Interleave. A block shorter than 255*Interleave bytes is shortened: each
// code word starts with zeros that are not sent, the virtual fill.
package rs

//go:generate go run -C ../asmgen ./rs -out ../rs/kernels_amd64.s -stubs ../rs/kernels_amd64.go -pkg rs

import (
	"bytes"
	"fmt"
	"sync"

	"spacegw/internal/simd"
)

const (
	// WordBytes is the length of a code word that is not shortened.
	WordBytes = 255
	// MaxInterleave is the largest number of code words in a block.
	MaxInterleave = 8

	maxParityBytes = 32
	maxErrors      = maxParityBytes / 2
)

// Params selects a code.
type Params struct {
	ParityBytes int  // of each code word: 16 or 32
	Interleave  int  // code words in a block: 1 to 8
	DualBasis   bool // bytes are in Berlekamp's dual basis, not the conventional one
}

// Code encodes and decodes blocks. It is safe for concurrent use.
type Code struct {
	*tables
	interleave int
	level      simd.Level
}

var (
	sharedMutex  sync.Mutex
	sharedTables = map[Params]*tables{}
)

// New returns the code that p selects. The first call for a code builds its tables.
func New(p Params) (*Code, error) {
	if p.ParityBytes != 16 && p.ParityBytes != 32 {
		return nil, fmt.Errorf("a Reed-Solomon code word has 16 or 32 parity bytes, not %d", p.ParityBytes)
	}
	if p.Interleave < 1 || p.Interleave > MaxInterleave {
		return nil, fmt.Errorf("the Reed-Solomon interleave is 1 to %d, not %d", MaxInterleave, p.Interleave)
	}
	key := Params{ParityBytes: p.ParityBytes, DualBasis: p.DualBasis}
	sharedMutex.Lock()
	defer sharedMutex.Unlock()
	if sharedTables[key] == nil {
		sharedTables[key] = newTables(p.ParityBytes, p.DualBasis)
	}
	return &Code{tables: sharedTables[key], interleave: p.Interleave, level: simd.Best}, nil
}

// Encode overwrites the last ParityBytes*Interleave bytes of block with the
// parity of the bytes before them. The block must hold Interleave code words of
// equal length, from ParityBytes+1 to 255 bytes: Encode panics otherwise.
func (c *Code) Encode(block []byte) {
	dataColumns, ok := c.dataColumns(block)
	if !ok {
		panic(fmt.Sprintf("rs: %d bytes are not %d code words with %d parity bytes", len(block), c.interleave, c.parityBytes))
	}
	c.parity(block[dataColumns*c.interleave:], block, dataColumns)
}

// Decode corrects block in place, parity included, and returns how many bytes it
// changed. If a code word has too many errors, ok is false and that word is left
// as it came; the others are still corrected and counted. A block of a length
// that Encode does not take fails as a whole.
func (c *Code) Decode(block []byte) (correctedBytes int, ok bool) {
	dataColumns, ok := c.dataColumns(block)
	if !ok {
		return 0, false
	}
	var buffer blockParity
	received := block[dataColumns*c.interleave:]
	expected := buffer[:len(received)]
	c.parity(expected, block, dataColumns)
	if bytes.Equal(expected, received) {
		return 0, true
	}
	return c.correctBlock(block, &buffer, dataColumns+c.parityBytes)
}

// dataColumns returns the number of data bytes in each code word of block.
func (c *Code) dataColumns(block []byte) (columns int, ok bool) {
	if len(block) > WordBytes*c.interleave {
		return 0, false
	}
	wordBytes := int(uint32(len(block)) / uint32(c.interleave))
	return wordBytes - c.parityBytes, wordBytes > c.parityBytes && wordBytes*c.interleave == len(block)
}
