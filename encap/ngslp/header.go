// Package ngslp reads and writes the fields of Next Generation Space Link Protocol
// frames, in place, as the CCSDS draft of 2014 has them. Its ratified form, with
// another header, is package uslp. The header signals the insert zones; the other
// optional fields are configured:
//
//	| header | MC insert zone? | VC insert zone? | security header? | data field | security trailer? | OCF? | FECF? |
package ngslp

import (
	"encoding/binary"
	"errors"

	"spacegw/encap/internal/count"
)

// The sizes of frames and their fields.
const (
	MinHeaderBytes = 6 // with a count of no bytes
	MaxCountBytes  = 7
	OCFBytes       = 4
	MinFrameBytes  = 7 // an emergency command of one byte (section 2.1.1.1.4)
	MaxFrameBytes  = 1 << 16
	// PrefixBytes is what FrameBytes needs to see.
	PrefixBytes = 3
)

// The highest identifiers.
const (
	IdleVCID      = 63 // the virtual channel of idle frames
	MaxSCID       = 1<<13 - 1
	MaxSubchannel = 63
	// InFlight is the SCID use of data made after launch. The mission defines 0 to 2.
	InFlight = 3
)

// The reasons why bytes are not a frame.
var (
	ErrShort   = errors.New("too short for an NGSLP frame")
	ErrVersion = errors.New("not an NGSLP frame: the version is not 110")
	ErrLength  = errors.New("the NGSLP frame's length leaves no room for its header")
)

// Header is the transfer frame header (Figure 2-2).
//
//	| version 110 | destination | sub-channel | streaming | MC insert | VC insert |
//	       3             1             1            1           1           1
//	| frame bytes - 1 | VCID | SCID use | SCID | count bytes | count |
//	        16           6        2        13         3        0-56
type Header struct {
	Destination bool // SCID names the receiver, not the sender
	Subchannels bool // the data field begins with a Subchannel
	Streaming   bool // it has a pointer, and packets may run on into the next frame
	MCInsert    bool
	VCInsert    bool
	FrameBytes  int // the whole frame, FECF included
	VCID        uint8
	SCIDUse     uint8 // the mission phase in which the data was made
	SCID        uint16
	CountBytes  int
	Count       uint64
}

const version = 0b110

// The flags of byte 0.
const (
	vcInsertFlag = 1 << iota
	mcInsertFlag
	streamingFlag
	subchannelFlag
	destinationFlag
)

func flag(set bool, mask byte) byte {
	if set {
		return mask
	}
	return 0
}

var layout = count.Layout{LengthAt: 1, CountAt: MinHeaderBytes, ErrShort: ErrShort, ErrLength: ErrLength}

// Bytes returns the header's length.
func (h Header) Bytes() int { return MinHeaderBytes + h.CountBytes&MaxCountBytes }

// Put writes the header at the start of frame and returns its length. Each field
// is cut to its width, so Count wraps.
func (h Header) Put(frame []byte) int {
	frame[0] = version<<5 | flag(h.Destination, destinationFlag) | flag(h.Subchannels, subchannelFlag) |
		flag(h.Streaming, streamingFlag) | flag(h.MCInsert, mcInsertFlag) | flag(h.VCInsert, vcInsertFlag)
	frame[3] = h.VCID<<2 | h.SCIDUse&InFlight
	binary.BigEndian.PutUint16(frame[4:], h.SCID<<3|uint16(h.CountBytes&MaxCountBytes))
	layout.Put(frame, h.FrameBytes, h.CountBytes&MaxCountBytes, h.Count)
	return h.Bytes()
}

// ParseHeader reads the header that frame begins with. The rest need not follow:
// the caller compares FrameBytes with what it has.
func ParseHeader(frame []byte) (Header, error) {
	length, err := FrameBytes(frame)
	if err != nil {
		return Header{}, err
	}
	if len(frame) < MinHeaderBytes {
		return Header{}, ErrShort
	}
	h := Header{
		Destination: frame[0]&destinationFlag != 0,
		Subchannels: frame[0]&subchannelFlag != 0,
		Streaming:   frame[0]&streamingFlag != 0,
		MCInsert:    frame[0]&mcInsertFlag != 0,
		VCInsert:    frame[0]&vcInsertFlag != 0,
		FrameBytes:  length,
		VCID:        frame[3] >> 2,
		SCIDUse:     frame[3] & InFlight,
		SCID:        binary.BigEndian.Uint16(frame[4:]) >> 3,
		CountBytes:  int(frame[5] & MaxCountBytes),
	}
	if h.Count, err = layout.Count(frame, length, h.CountBytes); err != nil {
		return Header{}, err
	}
	return h, nil
}

// FrameBytes returns the length of the frame that begins with prefix. That may be
// one less than MinFrameBytes, since only the header is mandatory (section 2.1).
func FrameBytes(prefix []byte) (int, error) {
	switch {
	case len(prefix) < PrefixBytes:
		return 0, ErrShort
	case prefix[0]>>5 != version:
		return 0, ErrVersion
	}
	return layout.FrameBytes(prefix)
}
