// Package aos reads and writes the fields of AOS transfer frames (CCSDS 732.0-B),
// in place. All frames of a link have one length, and no flag tells which of the
// optional fields they have:
//
//	| header | FHEC? | insert zone? | security header? | data field | security trailer? | OCF? | FECF? |
//
// The data field is an M_PDU of packets, a B_PDU of bits, or fill.
package aos

import (
	"encoding/binary"
	"errors"
)

// The sizes of the fixed fields.
const (
	HeaderBytes = 6
	FHECBytes   = 2
	OCFBytes    = 4
)

// IdleVCID is the virtual channel of fill frames, and the highest.
const IdleVCID = 63

// The reasons why bytes are not a frame.
var (
	ErrShort   = errors.New("too short for an AOS frame")
	ErrVersion = errors.New("not an AOS frame: the version is not 01")
)

// Header is the primary header.
//
//	| version 01 | SCID | VCID | count | replay | cycle in use | extension | cycle |
//	      2         8      6      24       1           1             2         4
type Header struct {
	SCID uint8
	// SCIDExtension is two more high bits of the ID, from issue 5 of the standard on. Before, they were spare.
	SCIDExtension uint8
	VCID          uint8
	// Count has 24 bits, or with Cycle 28, of which the cycle field holds the top four.
	Count  uint32
	Cycle  bool
	Replay bool
}

const (
	version    = 1
	countBits  = 24
	cycleBits  = 4
	cycleMask  = 1<<cycleBits - 1
	replayFlag = 0x80
	cycleFlag  = 0x40
)

// CountBits returns the width of Count.
func (h Header) CountBits() int {
	if h.Cycle {
		return countBits + cycleBits
	}
	return countBits
}

// Put writes the header at the start of frame and returns HeaderBytes. Each field
// is cut to its width, so Count wraps.
func (h Header) Put(frame []byte) int {
	signalling := uint32(h.SCIDExtension&3) << cycleBits
	if h.Replay {
		signalling |= replayFlag
	}
	if h.Cycle {
		signalling |= cycleFlag | h.Count>>countBits&cycleMask
	}
	binary.BigEndian.PutUint16(frame, version<<14|uint16(h.SCID)<<6|uint16(h.VCID&IdleVCID))
	binary.BigEndian.PutUint32(frame[2:], h.Count<<8|signalling)
	return HeaderBytes
}

// ParseHeader reads the header that frame begins with.
func ParseHeader(frame []byte) (Header, error) {
	if len(frame) < HeaderBytes {
		return Header{}, ErrShort
	}
	if frame[0]>>6 != version {
		return Header{}, ErrVersion
	}
	signalling := frame[5]
	h := Header{
		SCID:          uint8(binary.BigEndian.Uint16(frame) >> 6),
		SCIDExtension: signalling >> cycleBits & 3,
		VCID:          frame[1] & IdleVCID,
		Count:         binary.BigEndian.Uint32(frame[2:]) >> 8,
		Cycle:         signalling&cycleFlag != 0,
		Replay:        signalling&replayFlag != 0,
	}
	if h.Cycle {
		h.Count |= uint32(signalling&cycleMask) << countBits
	}
	return h, nil
}
