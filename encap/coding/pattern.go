package coding

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"

	"spacegw/encap"
	"spacegw/encap/internal/framesync"
)

const (
	// minUnmarkedBytes gives the pattern room to stand out from noise.
	minUnmarkedBytes = 64
	// A residue is valid from its fourth byte on, once the pattern's register is full.
	registerBytes = 3
	// A unit is in step if no more of its residue than this is wrong.
	maxResiduePercent = 35
	// The residue places an unrandomized block only to within some bits.
	vagueBits = 32
	// restUnits pass after a search in vain, so that noise stays cheap.
	restUnits = 16
)

// patternSync finds units of the PN23 pattern that have no marker. Each bit of the
// pattern is the sum of those 18 and 23 before it. What remains when that sum is
// taken off, the residue, is zero for the pattern, random for Reed-Solomon parity,
// and a known sequence where the randomizer was added.
type patternSync struct {
	*Chain
	expected []byte // the residue of a frame
	stats    encap.LineStats

	held    []byte
	origin  int64 // the place in the stream of held[0], in bits
	next    int   // where in held the next unit starts, or the search goes on, in bits
	misses  int
	unit    []byte
	residue []byte
}

func newPatternSync(c *Chain) *patternSync {
	p := &patternSync{Chain: c, expected: make([]byte, c.config.FrameBytes), unit: make([]byte, len(c.mask))}
	p.residue = make([]byte, 2*len(p.unit))
	if c.config.Randomize {
		residueOf(p.expected, c.mask)
	}
	return p
}

// residueOf fills dst, from as many bytes of data.
func residueOf(dst, data []byte) {
	var recent uint32
	for i := range dst {
		recent = recent<<8 | uint32(data[i])
		dst[i] = byte(recent ^ recent>>18 ^ recent>>23)
	}
}

// misfit counts the wrong bits of a frame's residue, in the better polarity.
func (p *patternSync) misfit(residue []byte) (wrong int, inStep bool) {
	expected, residue := p.expected[registerBytes:], residue[registerBytes:]
	total := 8 * len(expected)
	for ; len(expected) >= 8; expected, residue = expected[8:], residue[8:] {
		wrong += bits.OnesCount64(binary.LittleEndian.Uint64(expected) ^ binary.LittleEndian.Uint64(residue))
	}
	for i := range expected {
		wrong += bits.OnesCount8(expected[i] ^ residue[i])
	}
	wrong = min(wrong, total-wrong)
	return wrong, 100*wrong <= maxResiduePercent*total
}

// cut fills dst from a bit of held on.
func (p *patternSync) cut(dst []byte, bit int, inverted bool) []byte {
	framesync.Realign(dst, p.held[bit/8:], uint(bit%8), inverted)
	return dst
}

func (p *patternSync) Feed(line []byte, judge framesync.Judge) {
	p.held = append(p.held, line...)
	for unitBits := 8 * len(p.unit); ; {
		if rest := 8*len(p.held) - p.next; p.stats.Locked && rest >= unitBits {
			p.offer(judge)
		} else if !p.stats.Locked && rest >= 2*unitBits+8+vagueBits {
			p.search()
		} else {
			break
		}
	}
	used := min(p.next/8, len(p.held))
	p.held = append(p.held[:0], p.held[used:]...)
	p.next, p.origin = p.next-8*used, p.origin+8*int64(used)
}

func (p *patternSync) search() {
	best, least, found := 0, math.MaxInt, false
	for shift := range 8 {
		residueOf(p.residue, p.cut(p.residue, p.next+shift, false))
		for offset := range p.unit {
			if wrong, inStep := p.misfit(p.residue[offset:]); wrong < least {
				best, least, found = p.next+8*offset+shift, wrong, inStep
			}
		}
	}
	switch {
	case !found:
		best = p.next + 8*len(p.unit)*restUnits
	case p.config.Coded():
		best = p.refine(best)
	case !p.config.Randomize:
		best = p.next // one place is as good as another
	}
	p.stats.SkippedBits += uint64(best - p.next)
	p.next, p.stats.Locked, p.misses = best, found, 0
}

// refine returns the place near a guess where the block needs the fewest repairs.
func (p *patternSync) refine(guess int) (best int) {
	code, block := p.newCode().(reedSolomon), received{bits: p.unit}
	if p.config.Randomize {
		block.mask = p.mask
	}
	best, least := guess, math.MaxInt
	for _, inverted := range []bool{false, true} {
		for start := max(p.next, guess-vagueBits); start <= guess+vagueBits; start++ {
			p.cut(p.unit, start, inverted)
			if repairs, ok := code.Decode(block.copyTo(p.unit)); ok && repairs < least {
				best, least, p.stats.Inverted = start, repairs, inverted
			}
		}
	}
	return best
}

func (p *patternSync) offer(judge framesync.Judge) {
	unit := p.cut(p.unit, p.next, p.stats.Inverted)
	residueOf(p.residue[:len(p.expected)], unit)
	verdict := framesync.Bad
	// A line stuck at one level has the residue of the pattern.
	if _, inStep := p.misfit(p.residue); inStep && bytes.Count(unit, unit[len(unit)-1:]) < len(unit)/8 {
		p.stats.Markers++
		verdict = judge(framesync.Candidate{Data: unit, StartBit: p.origin + int64(p.next)})
	}
	p.next += 8 * len(unit)
	p.misses++
	switch verdict {
	case framesync.Bad:
		p.stats.SkippedBits += 8 * uint64(len(unit))
	case framesync.Damaged:
		p.stats.Uncorrectable++
	case framesync.Corrected:
		p.stats.Corrected++
		p.misses = 0
	case framesync.Good:
		p.misses = 0
	}
	if p.misses > flywheelUnits {
		p.stats.Locked = false
		p.stats.SyncLosses++
	}
}

func (p *patternSync) Flush(framesync.Judge) {
	p.origin += 8 * int64(len(p.held))
	p.held, p.next, p.stats.Locked = p.held[:0], 0, false
}

func (p *patternSync) Stats() encap.LineStats { return p.stats }
