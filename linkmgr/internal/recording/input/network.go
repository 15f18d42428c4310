package input

import (
	"encoding/binary"

	"github.com/google/gopacket/layers"
)

// LinkType is a number from tcpdump.org's list of link-layer header types.
type LinkType uint16

// Ethernet is the link type of Ethernet frames.
const Ethernet LinkType = 1

const (
	bsdLoopback, openBSDLoopback LinkType = 0, 108
	rawIP, rawIPv4, rawIPv6      LinkType = 101, 228, 229
	linuxRawIP                   LinkType = 12
	cooked, cooked2              LinkType = 113, 276 // `tcpdump -i any`
	firstPrivate, lastPrivate    LinkType = 147, 162 // `spacegw capture` uses these

	// EthernetHeaderBytes is the length of two addresses and a type.
	EthernetHeaderBytes = 14
	ipv4HeaderBytes     = 20
	ipv6HeaderBytes     = 40
)

// Network returns what follows a packet's link-layer header, and its EtherType.
// It fails if the link type is unknown, or the packet too short.
func (p Packet) Network() (payload []byte, kind layers.EthernetType, ok bool) {
	typeAt, start := -1, 0
	switch p.LinkType {
	case Ethernet:
		typeAt, start = 12, EthernetHeaderBytes
	case cooked:
		typeAt, start = 14, 16
	case cooked2:
		typeAt, start = 0, 20
	case bsdLoopback, openBSDLoopback:
		start = 4
	case rawIP, linuxRawIP, rawIPv4, rawIPv6:
	default:
		return nil, 0, false
	}
	if len(p.Data) <= start {
		return nil, 0, false
	}
	if payload = p.Data[start:]; typeAt < 0 {
		return payload, EtherTypeOf(payload), true
	}
	kind = layers.EthernetType(binary.BigEndian.Uint16(p.Data[typeAt:]))
	for (kind == layers.EthernetTypeDot1Q || kind == layers.EthernetTypeQinQ) && len(payload) > 4 {
		kind, payload = layers.EthernetType(binary.BigEndian.Uint16(payload[2:])), payload[4:]
	}
	return payload, kind, true
}

// EtherTypeOf returns the EtherType of an IP datagram.
func EtherTypeOf(datagram []byte) layers.EthernetType {
	if len(datagram) > 0 && datagram[0]>>4 == 6 {
		return layers.EthernetTypeIPv6
	}
	return layers.EthernetTypeIPv4
}

// Datagram returns a packet's IP datagram, without a short frame's padding, or nil.
func (p Packet) Datagram() []byte {
	payload, kind, _ := p.Network()
	var length int
	switch {
	case kind == layers.EthernetTypeIPv4 && len(payload) >= ipv4HeaderBytes && payload[0]>>4 == 4:
		length = int(binary.BigEndian.Uint16(payload[2:]))
	case kind == layers.EthernetTypeIPv6 && len(payload) >= ipv6HeaderBytes && payload[0]>>4 == 6:
		length = ipv6HeaderBytes + int(binary.BigEndian.Uint16(payload[4:]))
	default:
		return nil
	}
	if length < ipv4HeaderBytes { // segmentation offload leaves it 0
		return payload
	}
	return payload[:min(length, len(payload))]
}
