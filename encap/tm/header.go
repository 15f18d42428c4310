// Package tm reads and writes the headers of TM transfer frames (CCSDS 132.0-B), in
// place. All frames of a link have one length. Flags tell of the secondary header and
// the OCF, but not of the other optional fields:
//
//	| header | secondary header? | security header? | data | security trailer? | OCF? | FECF? |
package tm

import (
	"encoding/binary"
	"errors"

	"spacegw/encap/packet"
)

// The limits of the format.
const (
	HeaderBytes       = 6
	MaxSecondaryBytes = 64 // with its first byte
	MaxFrameBytes     = 2048
	MaxSCID           = 1<<10 - 1
	MaxVCID           = 7
)

// OnlyIdle is the Pointer of a frame that holds only idle data. No channel is reserved for those.
const OnlyIdle = 0x7FE

// The reasons why bytes are not a frame.
var (
	ErrShort   = errors.New("too short for a TM frame")
	ErrVersion = errors.New("not a TM frame: the version is not 00")
)

// Header is the primary header, and the length of the secondary one.
//
//	| version 00 | SCID | VCID | OCF | master count | count | secondary | sync | order | length ID | pointer |
//	      2         10      3     1         8           8         1        1       1         2         11
//
//	| version 00 | length - 1 | the mission's own |
//	      2            6
type Header struct {
	SCID uint16
	VCID uint8
	OCF  bool
	// MasterCount counts the spacecraft's frames, and Count those of the virtual channel.
	MasterCount, Count uint8
	// Opaque is the synchronisation flag: the data is not packets, and OrderFlag and
	// Pointer are the mission's to define.
	Opaque, OrderFlag bool
	// Pointer is the offset in the data of the first packet that begins there,
	// packet.NoStart or OnlyIdle.
	Pointer int
	// SecondaryBytes is the whole length of the secondary header, or 0 if there is none.
	SecondaryBytes int
}

const (
	secondaryFlag = 0x8000
	syncFlag      = 0x4000
	orderFlag     = 0x2000
	unsegmented   = 0x1800 // is sent, and not checked: real spacecraft send other values
	pointerOnes   = 0x07FF
)

// Put writes the header and the secondary header's first byte at the start of frame, and
// returns the length of both headers. Each field is cut to its width.
func (h Header) Put(frame []byte) int {
	id, status := h.SCID&MaxSCID<<4|uint16(h.VCID&MaxVCID)<<1, uint16(unsegmented)
	if h.OCF {
		id |= 1
	}
	if h.Opaque {
		status |= syncFlag
	}
	if h.OrderFlag {
		status |= orderFlag
	}
	if h.SecondaryBytes > 0 {
		status |= secondaryFlag
		frame[HeaderBytes] = byte(h.SecondaryBytes-1) % MaxSecondaryBytes
	}
	if status |= uint16(h.Pointer) & pointerOnes; h.Pointer == packet.NoStart {
		status |= pointerOnes
	}
	binary.BigEndian.PutUint16(frame, id)
	frame[2], frame[3] = h.MasterCount, h.Count
	binary.BigEndian.PutUint16(frame[4:], status)
	return HeaderBytes + h.SecondaryBytes
}

// ParseHeader reads the header that frame begins with. Of a secondary header it needs
// only the first byte, so the caller must check that the rest is there.
func ParseHeader(frame []byte) (Header, error) {
	if len(frame) < HeaderBytes {
		return Header{}, ErrShort
	}
	if frame[0]>>6 != 0 {
		return Header{}, ErrVersion
	}
	id, status := binary.BigEndian.Uint16(frame), binary.BigEndian.Uint16(frame[4:])
	h := Header{
		SCID: id >> 4, VCID: uint8(id>>1) & MaxVCID, OCF: id&1 != 0, MasterCount: frame[2], Count: frame[3],
		Opaque: status&syncFlag != 0, OrderFlag: status&orderFlag != 0, Pointer: int(status & pointerOnes),
	}
	if h.Pointer == pointerOnes {
		h.Pointer = packet.NoStart
	}
	if status&secondaryFlag != 0 {
		if len(frame) == HeaderBytes {
			return Header{}, ErrShort
		}
		h.SecondaryBytes = int(frame[HeaderBytes]%MaxSecondaryBytes) + 1
	}
	return h, nil
}
