package packet

import (
	"encoding/binary"
	"math"
)

// Protocol is the protocol ID of an Encapsulation Packet.
type Protocol uint8

// The protocol IDs.
const (
	Idle            Protocol = 0
	LTP             Protocol = 1
	IP              Protocol = 2 // an IPE header, then a datagram (CCSDS 702.1-B)
	CFDP            Protocol = 3
	Bundle          Protocol = 4
	Extended        Protocol = 6 // named by the header's extension field
	MissionSpecific Protocol = 7
	// Ethernet has no registered ID. By spacegw's convention a mission-specific
	// packet holds one frame, without its FCS.
	Ethernet = MissionSpecific
)

// The IPE headers of uncompressed datagrams.
const (
	ipeIPv4 = 0x21
	ipeIPv6 = 0x57
)

const sizeCodeMask = 3

// Encapsulation is the header of an Encapsulation Packet. Its length field counts
// the whole packet.
//
//	| 111 | protocol (3) | 00 |
//	| 111 | protocol (3) | 01 | length (8) |
//	| 111 | protocol (3) | 10 | user (4) | extension (4) | length (16) |
//	| 111 | protocol (3) | 11 | user (4) | extension (4) | zero (16) | length (32) |
type Encapsulation struct {
	Protocol  Protocol
	User      uint8
	Extension uint8
	// HeaderBytes is 1, 2, 4 or 8. Append takes it as the least to use, so zero
	// gives the shortest header that will do.
	HeaderBytes int
}

func firstByte(p Protocol) byte               { return encapsulationVersion<<5 | byte(p&7)<<2 }
func encapsulationHeaderBytes(first byte) int { return 1 << (first & sizeCodeMask) }

// Append appends to dst the header of a packet with dataBytes of data.
func (e Encapsulation) Append(dst []byte, dataBytes int) []byte {
	first, second := firstByte(e.Protocol), e.User<<4|e.Extension&0xF
	brief := second == 0 && e.Protocol != Extended
	switch {
	case brief && e.HeaderBytes <= 1 && e.Protocol == Idle && dataBytes == 0:
		return append(dst, first)
	case brief && e.HeaderBytes <= 2 && dataBytes <= math.MaxUint8-2:
		return append(dst, first|1, byte(2+dataBytes))
	case e.HeaderBytes <= 4 && dataBytes <= math.MaxUint16-4:
		return binary.BigEndian.AppendUint16(append(dst, first|2, second), uint16(4+dataBytes))
	}
	return binary.BigEndian.AppendUint32(append(dst, first|3, second, 0, 0), uint32(8+dataBytes))
}

// ParseEncapsulation splits one whole Encapsulation Packet into header and data.
func ParseEncapsulation(packet []byte) (e Encapsulation, data []byte, err error) {
	if IsSpace(packet) {
		return e, nil, ErrVersion
	}
	if err := Check(packet); err != nil {
		return e, nil, err
	}
	e = Encapsulation{Protocol: Protocol(packet[0] >> 2 & 7), HeaderBytes: encapsulationHeaderBytes(packet[0])}
	if e.HeaderBytes >= 4 {
		e.User, e.Extension = packet[1]>>4, packet[1]&0xF
	}
	return e, packet[e.HeaderBytes:], nil
}

// AppendIPHeader appends to dst the encapsulation and IPE headers that go before
// a datagram. It fails if that is neither IPv4 nor IPv6.
func AppendIPHeader(dst, datagram []byte) (header []byte, ok bool) {
	ipe, ok := ipeOf(datagram)
	if !ok {
		return dst, false
	}
	return append(Encapsulation{Protocol: IP}.Append(dst, 1+len(datagram)), ipe), true
}

// Datagram returns the datagram in the data of a packet whose protocol is IP. It
// fails on anything but uncompressed IPv4 and IPv6.
func Datagram(data []byte) (datagram []byte, ok bool) {
	// An IPE header is a number of any length, so it may have leading zeros.
	for len(data) > 0 && data[0] == 0 {
		data = data[1:]
	}
	if len(data) == 0 {
		return nil, false
	}
	if ipe, ok := ipeOf(data[1:]); !ok || ipe != data[0] {
		return nil, false
	}
	return data[1:], true
}

func ipeOf(datagram []byte) (ipe byte, ok bool) {
	switch {
	case len(datagram) == 0:
		return 0, false
	case datagram[0]>>4 == 4:
		return ipeIPv4, true
	default:
		return ipeIPv6, datagram[0]>>4 == 6
	}
}

// FillIdle makes the whole of gap one idle Encapsulation Packet.
func FillIdle(gap []byte) {
	headerBytes := 8
	switch {
	case len(gap) == 0:
		return
	case len(gap) <= math.MaxUint8:
		headerBytes = min(len(gap), 2)
	case len(gap) <= math.MaxUint16:
		headerBytes = 4
	}
	Encapsulation{HeaderBytes: headerBytes}.Append(gap[:0], len(gap)-headerBytes)
	clear(gap[headerBytes:])
}
