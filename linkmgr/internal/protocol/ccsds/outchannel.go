package ccsds

import (
	"slices"

	"spacegw/encap/packet"
	"spacegw/encap/uslp"
	"spacegw/linkmgr/internal/session"
)

// outChannel builds the frames of one virtual channel.
type outChannel struct {
	tx         *transmitter
	settings   *channelPlan
	blank      header // what all its frames have in common
	streams    rotation[*outStream]
	inserts    insertQueue
	riderBytes int
	count      uint64

	fop *fop // nil unless it is reliable and has a far end
	// fitsNumber says that its frames have room for COP-1's longer count.
	fitsNumber bool
}

func (t *transmitter) newOutChannel(settings *channelPlan) *outChannel {
	p := t.plan
	c := &outChannel{
		tx: t, settings: settings, blank: p.dataHeader(settings), riderBytes: p.longestRider(settings), fitsNumber: p.unified,
	}
	if settings.reliable && p.twoWay {
		c.fop = t.control.addFOP(t.now, c)
	}
	if settings.insertService {
		source := t.host.Source(session.Route{Cargo: session.Insert, Channel: settings.id})
		c.inserts = insertQueue{source: source, maxBytes: c.riderBytes}
	}
	if t.peer.tagging && settings.security == nil { // SDLS refuses an echo by its keys
		t.peer.sentOn[settings.id] = new(sentLog)
	}
	for _, stream := range settings.streams {
		c.streams.add(stream.priority, t.newOutStream(settings, stream))
		c.fitsNumber = c.fitsNumber && !p.wholeOnly(settings, stream) // its longest unit is reckoned with the short one
	}
	return c
}

// ready reports whether it can send, with room for what is urgent. An insert zone that
// comes and goes stays off reliable channels, whose frames must keep their length.
func (c *outChannel) ready() bool {
	t := c.tx
	insert, association := t.inserts.message, t.security[c.settings.id]
	return (c.settings.ocf || !t.reportDue) &&
		(insert == nil || t.plan.insertBytes > 0 || c.fop == nil && len(insert) <= c.riderBytes) &&
		(association == nil || association.Ready(t.now))
}

func (c *outChannel) build(frame []byte) int {
	if !c.ready() {
		return 0
	}
	if c.fop != nil {
		if n := c.buildRepeat(frame); n > 0 || !c.fop.HasRoom() {
			return n
		}
	}
	c.inserts.load(c.tx.shared)
	s := c.nextStream()
	if s == nil {
		return 0
	}
	return c.buildFrom(s, frame, false)
}

// padder returns a stream that can send a frame for its OCF alone, or nil.
func (c *outChannel) padder() *outStream {
	for _, s := range c.streams {
		if c.fop == nil && c.settings.ocf && s.member.settings.content == packets &&
			c.tx.plan.streamRoom(c.settings, s.member.settings) >= 2*packet.MinSpaceBytes {
			return s.member
		}
	}
	return nil
}

// buildEmpty builds a frame that holds an idle packet, after build has found nothing to send.
func (c *outChannel) buildEmpty(frame []byte) int {
	s := c.padder()
	if !c.ready() || c.tx.inserts.message != nil {
		return 0
	}
	return c.buildFrom(s, frame, s.packer.Load() == 0)
}

func (c *outChannel) buildFrom(s *outStream, frame []byte, padded bool) int {
	t, h := c.tx, c.startHeader()
	h.subchannel, h.channelInsert, c.inserts.message = s.settings.subchannel, c.inserts.message, nil
	if c.truncates(s) {
		h.kind, h.hasOCF = truncated, false
	}
	field := t.fieldRoom(frame, c.settings.security)
	if h.kind == truncated {
		field = frame[uslp.TruncatedHeaderBytes:c.settings.truncatedBytes]
	}
	field = field[:s.pack(field, padded)]
	switch {
	case c.fop != nil:
		h.count = t.peer.extendedCount(c.fop.remember(t.now, h, field, s.settle()))
	case h.kind != truncated:
		if c.count == 0 {
			c.count = t.peer.firstCount(h.countBits)
		}
		h.count, s.unsettled = c.count, 0
		c.count++
	}
	if log := t.peer.sentOn[h.vcid]; log != nil {
		log.add(markOf(h, field))
	}
	return t.finish(frame, len(field), c.settings.security)
}

func (c *outChannel) startHeader() *header {
	h := &c.tx.header
	if *h = c.blank; c.fop != nil && c.fitsNumber && c.fop.Extended() {
		h.countBits = extendedCountBits
	}
	c.tx.boardInsert()
	return h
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

// busy reports whether it holds something that the far end may not have.
func (c *outChannel) busy() bool {
	return c.inserts.message != nil || c.fop != nil && c.fop.InFlight() > 0 ||
		slices.ContainsFunc(c.streams, func(s ranked[*outStream]) bool { return s.member.packer.Pending() })
}

// abandon drops the packets that were sent in part. A byte stream has a hole if that
// cuts it, or if frames were given up.
func (c *outChannel) abandon(reason string, framesLost bool) {
	for _, s := range c.streams {
		cut := s.member.packer.Midway()
		if cut {
			s.member.packer.Reset()
			s.member.unsettled = 0
			c.tx.counters.TX.Dropped.Count(reason)
		}
		if s.member.settings.content == octets && (cut || framesLost) {
			session.ReportGap(c.tx.host, s.member.routeOf(session.Octets), true)
		}
	}
}
