package hold

import (
	"bytes"
	"encoding/binary"
	"net/netip"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

// A host whose neighbour stops answering forgets it, and then drops what is meant for it.
// So the far side's answers to ARP (RFC 826) and to neighbour discovery (RFC 4861) are
// remembered, and given in its name while the link is down.

const (
	maxNeighbours = 4096
	macBytes      = 6
	tagBytes      = 4
	arpBytes      = 28
	ipv6Bytes     = 40

	routerFlag, solicitedFlag, overrideFlag = 0x80, 0x40, 0x20
)

// arpOverEthernet begins an ARP packet for IPv4, up to the low byte of its operation.
var arpOverEthernet = []byte{0, 1, 8, 0, macBytes, 4, 0}

type neighbourKey struct {
	vlans   uint32 // the IDs of up to two tags
	address netip.Addr
}

type neighbour struct {
	mac    [macBytes]byte
	router bool
}

type neighbours map[neighbourKey]neighbour

// discovery is an ARP packet, or a neighbour solicitation or advertisement.
type discovery struct {
	header  []byte // Ethernet's, with its tags
	vlans   uint32
	request bool
	// sender is the address of the frame's source, and target the one that a request asks for.
	sender, target netip.Addr
	neighbour      // the sender
}

func parseDiscovery(frame []byte) (d discovery, ok bool) {
	for at := 2 * macBytes; at+tagBytes <= len(frame); at += tagBytes {
		switch etherType := layers.EthernetType(binary.BigEndian.Uint16(frame[at:])); etherType {
		case layers.EthernetTypeDot1Q, layers.EthernetTypeQinQ:
			d.vlans = d.vlans<<12 | uint32(binary.BigEndian.Uint16(frame[at+2:])&0xFFF)
		case layers.EthernetTypeARP:
			d.header = frame[:at+2]
			ok = d.parseARP(frame[at+2:])
			return d, ok
		case layers.EthernetTypeIPv6:
			d.header = frame[:at+2]
			ok = d.parseIPv6(frame[at+2:])
			return d, ok
		default:
			return d, false
		}
	}
	return d, false
}

func (d *discovery) parseARP(p []byte) bool {
	if len(p) < arpBytes || !bytes.HasPrefix(p, arpOverEthernet) {
		return false
	}
	d.request, d.mac = p[7] == layers.ARPRequest, [macBytes]byte(p[8:])
	d.sender, d.target = netip.AddrFrom4([4]byte(p[14:])), netip.AddrFrom4([4]byte(p[24:]))
	return true
}

func (d *discovery) parseIPv6(p []byte) bool {
	const messageBytes, onLink = 24, 255
	if len(p) < ipv6Bytes+messageBytes || layers.IPProtocol(p[6]) != layers.IPProtocolICMPv6 || p[7] != onLink {
		return false
	}
	message := p[ipv6Bytes:]
	d.mac, d.target = [macBytes]byte(d.header[macBytes:]), netip.AddrFrom16([16]byte(message[8:]))
	switch message[0] {
	case layers.ICMPv6TypeNeighborSolicitation:
		d.request, d.sender = true, netip.AddrFrom16([16]byte(p[8:]))
	case layers.ICMPv6TypeNeighborAdvertisement:
		d.sender, d.router = d.target, message[4]&routerFlag != 0
	default:
		return false
	}
	return true
}

// learn looks at a frame from the far side.
func (n neighbours) learn(frame []byte) {
	d, ok := parseDiscovery(frame)
	if !ok || d.sender.IsUnspecified() {
		return
	}
	key := neighbourKey{d.vlans, d.sender}
	before, known := n[key]
	if d.request {
		// A solicitation does not tell. A host drops its routes through a neighbour that denies being a router.
		d.router = before.router || !known
	}
	if !known && len(n) == maxNeighbours {
		for other := range n {
			delete(n, other)
			break
		}
	}
	n[key] = d.neighbour
}

// answer looks at a frame from this side. A request gets a reply if its target is known,
// unless it only announces or tests the sender's own address.
func (n neighbours) answer(frame []byte) (reply []byte, isDiscovery bool) {
	d, ok := parseDiscovery(frame)
	if !ok {
		return nil, false
	}
	delete(n, neighbourKey{d.vlans, d.sender}) // it has moved to this side
	far, known := n[neighbourKey{d.vlans, d.target}]
	if !known || !d.request || d.sender.IsUnspecified() {
		return nil, true
	}
	reply = bytes.Join([][]byte{d.mac[:], far.mac[:], d.header[2*macBytes:]}, nil)
	if d.target.Is4() {
		return bytes.Join([][]byte{reply, arpOverEthernet, {layers.ARPReply}, far.mac[:], d.target.AsSlice(), d.mac[:], d.sender.AsSlice()}, nil), true
	}
	return append(reply, advertisement(d, far)...), true
}

// advertisement is the IPv6 packet that answers a solicitation.
func advertisement(request discovery, far neighbour) []byte {
	ip := &layers.IPv6{Version: 6, NextHeader: layers.IPProtocolICMPv6, HopLimit: 255, SrcIP: request.target.AsSlice(), DstIP: request.sender.AsSlice()}
	icmp := &layers.ICMPv6{TypeCode: layers.CreateICMPv6TypeCode(layers.ICMPv6TypeNeighborAdvertisement, 0)}
	message := &layers.ICMPv6NeighborAdvertisement{
		Flags: solicitedFlag | overrideFlag, TargetAddress: ip.SrcIP, Options: layers.ICMPv6Options{{Type: layers.ICMPv6OptTargetAddress, Data: far.mac[:]}},
	}
	if far.router {
		message.Flags |= routerFlag
	}
	// Neither can fail on an IPv6 header with addresses of the right length.
	out := gopacket.NewSerializeBuffer()
	_ = icmp.SetNetworkLayerForChecksum(ip)
	_ = gopacket.SerializeLayers(out, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, ip, icmp, message)
	return out.Bytes()
}
