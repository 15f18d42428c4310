package skylink

import (
	"time"

	"spacegw/linkmgr/internal/protocol/skylink/arq"
	"spacegw/linkmgr/internal/protocol/skylink/mux"
	"spacegw/linkmgr/internal/session"
)

// channel is one virtual channel of a station.
type channel struct {
	*channelSettings
	out       packer
	in        unpacker
	addresses *mux.Addresses // nil unless it carries the interface's traffic
	arq       *arq.Endpoint  // without a session, it lets packets pass unnumbered

	sendKey, receiveKey key
	sent, expected      counter
	order               frameOrder
	// resetSent says that the next gap in the peer's counter may be of this end's making.
	resetOwed, resetSent bool
	freshAt              time.Duration // when a frame last passed the counter check, in running time

	sentFrames, receivedFrames, missingFrames, resets uint64
}

// packer turns a channel's packets into payloads. See mux.Packer.
type packer interface {
	Pending() bool
	Holding() bool
	Ready(now time.Time) bool
	Pack(now time.Time, payload []byte, reliable bool) []byte
	Rewind()
	Discard() bool
}

// unpacker turns payloads back into packets. See mux.Unpacker.
type unpacker interface {
	Unpack(now time.Time, payload []byte)
	Abandon()
}

func (s *station) newChannel(settings *channelSettings) *channel {
	c := &channel{channelSettings: settings, freshAt: -longestTimeout - 1}
	c.sent.period, c.expected.period = s.plan.counters, s.plan.counters
	var source session.Source = session.NoSource{}
	if c.configured && s.plan.link.Sends {
		source = s.env.Host.Source(c.Route)
	}
	if c.OnInterface() {
		if !s.plan.passChatter {
			source = mux.WithoutChatter(source, c.Cargo, s.env.Counters.TX.Dropped)
		}
		c.addresses = new(mux.Addresses)
		c.out = mux.NewPacker(c.Route, source, c.addresses)
	} else {
		c.out = &plainPacker{source: source, counters: s.env.Counters, maxBytes: s.plan.maxPayloadBytes}
	}
	c.in = s.newUnpacker(c)
	consumer, _ := s.env.Host.(session.Backpressure)
	c.arq = arq.NewEndpoint(arq.Config{
		Format: s.plan.format, Persistent: c.reliable, Horizon: c.horizon, Timeout: s.plan.arqTimeout,
		NewSessionID: func() uint32 { return s.newSessionID() },
		Deliver:      func(payload []byte) { c.in.Unpack(s.now, payload) },
		Congested:    func() bool { return consumer != nil && consumer.Congested(c.Route) },
		Abandoned:    func(sending bool) { session.ReportGap(s.env.Host, c.Route, sending) },
		Restarted:    c.restarted,
		Counters:     s.env.Counters,
	}, s.now)
	return c
}

func (s *station) newUnpacker(c *channel) unpacker {
	if c.OnInterface() {
		return mux.NewUnpacker(c.Channel, s.env.Host, c.addresses, s.env.Counters.RX.Dropped)
	}
	return plainUnpacker{s.env.Host, c.Route}
}

// restarted forgets what only the last ARQ session knew.
func (c *channel) restarted() {
	c.out.Rewind()
	c.in.Abandon()
	if c.addresses != nil {
		c.addresses.Forget()
	}
}

// plainPacker sends each packet as one payload, as the flown radios do.
type plainPacker struct {
	source   session.Source
	counters *session.Counters
	maxBytes int
	packet   []byte
}

func (p *plainPacker) Pending() bool { return p.Holding() || p.source.Pending() }
func (p *plainPacker) Holding() bool { return len(p.packet) > 0 }

func (p *plainPacker) Ready(now time.Time) bool {
	for len(p.packet) == 0 {
		switch packet := p.source.Next(now); {
		case packet == nil:
			return false
		case len(packet) > p.maxBytes:
			p.counters.TX.Dropped.Count("oversized")
		default:
			p.packet = append(p.packet, packet...)
		}
	}
	return true
}

func (p *plainPacker) Pack(_ time.Time, payload []byte, _ bool) []byte {
	payload = append(payload, p.packet...)
	p.Discard()
	return payload
}

func (p *plainPacker) Rewind() {}

func (p *plainPacker) Discard() bool {
	had := len(p.packet) > 0
	p.packet = p.packet[:0]
	return had
}

type plainUnpacker struct {
	host  session.Host
	route session.Route
}

func (u plainUnpacker) Unpack(_ time.Time, payload []byte) { u.host.Deliver(u.route, payload) }
func (u plainUnpacker) Abandon()                           {}
