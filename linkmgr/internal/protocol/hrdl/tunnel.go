package hrdl

import (
	"encoding/binary"
	"slices"
	"time"

	"spacegw/encap/hrdl"
	"spacegw/encap/packet"
	"spacegw/linkmgr/internal/protocol/internal/leap"
	"spacegw/linkmgr/internal/session"
	"spacegw/pnt"
)

const (
	wrapBytes    = hrdl.HeaderBytes + hrdl.CheckwordBytes
	maxUserBytes = hrdl.MaxFrameBytes - wrapBytes
)

// paddedBytes is the length of the packet for some user data. A multiple of 4 avoids
// the multiplexer's fault at any parsing (3.3.3.1.2.2.2).
func paddedBytes(userBytes int) int { return max((wrapBytes+userBytes+3)&^3, hrdl.MinPacketBytes) }

// wrapper makes each packet of the interface one Encapsulation Packet, in one HRDL
// packet or in a group of them.
type wrapper struct {
	header      hrdl.Header
	cargo       session.Cargo
	source      session.Source
	leapSeconds *leap.Seconds
	counters    *session.Counters
	echo        *echoFilter // nil on a one-way link

	encapsulated []byte
	rest         []byte // of it, not yet sent
}

// next appends a packet to dst, or returns dst as it is.
func (w *wrapper) next(now time.Time, dst []byte) []byte {
	begins := len(w.rest) == 0
	if begins {
		if w.rest = w.echo.probe(now); w.rest == nil && !w.load(now) {
			return dst
		}
	}
	user := w.rest[:min(len(w.rest), maxUserBytes)]
	w.rest = w.rest[len(user):]
	count := w.header.Count
	out := w.appendPacket(now, dst, user, paddedBytes(len(user)), begins)
	if w.echo != nil {
		w.echo.note(count, out[len(dst):])
	}
	return out
}

// appendFill appends a packet of the greatest length, which holds only idle Encapsulation Packets.
func (w *wrapper) appendFill(now time.Time, dst []byte) []byte {
	return w.appendPacket(now, dst, nil, hrdl.MaxFrameBytes, true)
}

func (w *wrapper) appendPacket(now time.Time, dst, user []byte, size int, begins bool) []byte {
	h, at := &w.header, pnt.FromUTC(now, w.leapSeconds.At(now))
	h.Segment = packet.MiddleSegment
	if begins {
		h.Segment |= packet.FirstSegment
	}
	if len(w.rest) == 0 {
		h.Segment |= packet.LastSegment
	}
	h.DataBytes, h.GPSSeconds, h.Fine = size-packet.SpaceHeaderBytes, uint32(at.Seconds), uint8(at.Picos*256/1e12)
	start := len(dst)
	dst = append(h.Append(slices.Grow(dst, size)), user...)
	h.Count++
	end := start + size - hrdl.CheckwordBytes
	packet.FillIdle(dst[len(dst):end])
	return binary.BigEndian.AppendUint16(dst[:end], hrdl.Checkword(dst[start:end]))
}

func (w *wrapper) load(now time.Time) bool {
	for body := w.source.Next(now); body != nil; body = w.source.Next(now) {
		header, ok := packet.Encapsulation{Protocol: packet.Ethernet}.Append(w.encapsulated[:0], len(body)), true
		if w.cargo == session.IP {
			header, ok = packet.AppendIPHeader(w.encapsulated[:0], body)
		}
		if ok {
			w.encapsulated = header
			w.encapsulated = append(w.encapsulated, body...)
			w.rest = w.encapsulated
			return true
		}
		w.counters.TX.Dropped.Count(dropBadPacket)
	}
	return false
}

func (w *wrapper) interrupt() {
	if len(w.rest) > 0 {
		w.counters.TX.Dropped.Count(dropInterrupted)
	}
	w.rest = nil
}

// unwrapper undoes what a wrapper does.
type unwrapper struct {
	host     session.Host
	counters *session.Counters

	group     []byte
	nextCount uint16
	// skipping says that the group's loss is counted.
	skipping bool
}

func (u *unwrapper) take(h hrdl.Header, user []byte) {
	begins, ends := h.Segment&packet.FirstSegment != 0, h.Segment&packet.LastSegment != 0
	inStep := len(u.group) > 0 && h.Count == u.nextCount && len(u.group)+len(user) <= packet.DefaultMaxBytes+hrdl.MinPacketBytes
	u.nextCount = (h.Count + 1) % packet.CountModulus
	switch {
	case begins:
		u.interrupt()
	case !inStep:
		if !u.skipping {
			u.counters.RX.Dropped.Count(string(packet.Incomplete))
		}
		u.group, u.skipping = u.group[:0], !ends
		return
	}
	if !begins || !ends {
		u.group = append(u.group, user...)
		user = u.group
	}
	if ends {
		u.group = u.group[:0]
		u.deliver(user)
	}
}

func (u *unwrapper) deliver(user []byte) {
	if !encapsulates(user) {
		u.counters.RX.Dropped.Count(dropBadPacket)
		return
	}
	for len(user) > 0 {
		length, _ := packet.Length(user)
		header, data, _ := packet.ParseEncapsulation(user[:length])
		user = user[length:]
		datagram, isIP := packet.Datagram(data)
		switch {
		case header.Protocol == packet.Idle:
		case header.Protocol == packet.Ethernet && len(data) > 0:
			u.host.Deliver(session.Route{Cargo: session.Ethernet}, data)
		case header.Protocol == packet.IP && isIP:
			u.host.Deliver(session.Route{Cargo: session.IP}, datagram)
		default:
			u.counters.RX.Dropped.Count(dropBadPacket)
		}
	}
}

// interrupt counts a group that will not end.
func (u *unwrapper) interrupt() {
	if len(u.group) > 0 {
		u.counters.RX.Dropped.Count(string(packet.Incomplete))
	}
	u.group, u.skipping = u.group[:0], false
}

// encapsulates reports whether user data is whole Encapsulation Packets and nothing else.
func encapsulates(user []byte) bool {
	for len(user) > 0 {
		length, err := packet.Length(user)
		if err != nil || packet.IsSpace(user) || length > len(user) {
			return false
		}
		user = user[length:]
	}
	return true
}

// looksTunnelled reports whether a packet could be the first that a wrapper sends for some traffic.
func looksTunnelled(h hrdl.Header, user []byte) bool {
	length, err := packet.Length(user)
	if err != nil || packet.IsSpace(user) || packet.IsIdle(user) {
		return false
	}
	return h.Segment == packet.Unsegmented && encapsulates(user) ||
		h.Segment == packet.FirstSegment && length > len(user) && length <= packet.DefaultMaxBytes && h.Checkword
}
