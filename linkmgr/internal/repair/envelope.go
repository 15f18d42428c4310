package repair

import (
	"spacegw/encap/hrdl"
	"spacegw/encap/packet"
	"spacegw/linkmgr/internal/session"
)

// envelope makes a unit look like the cargo of its route, so that a session carries it as it
// would any packet.
type envelope uint8

const (
	unprotected envelope = iota // the route's cargo has no packets, or has no room to spare
	inMessage
	inEthernet
	inIP
	inSpacePacket
	inStationPacket
)

// apid is that of the space packets in which units travel.
const apid packet.APID = 2030

var (
	// The addresses are locally administered, and the type is the second for experiments in IEEE 802.
	ethernetHeader = [...]byte{2, 'S', 'G', 'R', 0, 0, 2, 'S', 'G', 'R', 0, 0, 0x88, 0xB6}
	// The protocol is one for experiments (RFC 3692). No host takes a datagram without addresses.
	ipHeader = [20]byte{0: 0x45, 8: 1, 9: 253}

	headerBytes = [...]int{
		inEthernet: len(ethernetHeader), inIP: len(ipHeader), inSpacePacket: packet.SpaceHeaderBytes, inStationPacket: hrdl.HeaderBytes,
	}
)

func envelopeOf(cargo session.Cargo, stationPackets bool) envelope {
	switch {
	case cargo == session.Ethernet:
		return inEthernet
	case cargo == session.IP:
		return inIP
	case cargo == session.Messages:
		return inMessage
	case cargo != session.Packets:
		return unprotected
	case stationPackets:
		return inStationPacket
	default:
		return inSpacePacket
	}
}

// wrap appends the packet that carries a unit to dst. count numbers space packets.
func (e envelope) wrap(dst, unit []byte, count uint16) []byte {
	size := headerBytes[e] + markBytes + len(unit)
	space := packet.SpaceHeader{APID: apid, Segment: packet.Unsegmented, Count: count, DataBytes: size - packet.SpaceHeaderBytes}
	switch e {
	case inEthernet:
		dst = append(dst, ethernetHeader[:]...)
	case inIP:
		dst = append(dst, ipHeader[:]...)
		network.PutUint16(dst[len(dst)-len(ipHeader)+2:], uint16(size))
	case inSpacePacket:
		dst = space.Append(dst)
	case inStationPacket:
		padded := max((size+3)&^3, hrdl.MinPacketBytes) // a multiple of 4 suits every parsing
		space.Command, space.Secondary, space.DataBytes = true, true, padded-packet.SpaceHeaderBytes
		dst = append(append(hrdl.Header{SpaceHeader: space}.Append(dst), mark[:]...), unit...)
		return append(dst, make([]byte, padded-size)...)
	}
	return append(append(dst, mark[:]...), unit...)
}

// open returns the version and the unit of a packet. ok is false if it is not in this envelope.
func (e envelope) open(p []byte) (version byte, unit []byte, ok bool) {
	if e == unprotected || len(p) <= headerBytes[e] || p[headerBytes[e]] != mark[0] {
		return 0, nil, false
	}
	switch e {
	case inEthernet:
		ok = [len(ethernetHeader)]byte(p) == ethernetHeader
	case inIP:
		ok = [16]byte(p[4:]) == [16]byte(ipHeader[4:])
	case inSpacePacket, inStationPacket:
		ok = packet.APID(network.Uint16(p))&packet.IdleAPID == apid
	default:
		ok = true
	}
	if !ok {
		return 0, nil, false
	}
	return unmark(p[headerBytes[e]:])
}

// maxPacketBytes is the longest packet of the host's on a stream, where a repair packet must fit too.
func (e envelope) maxPacketBytes(stream session.Stream, shape session.Shape) int {
	most := min(shape.MaxPacketBytes, maxUnitBytes)
	if stream.MaxPacketBytes > 0 {
		most = min(most, stream.MaxPacketBytes)
	}
	if e == inStationPacket {
		most = min(most, hrdl.MaxFrameBytes)
	}
	return most - headerBytes[e] - addedBytes
}

// Marked reports whether a packet comes from a far end that uses repair. It is for links
// that do not, and takes an ordinary packet for one only if a CRC happens to fit.
func Marked(cargo session.Cargo, p []byte) bool {
	_, unit, ok := envelopeOf(cargo, false).open(p)
	if !ok && cargo == session.Packets {
		_, unit, ok = inStationPacket.open(p)
	}
	if ok {
		_, unit = parseUnit(unit)
	}
	return unit != nil
}
