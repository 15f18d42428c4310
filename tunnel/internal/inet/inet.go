// Package inet finds and edits the IP headers in a packet.
package inet

import (
	"encoding/binary"
	"math/bits"

	"spacegw/tunnel/internal/checksum"
)

// Protocol is an IP protocol number.
type Protocol uint8

// The protocols that this package tells apart.
const (
	TCP Protocol = 6
	UDP Protocol = 17

	hopByHop           Protocol = 0
	routing            Protocol = 43
	fragment           Protocol = 44
	destinationOptions Protocol = 60
)

// Header sizes without options.
const (
	EthernetBytes = 14
	IPv4Bytes     = 20
	IPv6Bytes     = 40
)

const (
	etherTypeIPv4        = 0x0800
	etherTypeIPv6        = 0x86DD
	etherTypeCustomerTag = 0x8100
	etherTypeServiceTag  = 0x88A8
	tagBytes             = 4

	ipv4FragmentMask = 0x3FFF // more fragments, and the offset
	ecnMask          = 3
)

var network = binary.BigEndian

// Headers says where the headers of a packet lie. Its methods take that packet.
type Headers struct {
	Network   int // offset of the IP header
	Transport int // offset of what follows IP and its options; 0 in a fragment
	Version   uint8
	Protocol  Protocol
}

// Parse reads an Ethernet frame with any number of VLAN tags, or a bare IP
// packet. It returns the zero Headers unless there is a whole IP header.
func Parse(packet []byte, ethernet bool) Headers {
	offset, version := 0, uint8(0)
	if ethernet {
		offset, version = skipEthernet(packet)
	} else if len(packet) > 0 {
		version = packet[0] >> 4
	}
	ip := packet[offset:]
	switch {
	case version == 4 && len(ip) >= IPv4Bytes && ip[0]>>4 == 4:
		return parseIPv4(ip, offset)
	case version == 6 && len(ip) >= IPv6Bytes && ip[0]>>4 == 6:
		return parseIPv6(ip, offset)
	}
	return Headers{}
}

func skipEthernet(frame []byte) (offset int, version uint8) {
	for offset = EthernetBytes; offset <= len(frame); offset += tagBytes {
		switch network.Uint16(frame[offset-2:]) {
		case etherTypeIPv4:
			return offset, 4
		case etherTypeIPv6:
			return offset, 6
		case etherTypeCustomerTag, etherTypeServiceTag:
		default:
			return 0, 0
		}
	}
	return 0, 0
}

func parseIPv4(ip []byte, offset int) Headers {
	length := int(ip[0]&0x0F) * 4
	if length < IPv4Bytes || length > len(ip) {
		return Headers{}
	}
	h := Headers{Network: offset, Version: 4, Protocol: Protocol(ip[9])}
	if network.Uint16(ip[6:])&ipv4FragmentMask == 0 {
		h.Transport = offset + length
	}
	return h
}

func parseIPv6(ip []byte, offset int) Headers {
	h := Headers{Network: offset, Version: 6, Protocol: Protocol(ip[6])}
	length := IPv6Bytes
	for h.Protocol == hopByHop || h.Protocol == routing || h.Protocol == destinationOptions {
		if length+2 > len(ip) {
			return h
		}
		h.Protocol = Protocol(ip[length])
		length += 8 + 8*int(ip[length+1])
	}
	if h.Protocol != fragment && length <= len(ip) {
		h.Transport = offset + length
	}
	return h
}

func (h Headers) addresses(packet []byte) []byte {
	if h.Version == 4 {
		return packet[h.Network+12 : h.Network+IPv4Bytes]
	}
	return packet[h.Network+8 : h.Network+IPv6Bytes]
}

// PseudoSum is the sum of an IP packet's pseudo-header, less its length field.
func (h Headers) PseudoSum(packet []byte) uint16 {
	return checksum.Sum(h.addresses(packet), uint16(h.Protocol))
}

// Intact reports whether the IP header gives the packet's exact length and, in
// IPv4, has the right checksum. It needs a Transport offset.
func (h Headers) Intact(packet []byte) bool {
	ip := packet[h.Network:]
	if h.Version == 6 {
		return int(network.Uint16(ip[4:])) == len(ip)-IPv6Bytes
	}
	return int(network.Uint16(ip[2:])) == len(ip) &&
		checksum.Sum(packet[h.Network:h.Transport], 0) == checksum.Valid
}

// Seal makes the packet Intact.
func (h Headers) Seal(packet []byte) {
	ip := packet[h.Network:]
	if h.Version == 6 {
		network.PutUint16(ip[4:], uint16(len(ip)-IPv6Bytes))
		return
	}
	network.PutUint16(ip[2:], uint16(len(ip)))
	network.PutUint16(ip[10:], 0)
	network.PutUint16(ip[10:], ^checksum.Sum(packet[h.Network:h.Transport], 0))
}

func (h Headers) trafficClass(packet []byte) uint8 {
	switch h.Version {
	case 4:
		return packet[h.Network+1]
	case 6:
		return uint8(network.Uint16(packet[h.Network:]) >> 4)
	}
	return 0
}

// DSCP is the packet's code point, 0 if it is not IP.
func (h Headers) DSCP(packet []byte) uint8 { return h.trafficClass(packet) >> 2 }

// ECNCapable reports whether the packet's sender heeds a congestion mark (RFC 3168).
func (h Headers) ECNCapable(packet []byte) bool { return h.trafficClass(packet)&ecnMask != 0 }

// MarkCongestion sets Congestion Experienced in an ECNCapable packet.
func (h Headers) MarkCongestion(packet []byte) {
	ip := packet[h.Network:]
	if h.Version == 6 {
		ip[1] |= ecnMask << 4
		return
	}
	// Updating (RFC 1624), unlike recomputing, leaves a wrong checksum wrong.
	added := uint16(^ip[1] & ecnMask)
	ip[1] |= ecnMask
	network.PutUint16(ip[10:], ^checksum.Add(^network.Uint16(ip[10:]), added))
}

// FlowHash is the same for all packets of a flow: those with the same addresses,
// protocol and ports, or, outside IP, with the same Ethernet header.
func (h Headers) FlowHash(packet []byte, seed uint64) uint32 {
	if h.Version == 0 {
		var header [16]byte
		copy(header[:EthernetBytes], packet)
		return uint32(mix(mix(seed, network.Uint64(header[:])), network.Uint64(header[8:])))
	}
	hash := seed
	for rest := h.addresses(packet); len(rest) >= 8; rest = rest[8:] {
		hash = mix(hash, network.Uint64(rest))
	}
	var ports uint32
	if (h.Protocol == TCP || h.Protocol == UDP) && h.Transport != 0 && h.Transport+4 <= len(packet) {
		ports = network.Uint32(packet[h.Transport:])
	}
	return uint32(mix(hash, uint64(ports)<<8|uint64(h.Protocol)))
}

func mix(hash, word uint64) uint64 {
	const goldenRatio = 0x9E3779B97F4A7C15
	high, low := bits.Mul64(hash^word, goldenRatio)
	return high ^ low
}
