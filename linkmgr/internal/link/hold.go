package link

import (
	"time"

	"spacegw/linkmgr/internal/hold"
	"spacegw/linkmgr/internal/session"
)

func (c *Config) holdSettings() hold.Settings { return hold.Settings{For: c.Hold, Bytes: c.HoldBytes} }

// startHolding gives a link with `hold` its store. The carrier then stays on, so that the host goes on sending.
func (h *host) startHolding(config *Config) {
	if config.Hold == 0 {
		return
	}
	h.held = hold.New(config.holdSettings(), h.counters, time.Now(), func(frame []byte) {
		h.iface.Deliver(frame)
		h.iface.Flush()
	})
	if h.iface != nil {
		h.iface.SetCarrier(true)
	}
}

// behindHeld puts a route's packets behind those that are held. Byte streams wait at their sender.
func (h *host) behindHeld(route session.Route, live session.Source) session.Source {
	switch {
	case h.held == nil:
		return live
	case route.OnInterface() || route.Cargo == session.Relay:
		return h.held.Source(route, live, live)
	default:
		return h.held.Source(route, live, h.ports.Datagrams(route))
	}
}

// stopHolding gives up what is held.
func (h *host) stopHolding() {
	if h.held == nil {
		return
	}
	if packets := h.held.Packets(); packets > 0 {
		h.log.Warn("held packets are given up, since the link stops", "packets", packets)
	}
	if h.held = nil; h.iface != nil {
		h.iface.SetCarrier(false)
	}
}
