// Package tc reads and writes TC transfer frames (CCSDS 232.0-B), and the CLTUs that
// carry them on the line (231.0-B). A frame gives its own length, but no flag tells
// which of the optional fields it has:
//
//	| header | segment header? | security header? | data | security trailer? | FECF? |
package tc

import (
	"encoding/binary"
	"errors"
)

// The limits of the format.
const (
	HeaderBytes   = 5
	MaxFrameBytes = 1024
	MaxSCID       = 1<<10 - 1
	MaxVCID       = 63
	MaxMAP        = 63
)

// The reasons why bytes are not a frame.
var (
	ErrShort  = errors.New("too short for a TC frame")
	ErrHeader = errors.New("not a TC frame: the version, the type, the spare bits or the length cannot be")
)

// Header is the primary header.
//
//	| version 00 | bypass | command | spare 00 | SCID | VCID | length - 1 | N(S) |
//	      2           1        1         2        10      6        10        8
type Header struct {
	// With neither flag the frame is of type AD, with Bypass BD, and with both BC.
	Bypass, Command bool
	SCID            uint16
	VCID            uint8
	FrameBytes      int
	Sequence        uint8
}

const (
	zeroBits    = 0xCC00
	bypassFlag  = 0x2000
	commandFlag = 0x1000
)

// Put writes the header at the start of frame and returns HeaderBytes. Each field is cut to its width.
func (h Header) Put(frame []byte) int {
	id := h.SCID & MaxSCID
	if h.Bypass {
		id |= bypassFlag
	}
	if h.Command {
		id |= commandFlag
	}
	binary.BigEndian.PutUint16(frame, id)
	binary.BigEndian.PutUint16(frame[2:], uint16(h.VCID)<<10|uint16(h.FrameBytes-1)%MaxFrameBytes)
	frame[4] = h.Sequence
	return HeaderBytes
}

// ParseHeader reads the header that frame begins with.
func ParseHeader(frame []byte) (Header, error) {
	if len(frame) < HeaderBytes {
		return Header{}, ErrShort
	}
	id := binary.BigEndian.Uint16(frame)
	h := Header{
		Bypass: id&bypassFlag != 0, Command: id&commandFlag != 0, SCID: id & MaxSCID, VCID: frame[2] >> 2,
		FrameBytes: int(binary.BigEndian.Uint16(frame[2:])%MaxFrameBytes) + 1, Sequence: frame[4],
	}
	if id&zeroBits != 0 || h.Command && !h.Bypass || h.FrameBytes <= HeaderBytes {
		return Header{}, ErrHeader
	}
	return h, nil
}

// Segment is the segment header, which takes one byte.
//
//	| last | first | MAP |
//	    1      1      6
type Segment struct {
	// First and Last say that the data begins a unit, and that it ends one.
	First, Last bool
	MAP         uint8
}

const (
	lastFlag  = 0x80
	firstFlag = 0x40
)

// ParseSegment reads a segment header. Every byte is one.
func ParseSegment(b byte) Segment {
	return Segment{First: b&firstFlag != 0, Last: b&lastFlag != 0, MAP: b & MaxMAP}
}

// Byte returns the header as it is sent.
func (s Segment) Byte() byte {
	b := s.MAP & MaxMAP
	if s.First {
		b |= firstFlag
	}
	if s.Last {
		b |= lastFlag
	}
	return b
}
