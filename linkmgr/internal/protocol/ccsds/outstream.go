package ccsds

import (
	"spacegw/encap/packet"
	"spacegw/linkmgr/internal/session"
)

// outStream packs the cargo of one sub-channel.
type outStream struct {
	*transmitter
	channel   *channelPlan
	settings  *streamPlan
	feeds     rotation[feed]
	packer    packet.Packer
	maxBytes  int
	oneAFrame bool
	counter   uint8
	// unsettled counts the packets that were taken, and that no frame has answered for.
	unsettled int
}

type feed struct {
	cargo  session.Cargo
	source session.Source
}

func (t *transmitter) newOutStream(channel *channelPlan, settings *streamPlan) *outStream {
	p := t.plan
	s := &outStream{transmitter: t, channel: channel, settings: settings, maxBytes: p.longestUnit(channel, settings)}
	for _, cargo := range settings.cargo {
		s.feeds.add(0, feed{cargo, t.host.Source(s.routeOf(cargo))})
	}
	// Those who take only space packets may know no other kind, and only one in a TC frame.
	onlySpace := len(settings.cargo) == 1 && settings.carries(session.Packets)
	s.packer = packet.Packer{Next: s.next, SpaceIdle: onlySpace && (p.alwaysFixed || p.ownSection)}
	s.oneAFrame = onlySpace && p.commandsOnly
	return s
}

func (s *outStream) routeOf(cargo session.Cargo) session.Route {
	return session.Route{Cargo: cargo, Channel: s.channel.id, Subchannel: s.settings.subchannel}
}

// settle returns how many packets have ended since it was last called.
func (s *outStream) settle() (ended int) {
	ended, s.unsettled = s.unsettled, 0
	if s.packer.Pending() {
		ended, s.unsettled = ended-1, 1
	}
	return ended
}

// next gives the packer a packet from each kind of cargo in turn.
func (s *outStream) next(scratch []byte) (header, body []byte) {
	for i, f := range s.feeds {
		for body = f.member.source.Next(s.now); body != nil; body = f.member.source.Next(s.now) {
			header, drop := s.wrap(f.member.cargo, scratch, body)
			if drop == "" {
				s.feeds.served(i)
				s.unsettled++
				return header, body
			}
			s.counters.TX.Dropped.Count(drop)
		}
	}
	return nil, nil
}

// wrap returns the header that makes a packet of body, where it needs one.
func (s *outStream) wrap(cargo session.Cargo, scratch, body []byte) (header []byte, drop string) {
	ok := true
	switch {
	case len(body) > s.maxBytes:
		return nil, dropTooLong
	case cargo == session.Ethernet:
		header = packet.Encapsulation{Protocol: packet.Ethernet}.Append(scratch, len(body))
	case cargo == session.IP:
		header, ok = packet.AppendIPHeader(scratch, body)
	case cargo == session.Packets: // a wrong length would take the packets behind it along
		ok = packet.IsSpace(body) && packet.Check(body) == nil
	case s.settings.content == packets:
		header = s.settings.wrapper.Append(scratch, len(body))
	}
	if !ok {
		return nil, dropBadPacket
	}
	return header, ""
}

// pack writes the data field of the frame being built, and returns its length. It
// takes what is waiting now, and never waits for more. padded puts an idle packet in an empty field.
func (s *outStream) pack(field []byte, padded bool) int {
	h, z, packer := &s.header, &s.zone, &s.packer
	*z = zone{outline: outline{content: s.settings.content, begins: !packer.Midway(), ends: true}, counter: s.counter}
	s.counter++
	h.pointed = s.settings.pointed && h.kind != truncated
	unitBytes := packer.Load()
	whole := z.begins && unitBytes <= len(field)-s.format.fieldHeaderBytes(h)
	// NGSLP adds a pointer for a packet that goes on, or to say that a fixed zone holds no message.
	if s.plan.signalsInserts && (!whole && z.content != octets || unitBytes == 0 && s.plan.fixed()) {
		h.pointed, whole = true, false
	}
	room := field[s.format.fieldHeaderBytes(h):]
	used := 0
	switch {
	case z.content == octets:
		used, _ = packer.Fill(room)
		z.begins = true
	case z.content == packets && h.pointed:
		used, z.first = packer.Fill(room)
		z.spanning = true
	case z.content == packets && whole && !s.oneAFrame:
		used = packer.FillWhole(room)
	case whole || s.plan.cuts(s.channel):
		used = packer.Take(room)
		z.ends = !packer.Pending()
	}
	if padded && !s.plan.fixed() {
		used = packet.MinSpaceBytes
		z.first = packer.Pad(room[:used], 0, packet.NoStart)
	}
	z.data = room[:used]
	switch {
	case !s.plan.fixed():
		field = field[:len(field)-len(room)+used]
	case z.spanning:
		z.first = packer.Pad(room, used, z.first)
	case z.content == packets:
		packet.FillIdle(room[used:])
	default:
		clear(room[used:])
	}
	s.format.putFieldHeader(field, h, z)
	return len(field)
}
