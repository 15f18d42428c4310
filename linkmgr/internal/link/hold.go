package link

import (
	"log/slog"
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

// Held carries a link's held packets over its restarts. The zero Held is empty.
type Held struct{ store *hold.Store }

// passTo gives the packets to a host whose session has its sources.
func (k *Held) passTo(h *host, shape session.Shape) {
	if k.store != nil && h.held != nil {
		h.held.TakeOver(k.store, shape)
	}
	k.GiveUp(h.log)
	k.store = h.held
}

// GiveUp logs what is lost. The link must not be running.
func (k *Held) GiveUp(log *slog.Logger) {
	if k.store != nil && k.store.Packets() > 0 {
		log.Warn("held packets are given up, with their link or channel", "packets", k.store.Packets())
	}
	k.store = nil
}
