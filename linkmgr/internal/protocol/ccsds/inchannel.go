package ccsds

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"spacegw/encap/packet"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/protocol/ccsds/cop1"
	"spacegw/linkmgr/internal/session"
)

// A link that takes any spacecraft's frames keeps state for at most so many channels,
// and streams of up to 64 KiB each. The longest unheard make way.
const (
	maxChannels = 256
	maxStreams  = 256
)

type channelKey uint32

func keyOf(scid, vcid int) channelKey { return channelKey(scid<<6 | vcid) }

// inChannel is what arrives on one virtual channel of one spacecraft.
type inChannel struct {
	*endpoint
	settings *channelPlan // nil if it is not configured
	totals   status.VirtualChannel
	heardAt  time.Time
	// counts are those of expedited and of sequenced frames, which run apart.
	counts   [sequenced + 1]frameCount
	streams  []*inStream
	listener *cop1.Listener // nil unless COP-1 is overheard
	// commandAt is when a command last came for a FARM that the channel lacks.
	commandAt time.Time
}

// inStream unpacks one sub-channel.
type inStream struct {
	*inChannel
	route    session.Route
	settings *streamPlan // nil if any cargo is taken
	unpacker packet.Unpacker

	segments   []byte // of an unfinished unit
	assembling bool

	counted     bool // a sub-channel group has been seen, and nextCounter holds
	nextCounter uint8
}

func (e *endpoint) inChannel(f *parts) *inChannel {
	c := e.rx.latest
	if c == nil || c.totals.VCID != f.vcid || c.totals.SCID != f.scid {
		if c = e.rx.channels[keyOf(f.scid, f.vcid)]; c == nil {
			c = &inChannel{endpoint: e, settings: e.plan.byVCID[f.vcid], totals: status.VirtualChannel{SCID: f.scid, VCID: f.vcid}}
			if c.settings != nil && c.settings.reliable && !e.plan.twoWay() {
				c.overhear()
			}
			e.rx.channels[keyOf(f.scid, f.vcid)] = c
			e.rx.makeRoom(c)
		}
		e.rx.latest = c
	}
	c.heardAt = e.now
	return c
}

func (rx *receiver) makeRoom(keep *inChannel) {
	for len(rx.channels) > maxChannels || rx.streams > maxStreams {
		var oldest *inChannel
		for _, c := range rx.channels {
			if c != keep && (oldest == nil || c.heardAt.Before(oldest.heardAt)) {
				oldest = c
			}
		}
		oldest.breakStreams()
		rx.streams -= len(oldest.streams)
		delete(rx.channels, keyOf(oldest.totals.SCID, oldest.totals.VCID))
	}
}

func (rx *receiver) sorted() []*inChannel {
	return slices.SortedFunc(maps.Values(rx.channels), func(a, b *inChannel) int {
		return cmp.Or(a.totals.SCID-b.totals.SCID, a.totals.VCID-b.totals.VCID)
	})
}

func (c *inChannel) countFrame() {
	c.rx.dataAt = c.now
	if c.totals.Frames++; c.rx.corrected {
		c.totals.Corrected++
	}
}

// follow checks a frame's count. After a short gap, the sub-channels that have
// counters of their own can tell whether it was theirs.
func (c *inChannel) follow(h *header) {
	const counterModulus = 256
	missing := c.counts[min(h.kind, sequenced)].observe(h.count, h.countBits, &c.totals)
	if missing == 0 {
		return
	}
	for _, s := range c.streams {
		if !s.counted || missing >= counterModulus {
			s.interrupt()
		}
	}
}

// breakStreams drops every packet that has arrived in part.
func (c *inChannel) breakStreams() {
	for _, s := range c.streams {
		s.interrupt()
	}
}

// take delivers what a frame carries.
func (c *inChannel) take(h *header, z *zone) {
	if len(h.channelInsert) > 0 {
		claimed := c.settings != nil && c.settings.insertService
		c.deliverInsert(session.Route{Cargo: session.Insert, Channel: h.vcid}, h.channelInsert, claimed)
	}
	if z.content == nothing {
		return
	}
	s := c.stream(h.subchannel)
	if s == nil {
		c.counters.RX.Dropped.Count(dropSubchannel)
		return
	}
	if h.grouped {
		if s.counted && z.counter != s.nextCounter {
			s.interrupt()
		}
		s.counted, s.nextCounter = true, z.counter+1
	}
	s.take(z)
}

