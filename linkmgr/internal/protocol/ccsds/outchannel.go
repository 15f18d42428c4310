package ccsds

import (
	"spacegw/encap/packet"
	"spacegw/encap/uslp"
	"spacegw/linkmgr/internal/session"
)

// outChannel builds the frames of one virtual channel.
type outChannel struct {
	*endpoint
	settings   *channelPlan
	blank      header // what all its frames have in common
	streams    rotation[*outStream]
	inserts    insertQueue
	riderBytes int
	count      uint64
	arq        *arq // nil unless it is reliable and has a far end
}

// outStream packs the cargo of one sub-channel.
type outStream struct {
	*endpoint
	settings *streamPlan
	feeds    rotation[feed]
	packer   packet.Packer
	maxBytes int
	counter  uint8
	// unsettled counts the packets that were taken, and that no frame has answered for.
	unsettled int
}

type feed struct {
	cargo  session.Cargo
	source session.Source
}

func (e *endpoint) newOutChannel(settings *channelPlan) *outChannel {
	p := e.plan
	c := &outChannel{
		endpoint: e, settings: settings, blank: p.dataHeader(settings), riderBytes: p.longestRider(settings), arq: e.arqOf[settings.id],
	}
	if c.arq != nil {
		c.arq.channel = c
	}
	if settings.insertService {
		source := e.host.Source(session.Route{Cargo: session.Insert, Channel: settings.id})
		c.inserts = insertQueue{source: source, maxBytes: c.riderBytes}
	}
	for _, stream := range settings.streams {
		s := &outStream{endpoint: e, settings: stream, maxBytes: p.longestUnit(settings, stream)}
		for _, cargo := range stream.cargo {
			route := session.Route{Cargo: cargo, Channel: settings.id, Subchannel: stream.subchannel}
			s.feeds.add(0, feed{cargo, e.host.Source(route)})
		}
		// Those who take only space packets from AOS may know no other kind.
		s.packer = packet.Packer{Next: s.next, SpaceIdle: p.alwaysFixed && len(stream.cargo) == 1 && stream.carries(session.Packets)}
		c.streams.add(stream.priority, s)
	}
	return c
}

// takesRiders reports whether its frames have room for what is urgent. An insert zone
// that comes and goes stays off reliable channels, whose frames must keep their length.
func (c *outChannel) takesRiders() bool {
	insert := c.tx.inserts.message
	return (c.settings.ocf || !c.tx.reportDue) &&
		(insert == nil || c.plan.insertBytes > 0 || c.arq == nil && len(insert) <= c.riderBytes)
}

func (c *outChannel) build(frame []byte) int {
	if association := c.security[c.settings.id]; !c.takesRiders() || association != nil && !association.Ready(c.now) {
		return 0
	}
	if c.arq != nil {
		if n := c.buildRepeat(frame); n > 0 || !c.arq.fop.HasRoom() {
			return n
		}
	}
	c.inserts.load(c.endpoint)
	s := c.nextStream()
	if s == nil {
		return 0
	}
	h := c.startHeader()
	h.subchannel, h.channelInsert, c.inserts.message = s.settings.subchannel, c.inserts.message, nil
	if c.truncates(s) {
		h.kind, h.hasOCF = truncated, false
	}
	field := c.fieldRoom(frame, c.settings.security)
	if h.kind == truncated {
		field = frame[uslp.TruncatedHeaderBytes:c.settings.truncatedBytes]
	}
	field = field[:s.pack(field)]
	switch {
	case c.arq != nil:
		h.count = c.arq.remember(c.now, h, field, s.settle())
	case h.kind != truncated:
		h.count, s.unsettled = c.count, 0
		c.count++
	}
	return c.finish(frame, len(field), c.settings.security)
}

func (c *outChannel) startHeader() *header {
	c.tx.header = c.blank
	c.boardInsert()
	return &c.tx.header
}

// nextStream returns one that has something to send. For an insert alone any will do.
func (c *outChannel) nextStream() *outStream {
	for i, s := range c.streams {
		if s.member.packer.Load() > 0 {
			c.streams.served(i)
			return s.member
		}
	}
	if c.inserts.message != nil {
		return c.streams[0].member
	}
	return nil
}

// truncates reports whether the unit in hand exactly fills the channel's truncated frame.
func (c *outChannel) truncates(s *outStream) bool {
	const overheadBytes = uslp.TruncatedHeaderBytes + 1
	return c.settings.truncatedBytes > 0 && !c.tx.urgent() && !s.packer.Midway() &&
		s.packer.Load() == c.settings.truncatedBytes-overheadBytes
}

// abandon drops the packets that were sent in part.
func (c *outChannel) abandon(reason string) {
	for _, s := range c.streams {
		if s.member.packer.Midway() {
			s.member.packer.Reset()
			s.member.unsettled = 0
			c.counters.TX.Dropped.Count(reason)
		}
	}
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
// takes what is waiting now, and never waits for more.
func (s *outStream) pack(field []byte) int {
	h, z, packer := &s.tx.header, &s.tx.zone, &s.packer
	*z = zone{content: s.settings.content, begins: !packer.Midway(), ends: true, counter: s.counter}
	s.counter++
	h.pointed = s.settings.pointed && h.kind != truncated
	unitBytes := packer.Load()
	whole := z.begins && unitBytes <= len(field)-s.format.fieldHeaderBytes(h)
	// NGSLP adds a pointer for a packet that goes on, or to say that a fixed zone holds no message.
	if !s.plan.segments && (!whole && z.content != octets || unitBytes == 0 && s.plan.fixed()) {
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
	case z.content == packets && whole:
		used = packer.FillWhole(room)
	case whole || s.plan.segments:
		used = packer.Take(room)
		z.ends = !packer.Pending()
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
