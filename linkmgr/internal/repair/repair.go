// Package repair mends lost packets by erasure coding, where ARQ cannot.
//
//	host → encoder → envelope → session … session → decoder → order → host
//	         lanes                                    solver
//
// The code is a systematic random linear one over a sliding window of time. Protect puts it
// around any plan. It is as passive as the session: it does no I/O and reads no clock.
package repair

import (
	"fmt"
	"math"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// The reasons for drops.
const (
	dropUnrepaired = "unrepaired"
	dropRepeated   = "repair_repeated"
	dropDamaged    = "repair_damaged"
	dropOversized  = "oversized"
	// DropMismatch is a packet in a format that this end does not take.
	DropMismatch = "repair_mismatch"
)

// Unexpected is the warning of a link without repair that receives Marked packets.
const Unexpected = "the far end sends with `repair`, and this end has none; give both ends the same `repair`"

const (
	// maxSentBytes holds a second of a gigabit. A receiver keeps a window for longer, until it
	// hears that it has moved.
	maxSentBytes     = 160 << 20
	maxReceivedBytes = 2 * maxSentBytes
	maxRoutes        = 256

	never time.Duration = math.MaxInt64
)

// layer stands between a session and its host. Times count from its start.
type layer struct {
	*plan
	host     session.Host
	counters *session.Counters
	epoch    uint32

	start   time.Time
	clock   time.Duration // of the latest call
	sending bool

	encoders       []*encoder
	decoders       []*decoder
	sent, received pool

	totals      status.Repair
	farSettings Settings
	mismatch    string
	shortened   bool // memory has cut a window short
}

func newLayer(p *plan, env session.Env) *layer {
	return &layer{
		plan: p, farSettings: p.settings, host: env.Host, counters: env.Counters, epoch: uint32(env.Seed >> 32), start: env.Start,
		sent: pool{limitBytes: maxSentBytes}, received: pool{limitBytes: maxReceivedBytes},
	}
}

// Source implements session.Host.
func (l *layer) Source(route session.Route) session.Source {
	source, envelope := l.host.Source(route), envelopeOf(route.Cargo, l.shape.StationPackets)
	if envelope == unprotected || l.passive {
		return source
	}
	stream := session.Stream{Route: route}
	for _, s := range l.shape.Streams {
		if s.Route == route {
			stream = s
		}
	}
	e := &encoder{layer: l, source: source, envelope: envelope, maxBytes: envelope.maxPacketBytes(stream, l.shape), began: -1}
	l.encoders = append(l.encoders, e)
	return e
}

// Deliver implements session.Host. A packet without repair passes as it is.
func (l *layer) Deliver(route session.Route, packet []byte) {
	envelope := envelopeOf(route.Cargo, l.shape.StationPackets)
	farVersion, data, marked := envelope.open(packet)
	switch {
	case !marked, l.passive && len(l.decoders) == 0 && !Marked(route.Cargo, packet):
		if envelope != unprotected && !l.passive {
			l.mismatch = "the far end sends without `repair`, so its losses are not mended; give both ends the same `repair`"
		}
		l.host.Deliver(route, packet)
		return
	case farVersion != version:
		l.mismatch = fmt.Sprintf("the far end's `repair` has format version %d, and this end's has %d; run the same release at both", farVersion, version)
		l.counters.RX.Dropped.Count(DropMismatch)
		return
	}
	h, unit := parseUnit(data)
	if unit == nil {
		l.counters.RX.Dropped.Count(dropDamaged)
	} else if h.epoch == l.epoch && !l.passive {
		l.counters.RX.Dropped.Count("echo")
	} else if d := l.decoder(route); d == nil {
		l.counters.RX.Dropped.Count("no_destination")
	} else {
		l.mismatch = ""
		d.take(h, unit)
	}
}

// decoder returns nil if there are too many.
func (l *layer) decoder(route session.Route) *decoder {
	for _, d := range l.decoders {
		if d.order.route == route {
			return d
		}
	}
	if len(l.decoders) == maxRoutes {
		return nil
	}
	l.decoders = append(l.decoders, newDecoder(l, route))
	return l.decoders[len(l.decoders)-1]
}

// Gap implements session.GapListener. Byte streams pass the layer by.
func (l *layer) Gap(route session.Route, sending bool) { session.ReportGap(l.host, route, sending) }

// Congested implements session.Backpressure.
func (l *layer) Congested(route session.Route) bool {
	host, ok := l.host.(session.Backpressure)
	return ok && host.Congested(route)
}

// Keep implements session.Archive.
func (l *layer) Keep(spacePacket []byte) {
	if archive, ok := l.host.(session.Archive); ok {
		archive.Keep(spacePacket)
	}
}

func (l *layer) advance(now time.Time, up bool) {
	l.clock, l.sending = now.Sub(l.start), up || l.shape.SendsUnheard
	for _, e := range l.encoders {
		if l.clock >= e.deadline() {
			e.tick(l.clock)
		}
	}
	for _, d := range l.decoders {
		d.advance(l.clock)
	}
}

// deadline is when advance next has work. Zero is never.
func (l *layer) deadline() time.Time {
	deadline := never
	for _, e := range l.encoders {
		deadline = min(deadline, e.deadline())
	}
	for _, d := range l.decoders {
		deadline = min(deadline, d.order.deadline())
	}
	if deadline == never {
		return time.Time{}
	}
	return l.start.Add(deadline)
}

// drained reports whether every packet has had its repair data.
func (l *layer) drained() bool {
	for _, e := range l.encoders {
		if e.history.Len() > 0 {
			return false
		}
	}
	return true
}

// finish gives up every gap, and delivers what waited behind them.
func (l *layer) finish() {
	for _, d := range l.decoders {
		d.finish()
	}
}

// report adds the layer's part, and its warnings, to a link's status.
func (l *layer) report(link *status.Link) {
	totals, settings := l.totals, l.settings
	if l.passive {
		if settings = l.farSettings; len(l.decoders) == 0 {
			return
		}
	}
	totals.Overhead, totals.SpanSeconds = settings.overhead(), settings.Span.Seconds()
	link.Repair = &totals
	if l.mismatch != "" {
		link.Warnings = append(link.Warnings, l.mismatch)
	} else if l.farSettings != settings {
		link.Warnings = append(link.Warnings,
			fmt.Sprintf("the far end has `repair: %s`, and this end `%s`; each direction is mended as its sender says", l.farSettings, l.settings))
	}
	if l.shortened {
		link.Warnings = append(link.Warnings,
			fmt.Sprintf("`repair` has met its limit of %s, and then covers less than its span; shorten repair.span", status.FormatBytes(maxSentBytes)))
	}
}
