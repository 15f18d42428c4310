package sim

import (
	"time"

	"spacegw/linkmgr/internal/hold"
	"spacegw/linkmgr/internal/session"
)

// startHolding gives a new process the store of a link whose Adjust has set Hold.
func (e *End) startHolding() {
	const heldBytes = 64e6
	if e.Link.Hold > 0 {
		e.Held = hold.New(hold.Settings{For: e.Link.Hold, Bytes: heldBytes}, e.Counters, e.world.Now, func([]byte) {})
	}
}

// whileUp keeps packets from a session whose link is not up.
type whileUp struct {
	end *End
	session.Source
}

func (s whileUp) Pending() bool { return s.Source.Pending() && s.end.Up() }

func (s whileUp) Next(now time.Time) []byte {
	if !s.Pending() {
		return nil
	}
	return s.Source.Next(now)
}

func (h host) Source(route session.Route) session.Source {
	source := h.source(route)
	if h.Held == nil {
		return source
	}
	return whileUp{h.End, h.Held.Source(route, source, source)}
}
