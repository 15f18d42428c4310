// Package uslp reads and writes the fields of Unified Space Data Link Protocol
// frames (CCSDS 732.1-B), in place. Of the optional fields only the OCF is signalled:
//
//	| header | insert zone? | security header? | data header | data zone | security trailer? | OCF? | FECF? |
//
// A truncated frame is four bytes of header, a data header and a data zone.
package uslp

import (
	"encoding/binary"
	"errors"

	"spacegw/encap/internal/count"
)

// The sizes of frames and their fields.
const (
	TruncatedHeaderBytes = 4
	MinHeaderBytes       = 7 // with a count of no bytes
	MaxCountBytes        = 7
	OCFBytes             = 4
	MinTruncatedBytes    = 6
	MaxTruncatedBytes    = 32
	MaxFrameBytes        = 1 << 16
	// PrefixBytes is what FrameBytes needs to see.
	PrefixBytes = 6
)

// The highest identifiers.
const (
	IdleVCID = 63 // the virtual channel of idle frames
	MaxMAP   = 15
)

// The reasons why bytes are not a frame.
var (
	ErrShort   = errors.New("too short for a USLP frame")
	ErrVersion = errors.New("not a USLP frame: the version is not 1100")
	ErrLength  = errors.New("the USLP frame's length leaves no room for its header")
	// ErrTruncated comes from FrameBytes: such a frame's length is configured.
	ErrTruncated = errors.New("a truncated USLP frame does not give its length")
)

// Header is the primary header. That of a truncated frame is the first row.
//
//	| version 1100 | SCID | destination | VCID | MAP | truncated |
//	       4          16         1         6      4        1
//	| frame bytes - 1 | bypass | command | spare | OCF | count bytes | count |
//	        16            1         1        2      1         3        0-56
type Header struct {
	SCID        uint16
	Destination bool // SCID names the receiver, not the sender
	VCID        uint8
	MAP         uint8
	Truncated   bool

	FrameBytes int  // the whole frame, FECF included
	Bypass     bool // expedited, not sequence-controlled
	Command    bool // the data is a command to the link protocol
	OCF        bool
	CountBytes int
	Count      uint64
}

const (
	version         = 0xC
	destinationFlag = 1 << 11 // of the first word
	truncatedFlag   = 1
	bypassFlag      = 0x80 // of byte 6
	commandFlag     = 0x40
	ocfFlag         = 0x08
)

var layout = count.Layout{LengthAt: 4, CountAt: MinHeaderBytes, ErrShort: ErrShort, ErrLength: ErrLength}

// Bytes returns the header's length.
func (h Header) Bytes() int {
	if h.Truncated {
		return TruncatedHeaderBytes
	}
	return MinHeaderBytes + h.CountBytes&MaxCountBytes
}

// Put writes the header at the start of frame and returns its length. Each field
// is cut to its width, so Count wraps.
func (h Header) Put(frame []byte) int {
	word := version<<28 | uint32(h.SCID)<<12 | uint32(h.VCID&IdleVCID)<<5 | uint32(h.MAP&MaxMAP)<<1
	if h.Destination {
		word |= destinationFlag
	}
	if h.Truncated {
		binary.BigEndian.PutUint32(frame, word|truncatedFlag)
		return TruncatedHeaderBytes
	}
	flags := byte(h.CountBytes & MaxCountBytes)
	if h.Bypass {
		flags |= bypassFlag
	}
	if h.Command {
		flags |= commandFlag
	}
	if h.OCF {
		flags |= ocfFlag
	}
	binary.BigEndian.PutUint32(frame, word)
	frame[6] = flags
	layout.Put(frame, h.FrameBytes, h.CountBytes&MaxCountBytes, h.Count)
	return h.Bytes()
}

// ParseHeader reads the header that frame begins with. The rest need not follow:
// the caller compares FrameBytes, which is 0 if Truncated, with what it has.
func ParseHeader(frame []byte) (Header, error) {
	length, err := FrameBytes(frame)
	if err != nil && !errors.Is(err, ErrTruncated) {
		return Header{}, err
	}
	word := binary.BigEndian.Uint32(frame)
	h := Header{
		SCID:        uint16(word >> 12),
		Destination: word&destinationFlag != 0,
		VCID:        uint8(word>>5) & IdleVCID,
		MAP:         uint8(word>>1) & MaxMAP,
		Truncated:   word&truncatedFlag != 0,
		FrameBytes:  length,
	}
	if h.Truncated {
		return h, nil
	}
	if len(frame) < MinHeaderBytes {
		return Header{}, ErrShort
	}
	flags := frame[6]
	h.Bypass, h.Command, h.OCF = flags&bypassFlag != 0, flags&commandFlag != 0, flags&ocfFlag != 0
	h.CountBytes = int(flags & MaxCountBytes)
	if h.Count, err = layout.Count(frame, length, h.CountBytes); err != nil {
		return Header{}, err
	}
	return h, nil
}

// FrameBytes returns the length of the frame that begins with prefix.
func FrameBytes(prefix []byte) (int, error) {
	switch {
	case len(prefix) < TruncatedHeaderBytes:
		return 0, ErrShort
	case prefix[0]>>4 != version:
		return 0, ErrVersion
	case prefix[3]&truncatedFlag != 0:
		return 0, ErrTruncated
	}
	return layout.FrameBytes(prefix)
}
