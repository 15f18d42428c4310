package link

import (
	"cmp"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/repair"
	"spacegw/linkmgr/internal/session"
)

// mismatchMemory is how long a packet with repair, on a link without, is worth a warning.
const mismatchMemory = 10 * time.Second

// path is what the send queue is scaled to.
type path struct {
	rateBps          float64
	roundTrip, stall time.Duration
}

// followPath scales the send queue to the rate, and to the measured round trip or else the configured one.
func (p *pump) followPath(measured time.Duration) {
	next := path{rateBps: p.config.RateBps, roundTrip: cmp.Or(measured, p.config.RoundTrip, p.path.roundTrip)}
	if change := (next.roundTrip - p.path.roundTrip).Abs(); change < p.path.roundTrip/16 {
		next.roundTrip = p.path.roundTrip
	}
	// With hold, the queue loses nothing before a gap is noticed, nor of a burst within it.
	if next.stall = p.config.Hold; next.stall > 0 && p.host.up {
		next.stall = time.Second + session.NewLiveness(p.config.Link, 0).Timeout
	}
	if next != p.path {
		if p.path = next; p.host.iface != nil {
			p.host.iface.SetSpeed(p.config.RateBps)
			p.host.iface.Retune(p.config.payloadBps(), next.roundTrip, next.stall)
		}
	}
}

// payloadBps is the rate at which the line takes packets; 0 is unpaced.
func (c *Config) payloadBps() float64 { return c.RateBps * c.Plan.Shape().PayloadShare }

func (p *pump) reportPath(now time.Time, link *status.Link) {
	link.RoundTripSeconds = p.path.roundTrip.Seconds()
	p.passes.report(now, &link.Path)
	if p.host.held != nil {
		link.Hold = p.host.held.Report(now)
	}
	if now.Sub(p.host.unexpectedRepairAt) < mismatchMemory {
		link.Warnings = append(link.Warnings, repair.Unexpected)
	}
}

// refuseRepair drops a packet that only a link with repair can read.
func (h *host) refuseRepair(route session.Route, packet []byte) bool {
	if !repair.Marked(route.Cargo, packet) {
		return false
	}
	h.counters.RX.Dropped.Count(repair.DropMismatch)
	h.unexpectedRepairAt = time.Now()
	return true
}
