// Package prbs generates the sequences of linear feedback shift registers:
// scramblers, randomizers and idle fill.
//
// Squaring a polynomial over GF(2) doubles its exponents. So a recurrence that
// holds between bits also holds between bytes, and between runs of 2, 4, 8 and
// more bytes, and nearly all of a sequence comes from wide XORs of its own past.
package prbs

import (
	"crypto/subtle"
	"math/bits"
	"slices"
)

// MaxDegree is the longest register, and so the largest tap.
const MaxDegree = 32

// A Generator streams one sequence, packed most significant bit first.
// Assigning a Generator copies its place in the sequence.
type Generator struct {
	taps     [MaxDegree]uint8 // ascending
	tapCount int
	ahead    [MaxDegree]byte // the next degree bytes of output
}

// New starts the sequence in which s[n] is the XOR of s[n-t] for each tap t. The
// largest tap is the degree, and bit i of seed is s[i] for every i below it.
// New panics unless there are at least two distinct taps, all from 1 to MaxDegree.
func New(seed uint32, taps ...int) Generator {
	var g Generator
	for _, tap := range taps {
		if tap < 1 || tap > MaxDegree || slices.Contains(g.taps[:g.tapCount], uint8(tap)) {
			panic("prbs: a tap is out of range or repeated")
		}
		g.taps[g.tapCount] = uint8(tap)
		g.tapCount++
	}
	if g.tapCount < 2 {
		panic("prbs: fewer than two taps")
	}
	slices.Sort(g.taps[:g.tapCount])
	g.prime(seed)
	return g
}

// Sequence returns the first n bytes of the sequence that New describes.
func Sequence(n int, seed uint32, taps ...int) []byte {
	g := New(seed, taps...)
	sequence := make([]byte, n)
	g.Fill(sequence)
	return sequence
}

// Fill writes the next len(dst) bytes of the sequence to dst.
func (g *Generator) Fill(dst []byte) {
	degree := g.degree()
	var scratch [2 * MaxDegree]byte
	copy(scratch[:], g.ahead[:degree])
	used := len(dst) // bytes at the start of scratch that go to dst
	if used > degree {
		copy(dst, g.ahead[:degree])
		g.extend(dst)
		used = copy(scratch[:], dst[len(dst)-degree:])
	}
	g.extend(scratch[:used+degree])
	copy(dst[len(dst)-used:], scratch[:used])
	copy(g.ahead[:degree], scratch[used:])
}

func (g *Generator) degree() int { return int(g.taps[g.tapCount-1]) }

// prime works out the first degree bytes, as many bits at a time as the
// smallest tap allows.
func (g *Generator) prime(seed uint32) {
	degree, step := g.degree(), int(g.taps[0])
	history := uint64(bits.Reverse32(seed) >> (32 - degree)) // the newest bit is the lowest
	unwritten := degree
	for i := range g.ahead[:degree] {
		for unwritten < 8 {
			var fresh uint64
			for _, tap := range g.taps[:g.tapCount] {
				fresh ^= history >> (int(tap) - step)
			}
			history = history<<step | fresh&(1<<step-1)
			unwritten += step
		}
		unwritten -= 8
		g.ahead[i] = byte(history >> unwritten)
	}
}

// extend fills buf from its first degree bytes.
func (g *Generator) extend(buf []byte) {
	degree, stride := g.degree(), 1
	for done := degree; done < len(buf); {
		if done >= 2*stride*degree {
			stride *= 2
		}
		run := buf[done:min(len(buf), done+stride*int(g.taps[0]))]
		sum := buf[done-stride*int(g.taps[0]):][:len(run)]
		for _, tap := range g.taps[1:g.tapCount] {
			subtle.XORBytes(run, sum, buf[done-stride*int(tap):][:len(run)])
			sum = run
		}
		done += len(run)
	}
}

// TC255 returns the first n bytes of the telecommand randomizer (CCSDS 231.0-B, section 6).
func TC255(n int) []byte { return Sequence(n, 0xFF, 2, 4, 5, 6, 7, 8) }
