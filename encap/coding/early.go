package coding

import (
	"crypto/subtle"
	"errors"

	"spacegw/encap"
	"spacegw/encap/internal/framesync"
)

func (c *Chain) chooseLDPC() error { return errors.New("this build has no LDPC codes") }

type encoder struct{ *Chain }

func newEncoder(c *Chain) *encoder          { return &encoder{c} }
func (e *encoder) Flush(line []byte) []byte { return line }
func (e *encoder) AppendLine(line, frame []byte) []byte {
	line = append(line, e.unitMarker...)
	start := len(line)
	if e.newCode == nil {
		line = append(line, frame...)
	}
	for ; e.newCode != nil && len(frame) > 0; frame = frame[min(len(frame), e.blockDataBytes):] {
		line = append(line, make([]byte, e.blockLineBytes)...)
		block := line[len(line)-e.blockLineBytes:]
		copy(block[:e.blockDataBytes], frame)
		e.newCode().encode(block)
	}
	if e.config.Randomize {
		subtle.XORBytes(line[start:], line[start:], e.mask)
	}
	return line
}

type decoder struct {
	*Chain
	*framesync.Sync
	data []byte
}

func newDecoder(c *Chain, _ bool) *decoder {
	d := &decoder{Chain: c, data: make([]byte, len(c.mask))}
	framing := framesync.Config{Marker: c.unitMarker, FrameBytes: len(c.mask), SearchErrors: 1, LockErrors: 4}
	if c.config.variable() {
		framing.HeadBytes = c.config.HeadBytes
		framing.Length = func(head []byte) int { return c.config.Length(d.received(head).copyTo(d.data)) }
	}
	d.Sync = framesync.New(framing)
	return d
}

func (d *decoder) received(bits []byte) received {
	if d.config.Randomize {
		return received{bits: bits, mask: d.mask}
	}
	return received{bits: bits}
}

func (d *decoder) judge(c framesync.Candidate, emit func(encap.Frame)) framesync.Verdict {
	verdict, frame := framesync.Good, d.received(c.Data).copyTo(d.data)
	if d.newCode != nil {
		verdict, frame = d.newCode().decode(d.data, d.received(c.Data).part(0, d.blockLineBytes)), d.data[:d.config.FrameBytes]
	}
	if verdict == framesync.Bad || d.config.Check != nil && !d.config.Check(frame) {
		return framesync.Bad
	}
	emit(encap.Frame{Data: frame, StartBit: c.StartBit, Corrected: verdict == framesync.Corrected})
	return verdict
}

func (d *decoder) Decode(line []byte, emit func(encap.Frame)) {
	d.Feed(line, func(c framesync.Candidate) framesync.Verdict { return d.judge(c, emit) })
}

func (d *decoder) Flush(emit func(encap.Frame)) {
	d.Sync.Flush(func(c framesync.Candidate) framesync.Verdict { return d.judge(c, emit) })
}