// stream returns nil for a sub-channel that a configured channel does not have.
func (c *inChannel) stream(subchannel int) *inStream {
	for _, s := range c.streams {
		if s.route.Subchannel == subchannel {
			return s
		}
	}
	s := &inStream{inChannel: c, route: session.Route{Channel: c.totals.VCID, Subchannel: subchannel}}
	if c.settings != nil && (c.settings.grouped || !c.settings.streams[0].anyCargo) {
		if s.settings = c.settings.stream(subchannel); s.settings == nil {
			return nil
		} else if s.settings.anyCargo {
			s.settings = nil
		}
	}
	s.unpacker = packet.Unpacker{Deliver: s.takePacket, Discard: s.discard}
	c.streams = append(c.streams, s)
	c.rx.streams++
	c.rx.makeRoom(c)
	return s
}

func (s *inStream) discard(fault packet.Fault) { s.counters.RX.Dropped.Count(string(fault)) }

func (s *inStream) interrupt() {
	s.unpacker.Reset()
	s.dropSegments()
	s.counted = false
}

func (s *inStream) dropSegments() {
	if s.assembling {
		s.assembling = false
		s.discard(packet.Incomplete)
	}
}

func (s *inStream) take(z *zone) {
	switch {
	case z.content == octets:
		s.deliver(session.Octets, z.data)
	case z.spanning:
		s.dropSegments()
		s.unpacker.Unpack(z.data, z.first)
	default:
		unit := s.assemble(z)
		switch {
		case unit == nil:
		case z.content == packets:
			s.unpacker.UnpackWhole(unit)
		default:
			s.deliver(session.Messages, unit)
		}
	}
}

// assemble returns the unit that a zone completes, or nil. Segments whose start
// was lost are passed over: that loss is counted as a gap.
func (s *inStream) assemble(z *zone) []byte {
	if z.begins {
		if s.dropSegments(); z.ends {
			return z.data
		}
		s.segments, s.assembling = s.segments[:0], true
	}
	if !s.assembling {
		return nil
	}
	if len(s.segments)+len(z.data) > packet.DefaultMaxBytes {
		s.assembling = false
		s.discard(packet.TooLong)
		return nil
	}
	if s.segments = append(s.segments, z.data...); !z.ends {
		return nil
	}
	s.assembling = false
	return s.segments
}

func (s *inStream) takePacket(whole []byte) {
	if packet.IsSpace(whole) {
		if s.deliver(session.Packets, whole) {
			s.rx.apids.Observe(whole)
		}
		return
	}
	wrapper, data, err := packet.ParseEncapsulation(whole)
	cargo, ok := session.Messages, err == nil && len(data) > 0
	switch {
	case !ok:
	case s.settings != nil && wrapper.Protocol == s.settings.wrapper.Protocol && wrapper.Extension == s.settings.wrapper.Extension:
	case wrapper.Protocol == packet.Ethernet:
		cargo = session.Ethernet
	case wrapper.Protocol == packet.IP:
		cargo = session.IP
		data, ok = packet.Datagram(data)
	case s.settings != nil:
		s.counters.RX.Dropped.Count(dropCargo)
		return
	}
	if ok {
		s.deliver(cargo, data)
	} else {
		s.counters.RX.Dropped.Count(dropBadPacket)
	}
}

// deliver refuses cargo that the stream is not configured to carry, so that a
// plain channel is no way round a secured one.
func (s *inStream) deliver(cargo session.Cargo, data []byte) (delivered bool) {
	switch {
	case len(data) == 0:
		return false
	case s.settings != nil && !s.settings.carries(cargo):
		s.counters.RX.Dropped.Count(dropCargo)
		return false
	}
	s.totals.Packets++
	s.route.Cargo = cargo
	s.host.Deliver(s.route, data)
	return true
}
