package packet

import "encoding/binary"

// The sizes of a Space Packet, which has at least one byte of data.
const (
	SpaceHeaderBytes = 6
	MinSpaceBytes    = SpaceHeaderBytes + 1
	MaxSpaceBytes    = SpaceHeaderBytes + 1<<16
)

// APID is an application process identifier, of 11 bits.
type APID uint16

// IdleAPID marks a Space Packet that only fills room. It is the highest APID.
const IdleAPID APID = 0x7FF

// CountModulus is where the sequence count of an APID wraps.
const CountModulus = 1 << 14

// Segment is a packet's place in a group: its sequence flags.
type Segment uint8

// The sequence flags.
const (
	MiddleSegment Segment = iota
	FirstSegment
	LastSegment
	Unsegmented
)

// SpaceHeader is the primary header of a Space Packet.
//
//	| version 000 | type | secondary | APID | segment | count | data bytes - 1 |
//	       3         1         1        11       2       14          16
type SpaceHeader struct {
	Command   bool // a telecommand, not telemetry
	Secondary bool // the data begins with a secondary header
	APID      APID
	Segment   Segment
	Count     uint16
	DataBytes int // what follows this header: 1 to 65536
}

const (
	commandFlag   = 1 << 12
	secondaryFlag = 1 << 11
)

// ParseSpaceHeader reads the header that b begins with. The data need not follow.
func ParseSpaceHeader(b []byte) (SpaceHeader, error) {
	if len(b) < SpaceHeaderBytes {
		return SpaceHeader{}, ErrShort
	}
	if !IsSpace(b) {
		return SpaceHeader{}, ErrVersion
	}
	identity, sequence := binary.BigEndian.Uint16(b), binary.BigEndian.Uint16(b[2:])
	return SpaceHeader{
		Command:   identity&commandFlag != 0,
		Secondary: identity&secondaryFlag != 0,
		APID:      APID(identity) & IdleAPID,
		Segment:   Segment(sequence / CountModulus),
		Count:     sequence % CountModulus,
		DataBytes: int(binary.BigEndian.Uint16(b[4:])) + 1,
	}, nil
}

// Append appends the header to dst. Each field is cut to its width, so Count wraps.
func (h SpaceHeader) Append(dst []byte) []byte {
	identity := uint16(h.APID & IdleAPID)
	if h.Command {
		identity |= commandFlag
	}
	if h.Secondary {
		identity |= secondaryFlag
	}
	dst = binary.BigEndian.AppendUint16(dst, identity)
	dst = binary.BigEndian.AppendUint16(dst, uint16(h.Segment)*CountModulus|h.Count%CountModulus)
	return binary.BigEndian.AppendUint16(dst, uint16(h.DataBytes-1))
}
