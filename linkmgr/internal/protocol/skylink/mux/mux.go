// Package mux carries Ethernet frames and IP datagrams in Skylink payloads, as the MUX
// PDUs of the Skylink draft's Table 6. The flown radios have no such layer.
//
//	 7        5 4     3 2       1  0
//	+----------+-------+---------+---+----------+------
//	| function |  VC   | framing | L | [length] | data
//	+----------+-------+---------+---+----------+------
//
// Without L, the data runs to the end of the payload. A fragmented SDU ends in the
// CRC-32 of IEEE 802.3, high byte first, so that a lost fragment cannot splice two.
package mux

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// MaxPacketBytes is the longest packet that is put together again.
const MaxPacketBytes = 65535

// function says what an SDU holds. The draft assigns only the first.
type function uint8

const (
	padding       function = iota // fills the rest of the payload
	wholeEthernet                 // a frame without its FCS
	bareIP                        // a datagram of a TUN interface
	shortIP                       // an address token, then an IPv4 or IPv6 datagram
	shortEthernet                 // an address token, then a frame from its EtherType on
)

type framing uint8

const (
	whole framing = iota
	first
	last
	middle
)

const (
	hasLength = 1
	// leastRoomBytes is the least space in which it pays to start another PDU.
	leastRoomBytes = 8
)

// Packer turns packets into payloads.
type Packer struct {
	channel   uint8
	cargo     session.Cargo
	addresses *Addresses
	source    session.Source

	packet    []byte // taken from the source, and not yet wholly sent
	function  function
	sdu       []byte // the packet's SDU and its CRC, once it is begun
	sentBytes int
}

// NewPacker returns a packer of the Ethernet frames or IP datagrams of source.
func NewPacker(route session.Route, source session.Source, addresses *Addresses) *Packer {
	return &Packer{channel: uint8(route.Channel), cargo: route.Cargo, addresses: addresses, source: source}
}

// Pending reports whether Ready may be true.
func (p *Packer) Pending() bool { return p.Holding() || p.source.Pending() }

// Holding reports whether a packet has been taken, and is not yet wholly packed.
func (p *Packer) Holding() bool { return len(p.packet) > 0 }

// Ready reports whether there is something to pack, and takes it from the source.
func (p *Packer) Ready(now time.Time) bool {
	if len(p.packet) == 0 {
		p.packet = append(p.packet, p.source.Next(now)...)
	}
	return len(p.packet) > 0
}

// Rewind starts the current packet again, for a peer that has forgotten its beginning.
func (p *Packer) Rewind() { p.sentBytes = 0 }

// Discard drops the current packet, and reports whether there was one.
func (p *Packer) Discard() bool {
	had := len(p.packet) > 0
	p.packet, p.sentBytes = p.packet[:0], 0
	return had
}

// Pack fills payload up to its capacity, which is at most 255. If reliable, every
// payload will arrive before the next.
func (p *Packer) Pack(now time.Time, payload []byte, reliable bool) []byte {
	lastHeader := -1
	for cap(payload)-len(payload) >= leastRoomBytes && p.Ready(now) {
		if p.sentBytes == 0 {
			p.begin(now, reliable)
		}
		room := cap(payload) - len(payload) - 1
		piece, framing := p.cut(room)
		header := byte(p.function)<<5 | p.channel<<3 | byte(framing)<<1
		if len(piece) == room {
			return append(append(payload, header), piece...)
		}
		lastHeader = len(payload)
		payload = append(append(payload, header|hasLength, byte(len(piece))), piece...)
	}
	if lastHeader >= 0 { // the last PDU needs no length
		payload[lastHeader] &^= hasLength
		payload = slices.Delete(payload, lastHeader+1, lastHeader+2)
	}
	return payload
}

func (p *Packer) begin(now time.Time, reliable bool) {
	if p.cargo == session.IP {
		p.function, p.sdu = bareIP, append(p.sdu[:0], p.packet...)
	} else {
		p.function, p.sdu = p.addresses.shorten(now, p.sdu[:0], p.packet, reliable)
	}
	p.sdu = binary.BigEndian.AppendUint32(p.sdu, crc32.ChecksumIEEE(p.sdu))
}

// cut takes the next piece of the SDU, of at most room bytes.
func (p *Packer) cut(room int) ([]byte, framing) {
	rest, kind := p.sdu[p.sentBytes:], middle
	switch {
	case p.sentBytes == 0 && len(rest)-crc32.Size <= room:
		p.Discard()
		return rest[:len(rest)-crc32.Size], whole
	case p.sentBytes == 0:
		kind = first
	case len(rest) <= room:
		p.Discard()
		return rest, last
	}
	p.sentBytes += room
	return rest[:room], kind
}

// Unpacker turns one sender's payloads on one channel back into packets.
type Unpacker struct {
	channel   uint8
	host      session.Host
	addresses *Addresses
	dropped   status.Drops

	assembling function // padding, between two SDUs
	sdu        []byte
	frame      []byte
}

// NewUnpacker returns an unpacker that delivers to host.
func NewUnpacker(channel int, host session.Host, addresses *Addresses, dropped status.Drops) *Unpacker {
	return &Unpacker{channel: uint8(channel), host: host, addresses: addresses, dropped: dropped}
}

// Unpack delivers the packets that a payload completes.
func (u *Unpacker) Unpack(now time.Time, payload []byte) {
	for len(payload) > 0 && payload[0] != 0 {
		header, data := payload[0], payload[1:]
		kind, length := function(header>>5), len(data)
		if header&hasLength != 0 && len(data) > 0 {
			length, data = int(data[0]), data[1:]
		}
		if kind == padding || kind > shortEthernet || header>>3&3 != u.channel || length == 0 || length > len(data) {
			u.dropped.Count("bad_mux")
			return
		}
		u.take(now, kind, framing(header>>1&3), data[:length])
		payload = data[length:]
	}
}

func (u *Unpacker) take(now time.Time, kind function, framing framing, data []byte) {
	switch {
	case framing == whole:
		u.Abandon()
		u.deliver(now, kind, data)
	case framing == first:
		u.Abandon()
		u.assembling, u.sdu = kind, append(u.sdu[:0], data...)
	case kind != u.assembling || len(u.sdu)+len(data) > MaxPacketBytes+crc32.Size:
		u.Abandon()
		u.dropped.Count("stray_fragment")
	case framing == middle:
		u.sdu = append(u.sdu, data...)
	default:
		u.sdu = append(u.sdu, data...)
		if end := len(u.sdu) - crc32.Size; end > 0 && crc32.ChecksumIEEE(u.sdu[:end]) == binary.BigEndian.Uint32(u.sdu[end:]) {
			u.assembling = padding
			u.deliver(now, kind, u.sdu[:end])
		}
		u.Abandon()
	}
}

// Abandon drops and counts the packet that is half received, if there is one.
func (u *Unpacker) Abandon() {
	if u.assembling != padding {
		u.assembling = padding
		u.dropped.Count("incomplete_packet")
	}
}

func (u *Unpacker) deliver(now time.Time, kind function, sdu []byte) {
	route := session.Route{Cargo: session.Ethernet, Channel: int(u.channel)}
	if kind == bareIP {
		if route.Cargo = session.IP; ipEtherType(sdu) == 0 {
			u.dropped.Count("bad_mux")
		} else {
			u.host.Deliver(route, sdu)
		}
		return
	}
	var fault string
	if u.frame, fault = u.addresses.restore(now, u.frame[:0], kind, sdu); fault != "" {
		u.dropped.Count(fault)
	} else {
		u.host.Deliver(route, u.frame)
	}
}
