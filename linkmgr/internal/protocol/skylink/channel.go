package skylink

import (
	"time"

	"spacegw/encap/skylink"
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

	sent, expected counter
	resetOwed      bool
	// ahead says that a restart has moved the expected counter, and the peer may not know.
	ahead   bool
	freshAt time.Time // when a frame last passed the counter check

	sentFrames, receivedFrames, resets uint64
}

// packer turns a channel's packets into payloads. See mux.Packer.
type packer interface {
	Pending() bool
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
	c := &channel{channelSettings: settings}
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
		c.out = &plainPacker{source: source, counters: s.env.Counters}
	}
	c.in = s.newUnpacker(c)
	c.arq = arq.NewEndpoint(arq.Config{
		Persistent: c.reliable, Horizon: c.horizon, Timeout: s.plan.arqTimeout,
		NewSessionID: func() uint32 { return s.newSessionID() },
		Deliver:      func(payload []byte) { c.in.Unpack(s.now, payload) },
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

// hasNewData reports whether a new payload can be packed now.
func (c *channel) hasNewData(now time.Time) bool {
	return c.arq.HasRoom() && !c.arq.HasResend() && c.out.Ready(now)
}

// plainPacker sends each packet as one payload, as the flown radios do.
type plainPacker struct {
	source   session.Source
	counters *session.Counters
	packet   []byte
}

func (p *plainPacker) Pending() bool { return len(p.packet) > 0 || p.source.Pending() }

func (p *plainPacker) Ready(now time.Time) bool {
	for len(p.packet) == 0 {
		switch packet := p.source.Next(now); {
		case packet == nil:
			return false
		case len(packet) > skylink.MaxPayloadBytes:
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
