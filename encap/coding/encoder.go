package coding

import (
	"crypto/subtle"
	"fmt"
	"slices"

	"spacegw/encap/internal/conv"
	"spacegw/encap/internal/nrzm"
)

const (
	// fillByte completes the last block of an aligned frame, as in CCSDS 231.0-B.
	fillByte = 0x55
	// leadBytes come before the first marker of a punctured stream.
	leadBytes = 16
	// idlePattern is sent between frames. It is that of CCSDS 211.2-B.
	idlePattern = "\x35\x2E\xF8\x53"
)

type encoder struct {
	*Chain
	code    blockCode
	pending []byte // the start of an independent block
	units   []byte // room for what goes to the convolutional code
	nrzm    nrzm.Coder
	conv    interface {
		Append(line, data []byte) []byte
	}
	needTail bool
	needLead bool // a punctured code cannot be sure of the first bits of a stream
}

func newEncoder(c *Chain) *encoder {
	e := &encoder{Chain: c, conv: new(conv.Encoder)}
	if p := puncturings[c.config.ConvolutionalRate]; p != nil {
		e.conv, e.needLead = &conv.PuncturedEncoder{Puncturing: p}, c.config.Convolutional
	}
	if c.newCode != nil {
		e.code = c.newCode()
	}
	return e
}

func (e *encoder) AppendLine(line, frame []byte) []byte {
	if c := &e.config; len(frame) > c.FrameBytes || len(frame) < c.FrameBytes && !c.variable() {
		panic(fmt.Sprintf("coding: a frame of %d bytes on a line for %d", len(frame), c.FrameBytes))
	}
	units := e.begin(line)
	if e.needLead {
		units, e.needLead = appendIdle(units, leadBytes), false
	}
	if e.config.independent() {
		units = e.appendStream(e.appendStream(units, e.config.Marker), frame)
	} else {
		units = e.appendUnit(units, frame)
	}
	e.needTail = e.config.Convolutional
	return e.finish(line, units)
}

// Flush completes an independent block. Behind the convolutional code it sends
// enough idle bytes to push the last frame through the far end's decoder.
func (e *encoder) Flush(line []byte) []byte {
	units := e.begin(line)
	if len(e.pending) > 0 {
		block := appendIdle(e.pending, e.maxUnitDataBytes()-len(e.pending))
		units, e.pending = e.appendUnit(units, block), block[:0]
	}
	if e.needTail {
		units, e.needTail = appendIdle(units, e.config.tailBytes()), false
	}
	return e.finish(line, units)
}

// begin returns where to append units, which is the line itself if it can be.
func (e *encoder) begin(line []byte) []byte {
	if e.config.Convolutional {
		return e.units[:0]
	}
	return line
}

// finish runs the stages that take no notice of frames over what was appended.
func (e *encoder) finish(line, units []byte) []byte {
	fresh := units
	if !e.config.Convolutional {
		fresh = units[len(line):]
	}
	if e.config.NRZM {
		e.nrzm.Encode(fresh)
	}
	if !e.config.Convolutional {
		return units
	}
	e.units = units
	return e.conv.Append(line, fresh)
}

// appendStream adds to the stream of independent blocks, and appends those that fill.
func (e *encoder) appendStream(units, data []byte) []byte {
	for len(data) > 0 {
		n := min(len(data), e.maxUnitDataBytes()-len(e.pending))
		e.pending, data = append(e.pending, data[:n]...), data[n:]
		if len(e.pending) == e.maxUnitDataBytes() {
			units, e.pending = e.appendUnit(units, e.pending), e.pending[:0]
		}
	}
	return units
}

func (e *encoder) appendUnit(units, data []byte) []byte {
	units = append(units, e.unitMarker...)
	start := len(units)
	if e.code == nil {
		units = append(units, data...)
	} else {
		n := e.codedBytes(len(data))
		units = slices.Grow(units, n)[:start+n]
		e.encodeBlocks(units[start:], data)
	}
	if e.config.Randomize {
		subtle.XORBytes(units[start:], units[start:], e.mask)
	}
	return units
}

func (e *encoder) encodeBlocks(blocks, data []byte) {
	for block := range slices.Chunk(blocks, e.blockLineBytes) {
		n := copy(block[:e.blockDataBytes], data)
		for i := n; i < e.blockDataBytes; i++ {
			block[i] = fillByte
		}
		e.code.encode(block)
		data = data[n:]
	}
}

func appendIdle(dst []byte, n int) []byte {
	for ; n > 0; n -= len(idlePattern) {
		dst = append(dst, idlePattern[:min(n, len(idlePattern))]...)
	}
	return dst
}
