package tc

import (
	"bytes"

	"spacegw/encap"
	"spacegw/encap/internal/framesync"
)

// NewDecoder returns a decoder that finds CLTUs at any bit offset and in either polarity,
// and corrects one bit in each code block. It emits a frame as soon as its last block is in.
func (c CLTU) NewDecoder() encap.Decoder { return &decoder{CLTU: c} }

// decoder searches for a start sequence, then takes blocks until one fails. A quarter of
// random blocks pass, so a CLTU that was cut can run on into the next. The search therefore
// resumes behind the last good frame, or behind the false start.
type decoder struct {
	CLTU
	stats encap.LineStats

	line     []byte // the stream from lineBit on; at most a frame's blocks and a piece
	lineBit  int64
	searchAt int // the bit of line from which to search

	// The CLTU being received.
	receiving bool
	inverted  bool
	blockAt   int    // the bit of line at which its next block begins
	frameBit  int64  // where the frame being gathered began in the stream
	data      []byte // decoded, and in no frame yet
	decoded   int    // bytes, in all
	corrected bool
	frames    int
	scid      uint16 // of the first
	begun     bool   // data begins with a header, and a block has confirmed it
}

func (d *decoder) Stats() encap.LineStats { return d.stats }

func (d *decoder) Decode(line []byte, emit func(encap.Frame)) {
	const pieceBytes = 4096
	for len(line) > 0 {
		n := min(len(line), pieceBytes)
		d.line, line = append(d.line, line[:n]...), line[n:]
		d.run(emit)
		d.discard(d.searchAt / 8)
	}
}

func (d *decoder) Flush(emit func(encap.Frame)) {
	for d.receiving {
		d.end(&d.stats.Cut)
		d.run(emit)
	}
	d.searchAt = 8 * len(d.line)
	d.discard(len(d.line))
}

func (d *decoder) discard(n int) {
	d.line = d.line[:copy(d.line, d.line[n:])]
	d.lineBit, d.searchAt, d.blockAt = d.lineBit+8*int64(n), d.searchAt-8*n, d.blockAt-8*n
}

func (d *decoder) run(emit func(encap.Frame)) {
	for (d.receiving || d.search()) && d.blockAt+8*blockBytes <= 8*len(d.line) {
		var b block
		framesync.Realign(b[:], d.line[d.blockAt/8:], uint(d.blockAt%8), d.inverted)
		d.blockAt += 8 * blockBytes
		d.take(&b, emit)
	}
}

// search looks for a start sequence, which has too few bits to allow an error.
func (d *decoder) search() (found bool) {
	for ; d.searchAt/8+startBytes < len(d.line); d.searchAt++ {
		at, shift := d.line[d.searchAt/8:], d.searchAt%8
		word := uint16((uint32(at[0])<<16 | uint32(at[1])<<8 | uint32(at[2])) >> (8 - shift))
		if word == startSequence || ^word == startSequence {
			d.receiving, d.inverted = true, word != startSequence
			d.frameBit, d.blockAt = d.lineBit+int64(d.searchAt), d.searchAt+8*startBytes
			d.data, d.decoded, d.corrected, d.frames = d.data[:0], 0, false, 0
			d.searchAt++
			return true
		}
		if idle := at[0] == fillByte || ^at[0] == fillByte; !idle { // an idle uplink may alternate
			d.stats.SkippedBits++
		}
	}
	return false
}

func (d *decoder) take(b *block, emit func(encap.Frame)) {
	corrected, ok := b.correct()
	switch {
	case *b == tail:
		if d.frames > 0 && !d.begun {
			d.searchAt = d.blockAt
		}
		d.end(&d.stats.Cut)
		return
	case !ok:
		d.end(&d.stats.Uncorrectable)
		return
	case d.Randomize:
		randomize(b[:blockDataBytes], d.decoded)
	}
	d.data, d.decoded = append(d.data, b[:blockDataBytes]...), d.decoded+blockDataBytes
	d.corrected = d.corrected || corrected
	// What follows a frame in its last block may be fill, which can look like a header.
	// It waits for another block, unless it is a whole frame.
	for d.deliver(emit) {
		d.corrected = corrected
		if h, err := ParseHeader(d.data); err != nil || h.FrameBytes > len(d.data) {
			return
		}
	}
}

// deliver emits the frame that data begins with, if it is whole.
func (d *decoder) deliver(emit func(encap.Frame)) (emitted bool) {
	h, err := ParseHeader(d.data)
	if err != nil || d.frames > 0 && h.SCID != d.scid {
		d.suspectRandomizer()
		d.end(nil)
		return false
	}
	if !d.begun {
		d.begun, d.scid = true, h.SCID
		d.stats.Markers++
	}
	if len(d.data) < h.FrameBytes {
		return false
	}
	frame := d.data[:h.FrameBytes]
	if d.Check != nil && !d.Check(frame) {
		d.end(&d.stats.Uncorrectable)
		return false
	}
	if d.corrected {
		d.stats.Corrected++
	}
	d.stats.Locked, d.stats.Inverted, d.stats.Hint = true, d.inverted, ""
	emit(encap.Frame{Data: frame, StartBit: d.frameBit, Corrected: d.corrected})
	d.data = d.data[:copy(d.data, d.data[len(frame):])]
	d.frames, d.begun = d.frames+1, false
	d.searchAt, d.frameBit = d.blockAt, d.lineBit+int64(d.blockAt)
	return true
}

// end leaves the CLTU, and counts a frame that had begun.
func (d *decoder) end(counter *uint64) {
	if d.begun && counter != nil {
		*counter++
		d.stats.Locked = false
	}
	d.receiving, d.begun = false, false
}

// suspectRandomizer looks at a first block that is faultless and holds no header.
func (d *decoder) suspectRandomizer() {
	if d.frames > 0 || d.corrected {
		return
	}
	other := bytes.Clone(d.data)
	randomize(other, 0)
	if _, err := ParseHeader(other); err != nil {
		return
	}
	d.stats.Hint = "the CLTUs are randomized; set coding.randomize to true"
	if d.Randomize {
		d.stats.Hint = "the CLTUs are not randomized; set coding.randomize to false"
	}
}
