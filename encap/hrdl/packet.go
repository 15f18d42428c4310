package hrdl

import (
	"encoding/binary"

	"spacegw/encap"
	"spacegw/encap/packet"
)

// The sizes of a packet's parts.
const (
	HeaderBytes    = packet.SpaceHeaderBytes + 10
	CheckwordBytes = 2
)

// MaxAPID is the highest APID that is not reserved (Table 3.3-2).
const MaxAPID packet.APID = 2031

// TimeID says what a packet's time means.
type TimeID uint8

// The time IDs.
const (
	NoTime TimeID = iota
	CreationTime
	TimeTag
)

// Header is a packet's primary header, whose Command flag marks a payload's packet,
// and the station's secondary header (Figure 3.3-4):
//
//	| coarse time (32) | fine time (8) | time ID (2) | checkword | ZOE | type (4) | packet ID (32) |
type Header struct {
	packet.SpaceHeader
	GPSSeconds uint32
	Fine       uint8 // in 1/256 s
	TimeID     TimeID
	Checkword  bool // the packet ends in one
	ZOE        bool // recorded in the zone of exclusion
	Type       uint8
	ID         uint32
}

const (
	checkwordFlag = 0x20
	zoeFlag       = 0x10
)

// Append appends both headers to dst.
func (h Header) Append(dst []byte) []byte {
	flags := byte(h.TimeID)<<6 | h.Type&0xF
	if h.Checkword {
		flags |= checkwordFlag
	}
	if h.ZOE {
		flags |= zoeFlag
	}
	dst = binary.BigEndian.AppendUint32(h.SpaceHeader.Append(dst), h.GPSSeconds)
	return binary.BigEndian.AppendUint32(append(dst, h.Fine, flags), h.ID)
}

// Checkword sums the 16-bit words of a packet before its checkword. Carries are lost.
func Checkword(words []byte) uint16 {
	// Four lanes of 16 bits, in two sums that leave each lane room for its carries.
	const lanes = 0x0000FFFF0000FFFF
	var even, odd uint64
	for ; len(words) >= 8; words = words[8:] {
		word := binary.BigEndian.Uint64(words)
		even, odd = even+word&lanes, odd+word>>16&lanes
	}
	sum := uint16(even) + uint16(even>>32) + uint16(odd) + uint16(odd>>32)
	for ; len(words) >= 2; words = words[2:] {
		sum += binary.BigEndian.Uint16(words)
	}
	return sum
}

// ParsePacket returns a packet's headers and user data. It returns a breach instead if
// the packet is not whole: its version, its length field or its checkword is wrong.
// Without a secondary header, all that follows the primary one is user data.
func ParsePacket(whole []byte) (h Header, user []byte, wrong *encap.Breach) {
	var err error
	if h.SpaceHeader, err = packet.ParseSpaceHeader(whole); err != nil {
		return h, nil, breach(rulePrimaryHeader, "%d bytes that do not begin with a primary header of version 1", len(whole))
	}
	if stated := packet.SpaceHeaderBytes + h.DataBytes; stated != len(whole) {
		return h, nil, breach(rulePrimaryHeader, "a packet of %d bytes whose length field says %d", len(whole), stated)
	}
	if !h.Secondary || len(whole) < HeaderBytes {
		return h, whole[packet.SpaceHeaderBytes:], nil
	}
	flags := whole[11]
	h.GPSSeconds, h.Fine, h.ID = binary.BigEndian.Uint32(whole[6:]), whole[10], binary.BigEndian.Uint32(whole[12:])
	h.TimeID, h.Checkword, h.ZOE, h.Type = TimeID(flags>>6), flags&checkwordFlag != 0, flags&zoeFlag != 0, flags&0xF
	if !h.Checkword {
		return h, whole[HeaderBytes:], nil
	}
	end := len(whole) - CheckwordBytes
	if end < HeaderBytes || end%2 != 0 {
		return h, nil, checkPacketSize(len(whole))
	}
	if stated, sum := binary.BigEndian.Uint16(whole[end:]), Checkword(whole[:end]); stated != sum {
		return h, nil, breach(ruleSecondaryHeader, "a checkword of %04x where the words sum to %04x", stated, sum)
	}
	return h, whole[HeaderBytes:end], nil
}

// Check returns the first rule that a whole packet with this header breaks, or nil.
func (h Header) Check() *encap.Breach {
	switch wrongSize := checkPacketSize(packet.SpaceHeaderBytes + h.DataBytes); {
	case wrongSize != nil:
		return wrongSize
	case h.APID > MaxAPID:
		return breach(rulePrimaryHeader, "APID %d is reserved; the highest is %d", h.APID, MaxAPID)
	case !h.Secondary:
		return breach(ruleSecondaryHeader, "a packet without a secondary header")
	}
	return nil
}

func checkPacketSize(packetBytes int) *encap.Breach {
	if packetBytes%2 != 0 || packetBytes < MinPacketBytes || packetBytes > MaxFrameBytes {
		return breach(rulePacketSize, "a packet of %d bytes; it must have an even number from %d to %d",
			packetBytes, MinPacketBytes, MaxFrameBytes)
	}
	return nil
}
