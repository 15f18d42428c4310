package repair

import (
	"time"

	"spacegw/linkmgr/internal/session"
)

// startMargin allows for a path whose delay varies, when a receiver works out whether
// a packet arrived before it started.
const startMargin = 50 * time.Millisecond

// decoder takes the units of one route.
type decoder struct {
	layer *layer
	order order
	lanes map[laneID]*solver

	heard           bool
	epoch, previous uint32
	span            time.Duration // the sender's
	sweepAt         time.Duration

	solving   *solver
	solvingID laneID
	onSolved  func(unit []byte) // takeSolved, bound once
}

// solverBytes is what a lane's window takes at most, besides its units.
const solverBytes = 8 * maxWindow

func newDecoder(l *layer, route session.Route) *decoder {
	d := &decoder{layer: l, lanes: map[laneID]*solver{}, span: l.settings.Span, order: order{layer: l, route: route, giveUpAt: never}}
	d.onSolved = d.takeSolved
	return d
}

func (d *decoder) take(h unitHeader, unit []byte) {
	switch {
	case d.heard && h.epoch == d.epoch && !d.order.farBehind(h.number):
	case d.heard && h.epoch == d.previous && h.epoch != d.epoch:
		if !h.repair {
			d.layer.counters.RX.Dropped.Count(dropRepeated)
		}
		return
	default: // the sender has restarted
		d.finish()
		d.order.restart()
		d.heard, d.epoch, d.previous = true, h.epoch, d.epoch
	}
	if d.layer.received.full() {
		d.finish()
	}
	if h.repair {
		d.takeSum(h, unit[unitHeaderBytes:])
	} else if !d.takePacket(d.lane(h.lane), h, unit) {
		d.layer.counters.RX.Dropped.Count(dropRepeated)
	}
	d.order.release()
}

func (d *decoder) lane(id laneID) *solver {
	s := d.lanes[id]
	if s == nil {
		s = &solver{pool: &d.layer.received}
		d.lanes[id] = s
		d.layer.received.usedBytes += solverBytes
	}
	s.heardAt = d.layer.clock
	return s
}

// takePacket reports whether the packet is new.
func (d *decoder) takePacket(s *solver, h unitHeader, unit []byte) bool {
	b := d.layer.received.get(len(unit))
	copy(b.data, unit)
	b.number = h.number
	s.keep(h.index, b)
	return d.order.add(b)
}

func (d *decoder) takeSum(h unitHeader, body []byte) {
	header, sum := parseSum(body)
	if sum == nil || h.number.before(header.oldest) {
		d.layer.counters.RX.Dropped.Count(dropDamaged)
		return
	}
	d.layer.totals.Received++
	d.layer.farSettings, d.span = header.settings, header.settings.Span
	// What arrived before this process started may have been delivered by the one before it.
	switch running := d.layer.clock - startMargin; {
	case d.order.placed:
	case d.layer.passive:
		d.order.place(header.oldest)
	case header.age < running:
		d.order.place(0)
	case 2*d.span < running:
		d.order.place(header.oldest)
	default:
		d.order.place(d.order.firstWaiting(h.number))
	}
	d.order.expect(h.number)
	d.solving, d.solvingID = d.lane(h.lane), h.lane
	d.solving.add(h.index, header, sum, d.onSolved)
	d.order.giveUp(header.oldest)
}

func (d *decoder) takeSolved(data []byte) {
	h, unit := parseUnit(data)
	if unit == nil || h.repair || h.epoch != d.epoch || h.lane != d.solvingID ||
		uint(d.solving.offset(h.index)) >= uint(d.solving.window.Len()) {
		d.layer.counters.RX.Dropped.Count(dropDamaged)
	} else if d.takePacket(d.solving, h, unit) {
		d.layer.totals.Repaired++
	}
}

func (d *decoder) advance(clock time.Duration) {
	if d.layer.passive {
		d.order.advance(clock, never/2)
		return
	}
	d.order.advance(clock, d.span+d.span/4)
	if clock >= d.sweepAt {
		d.sweepAt = clock + d.span
		d.forgetLanes(clock - 2*d.span)
	}
}

func (d *decoder) forgetLanes(heardBefore time.Duration) {
	for id, s := range d.lanes {
		if s.heardAt < heardBefore {
			s.clear()
			delete(d.lanes, id)
			d.layer.received.usedBytes -= solverBytes
		}
	}
}

// finish gives up every gap, and delivers what waited behind them.
func (d *decoder) finish() {
	d.order.flush()
	d.forgetLanes(never)
}
