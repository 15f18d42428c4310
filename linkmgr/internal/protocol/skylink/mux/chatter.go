package mux

import (
	"encoding/binary"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

const (
	ipv4Bytes = 20
	ipv6Bytes = 40

	protocolHopByHop = 0
	protocolUDP      = 17
	protocolICMPv6   = 58

	portMDNS  = 5353
	portLLMNR = 5355

	mldQuery           = 130
	mldReport          = 131
	mldDone            = 132
	routerSolicitation = 133
	mldReportV2        = 143
)

// WithoutChatter returns source less what hosts multicast unasked: mDNS, LLMNR, router
// solicitations and MLD. ARP and neighbour discovery pass.
func WithoutChatter(source session.Source, cargo session.Cargo, dropped status.Drops) session.Source {
	return &quietSource{source, cargo, dropped}
}

type quietSource struct {
	session.Source
	cargo   session.Cargo
	dropped status.Drops
}

func (s *quietSource) Next(now time.Time) []byte {
	for {
		packet := s.Source.Next(now)
		datagram := packet
		if s.cargo == session.Ethernet {
			datagram = datagramIn(packet)
		}
		if !isChatter(datagram) {
			return packet
		}
		s.dropped.Count("multicast_chatter")
	}
}

// datagramIn returns the IP datagram behind any VLAN tags, or nil.
func datagramIn(frame []byte) []byte {
	const typeVLAN, typeOuterVLAN, tagBytes = 0x8100, 0x88A8, 4
	for end := ethernetBytes; end <= len(frame); end += tagBytes {
		switch binary.BigEndian.Uint16(frame[end-2:]) {
		case typeVLAN, typeOuterVLAN:
		case typeIPv4, typeIPv6:
			return frame[end:]
		default:
			return nil
		}
	}
	return nil
}

func isChatter(datagram []byte) bool {
	protocol, body := multicastBody(datagram)
	if len(body) < 4 {
		return false
	}
	switch protocol {
	case protocolUDP:
		port := binary.BigEndian.Uint16(body[2:])
		return port == portMDNS || port == portLLMNR
	case protocolICMPv6:
		switch body[0] {
		case mldQuery, mldReport, mldDone, routerSolicitation, mldReportV2:
			return true
		}
	}
	return false
}

// multicastBody returns what follows the IP headers of a multicast datagram, or nil.
func multicastBody(d []byte) (protocol byte, body []byte) {
	var start int
	switch version := ipEtherType(d); {
	case version == typeIPv4 && d[16]>>4 == 0xE && binary.BigEndian.Uint16(d[6:])&0x1FFF == 0: // not a later fragment
		protocol, start = d[9], 4*int(d[0]&0x0F)
	case version == typeIPv6 && d[24] == 0xFF:
		if protocol, start = d[6], ipv6Bytes; protocol == protocolHopByHop && len(d) >= start+2 {
			protocol, start = d[start], start+8*(1+int(d[start+1]))
		}
	default:
		return 0, nil
	}
	return protocol, d[min(start, len(d)):]
}
