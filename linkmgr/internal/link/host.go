package link

import (
	"log/slog"
	"slices"
	"time"

	"spacegw/linkmgr/internal/capture"
	"spacegw/linkmgr/internal/ports"
	"spacegw/linkmgr/internal/session"
)

// host joins a session's routes to the link's interface, its ports and other links.
type host struct {
	interfaceSide
	name         string
	ports        *ports.Set
	exchange     *ports.Exchange
	relayTo      map[int]string
	inbox        *ports.Inbox // nil on a link that sends no relayed frames
	sendsUnheard bool
	tap          capture.Tap
	log          *slog.Logger

	sources []*source
	// stopping says that the link takes nothing new from its interface, and wants nothing more for its ports.
	stopping bool
	// resetBefore is the count of stream_reset at that time.
	resetBefore uint64

	unexpectedRepairAt time.Time
}

// newHost calls arrived, on another goroutine, when a port or another link has something to send.
func newHost(config *Config, env Env, counters *session.Counters, arrived func(), log *slog.Logger) *host {
	shape := config.Plan.Shape()
	usual := config.Interface
	if usual == "" && len(config.Ports) > 0 {
		usual = config.Ports[0].Cargo
	}
	h := &host{
		interfaceSide: newInterfaceSide(config, env.Interface, counters),
		name:          config.Name, exchange: env.Exchange, relayTo: shape.RelayTo, sendsUnheard: shape.SendsUnheard,
		ports: env.Ports,
		tap:   capture.NewTap(config.Section, config.ReceiveSection, usual), log: log,
	}
	h.ports.Attach(config.Ports, config.Plan, counters, arrived, log)
	if slices.ContainsFunc(shape.Streams, func(s session.Stream) bool { return s.Cargo == session.Relay }) {
		h.inbox = h.exchange.Join(h.name, counters, arrived)
	}
	h.startHolding(config)
	return h
}

func (h *host) Source(route session.Route) session.Source {
	s := &source{host: h, cargo: route.Cargo}
	switch {
	case route.OnInterface():
		s.queue = h.source(route)
	case route.Cargo == session.Relay && h.inbox != nil:
		s.queue = h.inbox
	default:
		s.queue, s.evenUnheard = h.ports.Source(route), h.sendsUnheard
	}
	s.queue = h.behindHeld(route, s.queue)
	h.sources = append(h.sources, s)
	return s
}

// source keeps input from being sent to a far end that is not there, and shows it to captures.
type source struct {
	host        *host
	queue       session.Source
	cargo       session.Cargo
	evenUnheard bool
}

func (s *source) open() bool    { return s.host.up || s.evenUnheard }
func (s *source) Pending() bool { return s.open() && s.queue.Pending() }

func (s *source) Next(now time.Time) []byte {
	if !s.open() {
		return nil
	}
	packet := s.queue.Next(now)
	s.host.tap.Packet(capture.Sent, s.cargo, packet)
	return packet
}

func (h *host) Deliver(route session.Route, packet []byte) {
	if h.refuseRepair(route, packet) {
		return
	}
	if h.held != nil {
		h.held.Delivered(route, packet)
	}
	h.tap.Packet(capture.Received, route.Cargo, packet)
	switch {
	case route.OnInterface():
		h.deliver(route, packet)
	case route.Cargo != session.Relay:
		h.ports.Deliver(route, packet)
	default:
		if dropReason := h.exchange.Send(h.relayTo[route.Channel], packet); dropReason != "" {
			h.counters.RX.Dropped.Count(dropReason)
		} else {
			h.counters.CountDelivered(packet)
		}
	}
}

// Congested implements session.Backpressure.
func (h *host) Congested(route session.Route) bool {
	return !route.OnInterface() && (h.stopping || h.ports.Congested(route))
}

// Gap implements session.GapListener.
func (h *host) Gap(route session.Route, sending bool) { h.ports.Gap(route, sending) }

func (h *host) collect(now time.Time) {
	if h.stopping {
		return
	}
	h.interfaceSide.collect(now)
	if h.held != nil {
		h.held.Collect(now, h.up)
		return
	}
	if !h.up && !h.sendsUnheard {
		h.ports.DiscardDatagrams("link_down")
	}
	if !h.up && h.inbox != nil {
		h.inbox.Discard("link_down")
	}
}

func (h *host) flush() {
	h.interfaceSide.flush()
	h.ports.Flush()
}

func (h *host) close() {
	h.setUp(false)
	if h.iface != nil {
		h.iface.SetCarrier(false) // which `hold` has kept on
	}
	if h.inbox != nil {
		h.exchange.Leave(h.name)
	}
}
