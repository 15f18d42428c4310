package repair

import (
	"bytes"
	"encoding/binary"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

const ms = time.Millisecond

var (
	start    = time.Unix(1e9, 0)
	messages = session.Route{Cargo: session.Messages}
)

// end is a layer with its host, and no session.
type end struct {
	*layer
	out      session.Source
	waiting  [][]byte
	received [][]byte
	// deliver, if set, takes the place of received.
	deliver func(packet []byte)
}

func newEnd(settings Settings, route session.Route, epoch uint64, now time.Time) *end {
	e := new(end)
	p := &plan{settings: settings, shape: session.Shape{MaxPacketBytes: maxUnitBytes}}
	e.layer = newLayer(p, session.Env{Host: endHost{e}, Counters: session.NewCounters(), Start: now, Seed: epoch << 32})
	e.out = e.Source(route)
	return e
}

type endHost struct{ *end }

func (h endHost) Source(session.Route) session.Source { return h }
func (h endHost) Pending() bool                       { return len(h.waiting) > 0 }

func (h endHost) Next(time.Time) (packet []byte) {
	if last := len(h.waiting) - 1; last >= 0 {
		packet = h.waiting[0]
		h.waiting = h.waiting[:copy(h.waiting, h.waiting[1:])]
	}
	return packet
}

func (h endHost) Deliver(_ session.Route, packet []byte) {
	if h.deliver != nil {
		h.deliver(packet)
	} else {
		h.received = append(h.received, bytes.Clone(packet))
	}
}

func (e *end) status() (link status.Link) {
	e.report(&link)
	return link
}

// wire joins two ends, with no delay.
type wire struct {
	from, to *end
	route    session.Route
	now      time.Time
	// carry, if set, decides what becomes of each packet.
	carry func(packet []byte)
}

func newWire(settings Settings, route session.Route) *wire {
	w := &wire{from: newEnd(settings, route, 1, start), to: newEnd(settings, route, 2, start), route: route, now: start}
	w.carry = w.arrive
	w.pass(time.Second)
	return w
}

func (w *wire) arrive(packet []byte) { w.to.Deliver(w.route, packet) }

// step lets time pass, and then sends what is due and these packets.
func (w *wire) step(d time.Duration, packets ...[]byte) {
	w.now = w.now.Add(d)
	w.from.waiting = append(w.from.waiting, packets...)
	w.from.advance(w.now, true)
	w.to.advance(w.now, true)
	for packet := w.from.out.Next(w.now); packet != nil; packet = w.from.out.Next(w.now) {
		w.carry(packet)
	}
}

func (w *wire) pass(d time.Duration) {
	for end := w.now.Add(d); w.now.Before(end); {
		w.step(2 * ms)
	}
}

// numbered is a packet of at least 4 bytes whose content follows from its number.
func numbered(n, size int) []byte {
	packet := binary.BigEndian.AppendUint32(make([]byte, 0, size), uint32(n))
	for len(packet) < size {
		packet = append(packet, byte(n*31+len(packet)*7))
	}
	return packet
}

func numberOf(packet []byte) int { return int(binary.BigEndian.Uint32(packet)) }
