package ccsds

import (
	"spacegw/encap/packet"
	"spacegw/linkmgr/internal/session"
)

// inStream unpacks one sub-channel.
type inStream struct {
	*inChannel
	subchannel int
	route      session.Route
	settings   *streamPlan // nil if any cargo is taken
	unpacker   packet.Unpacker

	segments   []byte // of an unfinished unit
	assembling bool

	counted     bool // a sub-channel group has been seen, and nextCounter holds
	nextCounter uint8
}

func (s *inStream) discard(fault packet.Fault) { s.counters.RX.Dropped.Count(string(fault)) }

// interrupt is for a break in the stream.
func (s *inStream) interrupt() {
	if s.dropPartial(); s.route.Cargo == session.Octets {
		session.ReportGap(s.host, s.route, false)
	}
}

func (s *inStream) dropPartial() {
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
			s.apids.Observe(whole)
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
