// Package pn23 generates and checks the test pattern of 2²³−1 bits, x²³ + x¹⁸ + 1,
// packed most significant bit first.
package pn23

import (
	"encoding/binary"
	"math/bits"

	"spacegw/encap/internal/prbs"
)

const (
	degree, tap = 23, 18
	allOnes     = 1<<degree - 1

	// The checker judges its lock a window at a time.
	windowBytes = 128
	windowBits  = 8 * windowBytes
	// maxLockErrors is below what a wrong seed causes, though this trinomial spreads
	// one wrong bit slowly.
	maxLockErrors = windowBits / 10
	// maxHoldErrors lies halfway to a stream that is out of step.
	maxHoldErrors = windowBits / 4
)

// Generator streams the pattern.
type Generator struct{ sequence prbs.Generator }

// NewGenerator starts the pattern at its run of 23 ones.
func NewGenerator() *Generator { return &Generator{prbs.New(allOnes, tap, degree)} }

// Fill writes the next bytes of the pattern to dst.
func (g *Generator) Fill(dst []byte) { g.sequence.Fill(dst) }

// Stats is what a Checker has found. The counts only grow.
type Stats struct {
	Locked   bool
	Inverted bool   // the line's polarity is inverted
	Bits     uint64 // compared with the pattern
	Errors   uint64 // among Bits
	// SyncLosses counts slips: bits lost or added, or a quarter of a window wrong.
	SyncLosses uint64
	// UnlockedBits were not compared: they came without a lock, or around a slip.
	UnlockedBits uint64
}

// Checker counts the wrong bits in a stream. It finds its place by itself, at any bit
// offset, in either polarity and through an error rate of up to 8%. It then compares
// with a generator of its own, so each error counts once. The zero value is ready.
type Checker struct {
	stats    Stats
	expected prbs.Generator

	window  [windowBytes]byte
	filled  int
	pattern [windowBytes]byte
	// The last window is held back, because a slip near its end shows only in the next.
	heldBits, heldErrors uint64
}

// Stats returns the counts, which lag by up to 256 bytes until Flush.
func (c *Checker) Stats() Stats { return c.stats }

// Check takes the next piece of the stream, however it is cut.
func (c *Checker) Check(data []byte) {
	for len(data) > 0 {
		n := copy(c.window[c.filled:], data)
		if c.filled, data = c.filled+n, data[n:]; c.filled == windowBytes {
			c.judge()
		}
	}
}

// Flush ends the stream, and counts what was held back.
func (c *Checker) Flush() {
	if c.filled > 0 {
		c.judge()
	}
	c.release()
}

func (c *Checker) judge() {
	window := c.window[:c.filled]
	size := uint64(8 * len(window))
	c.filled = 0
	if c.stats.Locked {
		if wrong := c.compare(window); wrong <= max(maxHoldErrors*size/windowBits, 8) {
			c.release()
			c.heldBits, c.heldErrors = size, wrong
			return
		}
		c.stats.Locked = false
		c.stats.SyncLosses++
		c.stats.UnlockedBits += c.heldBits
		c.heldBits, c.heldErrors = 0, 0
	}
	if size < windowBits || !c.lock(false) && !c.lock(true) {
		c.stats.UnlockedBits += size
	}
}

// lock seeds the generator from the window's first bits, and tries it on the rest.
func (c *Checker) lock(inverted bool) bool {
	seed := bits.Reverse32(binary.BigEndian.Uint32(c.window[:])) & allOnes
	if inverted {
		seed ^= allOnes
	}
	if seed == 0 { // it would match a dead line
		return false
	}
	was := c.stats.Inverted
	c.expected, c.stats.Inverted = prbs.New(seed, tap, degree), inverted
	wrong := c.compare(c.window[:])
	if wrong > maxLockErrors {
		c.stats.Inverted = was
		return false
	}
	c.stats.Locked, c.heldBits, c.heldErrors = true, windowBits, wrong
	return true
}

func (c *Checker) compare(window []byte) uint64 {
	pattern := c.pattern[:len(window)]
	c.expected.Fill(pattern)
	differing, i := 0, 0
	for ; i+8 <= len(window); i += 8 {
		differing += bits.OnesCount64(binary.NativeEndian.Uint64(window[i:]) ^ binary.NativeEndian.Uint64(pattern[i:]))
	}
	for ; i < len(window); i++ {
		differing += bits.OnesCount8(window[i] ^ pattern[i])
	}
	if c.stats.Inverted {
		return uint64(8*len(window) - differing)
	}
	return uint64(differing)
}

func (c *Checker) release() {
	c.stats.Bits += c.heldBits
	c.stats.Errors += c.heldErrors
	c.heldBits, c.heldErrors = 0, 0
}
