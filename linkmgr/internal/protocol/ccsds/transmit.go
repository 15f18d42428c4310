package ccsds

import (
	"slices"
	"time"

	"spacegw/encap/uslp"
	"spacegw/linkmgr/internal/protocol/ccsds/sdls"
	"spacegw/linkmgr/internal/session"
)

// sender is a rival for the line.
type sender interface {
	// build writes its next frame and returns the length, or 0 if it has none. While
	// a report or an insert waits, it has only frames that can take those along.
	build(frame []byte) int
}

// transmitter is the state of the sending direction.
type transmitter struct {
	senders  rotation[sender]
	channels []*outChannel
	inserts  insertQueue
	// reportDue says that a FARM has news, for the frame being built.
	reportDue bool

	// The frame being built. They are here so that they need no allocation.
	header header
	zone   zone

	fill           uslp.IdleFill
	keepAliveEvery time.Duration // 0 where there is no need
	keepAliveAt    time.Time
}

func (e *endpoint) initTransmitter() {
	p, tx := e.plan, &e.tx
	for _, c := range p.channels {
		if c.readyMade {
			tx.senders.add(c.priority, e.newFrameQueue(session.Route{Cargo: session.Frames, Channel: c.id}))
			continue
		}
		channel := e.newOutChannel(c)
		tx.channels = append(tx.channels, channel)
		tx.senders.add(c.priority, channel)
	}
	if p.hasMasters {
		tx.senders.add(0, e.newFrameQueue(masterRoute))
	}
	tx.senders.add(0, e.newFrameQueue(relayRoute))
	if p.insertService {
		tx.inserts = insertQueue{source: e.host.Source(insertRoute), maxBytes: p.longestInsert(), padTo: p.insertBytes}
	}
	if p.link.Mode == session.Live && !p.fillsLine {
		tx.keepAliveEvery, tx.keepAliveAt = p.keepAliveInterval(), e.now
	}
}

// fillBytes is the zone of a variable idle frame that fills the line: short enough
// not to hold traffic up, and long enough to cost little work.
func (p *plan) fillBytes() int {
	const airtime = 250 * time.Microsecond
	return int(min(p.link.RateBps*airtime.Seconds()/8, float64(p.sendBytes)))
}

// keepAliveInterval leaves most of a slow line free, within the far end's timeout.
func (p *plan) keepAliveInterval() time.Duration {
	idle := p.idleHeader()
	idleBytes := p.sendBytes - p.zoneRoom(&idle, nil)
	return max(session.KeepAlive, min(4*p.airtime(idleBytes), p.airtime(p.sendBytes)))
}

func (p *plan) airtime(frameBytes int) time.Duration {
	return session.Airtime(p.LineBitsOf(frameBytes), p.link.RateBps)
}

func (e *endpoint) Transmit(now time.Time, dst []byte, fill bool) []byte {
	p, tx := e.plan, &e.tx
	if !p.link.Sends {
		return dst
	}
	e.now = now
	out := slices.Grow(dst, p.acceptBytes)
	frame := out[len(dst) : len(dst)+p.acceptBytes]
	tx.inserts.load(e)
	tx.reportDue = e.dueReport() >= 0
	n := e.buildData(frame)
	if n == 0 && e.wantsIdle(fill) {
		n = e.buildIdle(frame)
	}
	if n == 0 {
		return dst
	}
	return out[:len(dst)+n]
}

func (e *endpoint) buildData(frame []byte) int {
	for i, s := range e.tx.senders {
		if n := s.member.build(frame); n > 0 {
			e.tx.senders.served(i)
			return n
		}
	}
	return 0
}

// urgent reports whether something waits that overtakes all data.
func (tx *transmitter) urgent() bool { return tx.reportDue || tx.inserts.message != nil }

func (e *endpoint) wantsIdle(fill bool) bool {
	switch {
	case e.tx.urgent():
		return true
	case e.tx.keepAliveEvery > 0:
		return !e.now.Before(e.tx.keepAliveAt)
	default:
		return fill && e.plan.link.Mode == session.Live
	}
}

func (e *endpoint) buildIdle(frame []byte) int {
	p, h := e.plan, &e.tx.header
	*h = p.idleHeader()
	e.boardInsert()
	field := e.fieldRoom(frame, nil)
	switch {
	case p.fixed():
	case p.fillsLine:
		field = field[:min(len(field), e.format.fieldHeaderBytes(h)+p.fillBytes())]
	default:
		field = field[:e.format.fieldHeaderBytes(h)]
	}
	start := e.format.headerBytes(h)
	frame = e.enclose(frame, len(field), nil)
	e.format.putFill(frame, start, start+len(field), &e.tx.fill)
	p.fecf.Put(frame)
	return len(frame)
}

// boardInsert puts the waiting message, if there is one, in the header being built.
func (e *endpoint) boardInsert() {
	if message := e.tx.inserts.message; message != nil {
		e.tx.header.insert = message
	}
}

// fieldRoom returns where the data field of the frame being built may lie.
func (e *endpoint) fieldRoom(frame []byte, security *sdls.Settings) []byte {
	before, behind := e.plan.margins(&e.tx.header, security)
	return frame[before : e.plan.sendBytes-behind]
}

// enclose writes the header and the OCF around a data field, and returns the whole frame.
func (e *endpoint) enclose(frame []byte, fieldBytes int, security *sdls.Settings) []byte {
	tx := &e.tx
	before, behind := e.plan.margins(&tx.header, security)
	frame = frame[:before+fieldBytes+behind]
	e.format.putHeader(frame, &tx.header)
	if tx.header.hasOCF {
		e.putReport(frame[len(frame)-e.plan.trailerBytes(&tx.header):][:ocfBytes])
	}
	tx.inserts.message = nil
	// Only a frame that can carry a report stands in for a keep-alive.
	if tx.keepAliveEvery > 0 && (tx.header.hasOCF || len(e.arqs) == 0) {
		tx.keepAliveAt = e.now.Add(tx.keepAliveEvery)
	}
	return frame
}

// finish completes a frame whose data field is in place, and returns its length.
func (e *endpoint) finish(frame []byte, fieldBytes int, security *sdls.Settings) int {
	h := &e.tx.header
	frame = e.enclose(frame, fieldBytes, security)
	if security != nil {
		e.security[h.vcid].Seal(frame[:len(frame)-e.plan.trailerBytes(h)], e.format.headerBytes(h))
	}
	if h.kind != truncated {
		e.plan.fecf.Put(frame)
	}
	return len(frame)
}

// insertQueue holds the next message for an insert zone.
type insertQueue struct {
	source   session.Source // nil without the service
	maxBytes int
	padTo    int // the length of a zone that is in every frame
	message  []byte
	buffer   []byte
}

func (q *insertQueue) load(e *endpoint) {
	for q.source != nil && q.message == nil {
		switch message := q.source.Next(e.now); {
		case message == nil:
			return
		case len(message) > q.maxBytes:
			e.counters.TX.Dropped.Count(dropTooLong)
		default:
			q.buffer = append(append(q.buffer[:0], message...), blankZone[:max(0, q.padTo-len(message))]...)
			q.message = q.buffer
		}
	}
}
