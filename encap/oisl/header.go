package oisl

import (
	"encoding/binary"

	"spacegw/encap/internal/crc"
)

// FrameNumber is a TXFN or RXFN. It wraps at 65536.
type FrameNumber uint16

// FrameType says what a payload holds.
type FrameType uint8

// The frame types of Table 2-9. The fourth value is reserved.
const (
	Idle FrameType = iota
	Data
	Management
)

// String returns the type's name in the standard, in lower case.
func (t FrameType) String() string { return [...]string{"idle", "data", "mgmt", "reserved"}[t&3] }

// Timestamp is a time within the GPS minute.
type Timestamp struct {
	Seconds     uint8  // TOD_SECONDS, 0 to 59
	Picoseconds uint64 // TX_TS, below 1e12
}

// FCCH is one message of the fast control channel (section 2.6.3.3.5).
type FCCH struct {
	Opcode  uint8 // 4 bits
	Payload uint16
}

// NoFCCH is the message that a frame carries when none is waiting.
func NoFCCH() FCCH { return FCCH{Opcode: 0xF, Payload: 0xFFFF} }

// Header is a frame's header (Tables 2-9 and 2-10). Fields are stored low byte
// first, the CRC-16 high byte first, and reserved bits are ones.
//
//	0-1 TXFN   2-3 RXFN   4 1111 ACK ACK-valid FRAME_TYPE(2)   5-9 TX_TS
//	10 11 TOD_SECONDS(6)   11 1 TS-applies(3) FCCH_OPCODE(4)   12-13 FCCH_PL   14-15 CRC-16
type Header struct {
	TXFN FrameNumber
	// RXFN is the frame that Ack accepts or refuses. Both count only with AckValid.
	RXFN     FrameNumber
	AckValid bool
	Ack      bool
	Type     FrameType
	// Sent is when a frame left: this one, or the one SentApplies (1 to 7) before it.
	Sent        Timestamp
	SentApplies uint8
	FCCH        FCCH
}

const (
	ackValidBit = 1 << 2
	ackBit      = 1 << 3
	headerCRCAt = HeaderBytes - 2
)

// Put writes the header and its CRC-16 over the first HeaderBytes of frame.
// Fields are cut to their width.
func (h *Header) Put(frame []byte) {
	b := (*[HeaderBytes]byte)(frame)
	binary.LittleEndian.PutUint16(b[0:], uint16(h.TXFN))
	binary.LittleEndian.PutUint16(b[2:], uint16(h.RXFN))
	b[4] = 0xF0 | byte(h.Type)&3
	if h.AckValid {
		b[4] |= ackValidBit
	}
	if h.Ack {
		b[4] |= ackBit
	}
	binary.LittleEndian.PutUint32(b[5:], uint32(h.Sent.Picoseconds))
	b[9] = byte(h.Sent.Picoseconds >> 32)
	b[10] = 0xC0 | h.Sent.Seconds
	b[11] = 0x80 | h.SentApplies<<4 | h.FCCH.Opcode&0xF
	binary.LittleEndian.PutUint16(b[12:], h.FCCH.Payload)
	binary.BigEndian.PutUint16(b[headerCRCAt:], crc.OISL16.Sum(b[:headerCRCAt]))
}

// ParseHeader reads the header at the start of frame. It fails if frame is too
// short or the CRC-16 is wrong, and on sixteen zeros, which pass that CRC but are
// what a dead line gives. Reserved bits are otherwise ignored.
func ParseHeader(frame []byte) (h Header, ok bool) {
	if len(frame) < HeaderBytes {
		return h, false
	}
	b := (*[HeaderBytes]byte)(frame)
	if binary.BigEndian.Uint16(b[headerCRCAt:]) != crc.OISL16.Sum(b[:headerCRCAt]) || *b == [HeaderBytes]byte{} {
		return h, false
	}
	return Header{
		TXFN:        FrameNumber(binary.LittleEndian.Uint16(b[0:])),
		RXFN:        FrameNumber(binary.LittleEndian.Uint16(b[2:])),
		AckValid:    b[4]&ackValidBit != 0,
		Ack:         b[4]&ackBit != 0,
		Type:        FrameType(b[4] & 3),
		Sent:        Timestamp{Seconds: b[10] & 0x3F, Picoseconds: binary.LittleEndian.Uint64(b[5:]) & (1<<40 - 1)},
		SentApplies: b[11] >> 4 & 7,
		FCCH:        FCCH{Opcode: b[11] & 0xF, Payload: binary.LittleEndian.Uint16(b[12:])},
	}, true
}
