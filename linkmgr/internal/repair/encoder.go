package repair

import (
	"slices"
	"time"

	"spacegw/internal/ring"
	"spacegw/linkmgr/internal/session"
)

const (
	// ticksPerSpan is how often repair packets can fall due.
	ticksPerSpan = 128
	// sparseRepairs a span are sent for even a single packet, where the line has the room.
	sparseRepairs = 8
	// maxCredit is how many repair packets a lane may be owed, when the line takes none.
	maxCredit = 16
)

// encoder is the Source of one route. Each packet leaves at once, and stays in a lane's
// window for a span. While it is there it earns its share of the lane's repair packets, so
// the last packets before a pause are protected as well as any.
type encoder struct {
	layer    *layer
	source   session.Source
	envelope envelope
	maxBytes int

	next    number
	began   time.Duration       // when the first packet left
	history ring.Deque[*buffer] // the units of all windows, oldest first
	classes [classes]class
	due     ring.Deque[*sendLane]
	tickAt  time.Duration // of the latest tick

	repairedLast bool
	wrapped      uint16 // counts all that is sent
	unit, packet []byte
}

// sendLane is one sliding window.
type sendLane struct {
	id     laneID
	window ring.Deque[*buffer]
	first  index
	key    uint16
	credit float64 // in repair packets
	listed bool    // among those due
}

func (e *encoder) Pending() bool { return e.due.Len() > 0 && e.layer.sending || e.source.Pending() }

// Next lets repair packets and the host's take turns, so that neither waits for a run of the other.
func (e *encoder) Next(now time.Time) []byte {
	clock := now.Sub(e.layer.start)
	var unit []byte
	if e.repairedLast {
		unit = e.nextOwn(now, clock)
	}
	if unit == nil && e.layer.sending {
		unit = e.nextRepair(clock)
	}
	if unit == nil && !e.repairedLast {
		unit = e.nextOwn(now, clock)
	}
	if unit == nil {
		return nil
	}
	e.packet = e.envelope.wrap(e.packet[:0], unit, e.wrapped)
	e.wrapped++
	return e.packet
}

func (e *encoder) nextOwn(now time.Time, clock time.Duration) []byte {
	packet := e.source.Next(now)
	for ; len(packet) > max(e.maxBytes, 0); packet = e.source.Next(now) {
		e.layer.counters.TX.Dropped.Count(dropOversized)
	}
	if packet == nil {
		return nil
	}
	if e.history.Len() == 0 {
		e.tickAt = clock
	}
	if e.began < 0 {
		e.began = clock
	}
	for e.layer.sent.full() && e.history.Len() > 0 {
		e.forgetOldest()
		e.layer.shortened = true
	}
	b := e.layer.sent.get(unitHeaderBytes + len(packet))
	copy(b.data[unitHeaderBytes:], packet)
	class := classOf(len(b.data))
	lane := e.classes[class].nextLane(class, clock, e.layer.settings.Span)
	unitHeader{epoch: e.layer.epoch, number: e.next, lane: lane.id, index: lane.first + index(lane.window.Len())}.seal(b.data)
	b.number, b.lane, b.sentAt = e.next, lane.id, clock
	e.next++
	if lane.window.Len() == 0 {
		// The first repair packet falls due within the span, and not in all lanes at once.
		lane.credit = 0.25 + float64(lane.id*5%8)/16
	} else if lane.window.Len() == maxWindow {
		lane.slide()
	}
	lane.window.Push(b)
	e.history.Push(b)
	e.repairedLast = false
	return b.data
}

func (l *sendLane) slide() {
	l.window.Pop()
	l.first++
}

func (e *encoder) forgetOldest() {
	b := e.history.Pop()
	if lane := e.classes[b.lane/lanesPerClass].lanes[b.lane%lanesPerClass]; lane.window.Len() > 0 && *lane.window.At(0) == b {
		lane.slide()
	}
	e.layer.sent.release(b)
}

func (e *encoder) nextRepair(clock time.Duration) []byte {
	for e.due.Len() > 0 {
		lane := *e.due.At(0)
		if lane.window.Len() > 0 && lane.credit >= 1 {
			lane.credit--
			e.repairedLast = true
			e.layer.totals.Sent++
			return e.sum(lane, clock)
		}
		e.due.Pop().listed = false
	}
	return nil
}

// sum returns a repair unit that covers a lane's window.
func (e *encoder) sum(lane *sendLane, clock time.Duration) []byte {
	const sumAt = unitHeaderBytes + sumHeaderBytes
	longest := 0
	for i := range lane.window.Len() {
		longest = max(longest, len((*lane.window.At(i)).data))
	}
	e.unit = slices.Grow(e.unit[:0], sumAt+padded(longest))[:sumAt+padded(longest)]
	clear(e.unit)
	lane.key++
	for i := range lane.window.Len() {
		addScaled(e.unit[sumAt:], (*lane.window.At(i)).padded(), coefficient(lane.key, lane.first+index(i)))
	}
	unit := e.unit[:sumAt+longest]
	sumHeader{
		count: lane.window.Len(), key: lane.key, oldest: (*e.history.At(0)).number, age: clock - e.began, settings: e.layer.settings,
	}.put(unit[unitHeaderBytes:])
	unitHeader{epoch: e.layer.epoch, number: e.next, repair: true, lane: lane.id, index: lane.first}.seal(unit)
	return unit
}

func (e *encoder) deadline() time.Duration {
	if e.history.Len() == 0 {
		return never
	}
	return e.tickAt + max(e.layer.settings.Span/ticksPerSpan, time.Millisecond)
}

// tick slides the windows, and credits each lane for the time that has passed.
func (e *encoder) tick(clock time.Duration) {
	settings := e.layer.settings
	spans := float64(clock-e.tickAt) / float64(settings.Span)
	e.tickAt = clock
	for e.history.Len() > 0 && clock-(*e.history.At(0)).sentAt > settings.Span {
		e.forgetOldest()
	}
	// A sparse lane may take a quarter of what a full line would spend on repair.
	spareBytes := e.layer.payloadBps / 8 * settings.Span.Seconds() * settings.overhead() / 4
	for i := range e.classes {
		c := &e.classes[i]
		for _, lane := range c.lanes {
			if lane.window.Len() == 0 {
				continue
			}
			least := max(2, sparseRepairs/float64(max(c.width, 1)))
			if spareBytes > 0 {
				least = max(1, min(least, spareBytes/float64(len((*lane.window.At(0)).data)+addedBytes)))
			}
			lane.credit = min(lane.credit+spans*max(least, settings.overhead()*float64(lane.window.Len())), maxCredit)
			if !lane.listed && lane.credit >= c.run(settings.overhead()*float64(lane.window.Len())) {
				lane.listed = true
				e.due.Push(lane)
			}
		}
	}
}
