package ccsds

import (
	"bytes"
	"slices"
	"time"

	"spacegw/encap/uslp"
	"spacegw/linkmgr/internal/protocol/ccsds/sdls"
	"spacegw/linkmgr/internal/session"
)

// shortestIdleBytes is the shortest frame that a TNC for AX.25, such as Dire Wolf, will send.
const shortestIdleBytes = 15

// sender is a rival for the line.
type sender interface {
	// build writes its next frame and returns the length, or 0 if it has none. While
	// a report or an insert waits, it has only frames that can take those along.
	build(frame []byte) int
}

// transmitter is the sending half of a session.
type transmitter struct {
	half
	senders  rotation[sender]
	channels []*outChannel
	inserts  insertQueue
	// reportDue says that a FARM has news, for the frame being built.
	reportDue bool
	// reporter, if set, sends an empty frame when no data takes a report along, and
	// reportAt is when that is next needed. Yamcs reads no OCF of an idle frame.
	reporter *outChannel
	reportAt time.Time

	// The frame being built. They are here so that they need no allocation.
	header header
	zone   zone

	masterCount uint8
	// idleCount numbers TM's idle frames, and elsewhere those that hold an insert.
	idleCount *uint64
	fill      uslp.IdleFill
	// fillBytes is the zone of a variable idle frame; it is not 0 while idle frames fill the line.
	fillBytes      int
	keepAliveEvery time.Duration
	keepAliveAt    time.Time // zero where there is no need
}

func (t *transmitter) init() {
	p := t.plan
	t.idleCount = new(uint64)
	for _, c := range p.channels {
		if c.readyMade {
			t.senders.add(c.priority, t.newFrameQueue(session.Route{Cargo: session.Frames, Channel: c.id}))
			continue
		}
		channel := t.newOutChannel(c)
		t.channels = append(t.channels, channel)
		t.senders.add(c.priority, channel)
		if c.id == p.idleVCID {
			t.idleCount = &channel.count
		}
		if t.reporter == nil && p.ownSection && len(t.control.farms) > 0 && channel.padder() != nil {
			t.reporter = channel
		}
	}
	// Whatever leaves before the far end is heard follows a tag, by which its echo is known.
	t.peer.idleDue = t.peer.tagging && (len(t.control.fops) > 0 || t.reporter != nil || p.sendsUnheard)
	if p.hasMasters {
		t.senders.add(0, t.newFrameQueue(masterRoute))
	}
	t.senders.add(0, t.newFrameQueue(relayRoute))
	if p.insertService {
		t.inserts = insertQueue{source: t.host.Source(insertRoute), maxBytes: p.longestInsert(), padTo: p.insertBytes, isochronous: p.isochronous}
	}
}

func (t *transmitter) retune(p *plan) {
	// Keep-alives leave most of a slow line free, within the far end's timeout.
	idle := p.idleHeader()
	idleBytes := p.sendBytes - p.zoneRoom(&idle, nil)
	t.keepAliveEvery = max(session.KeepAlive, min(4*p.airtime(idleBytes), p.airtime(p.sendBytes)))
	t.fillBytes, t.keepAliveAt = 0, time.Time{}
	switch {
	case p.link.Mode != session.Live || !p.link.Sends:
	case p.fillsLine: // short enough not to hold traffic up, and long enough to cost little work
		const airtime = 250 * time.Microsecond
		t.fillBytes = int(max(1, min(p.link.RateBps*airtime.Seconds()/8, float64(p.sendBytes))))
	case p.keepAlives || len(t.control.farms) > 0:
		t.keepAliveAt = t.now
	}
}

func (t *transmitter) transmit(dst []byte, fill bool) []byte {
	out := slices.Grow(dst, t.plan.acceptBytes)
	frame := out[len(dst) : len(dst)+t.plan.acceptBytes]
	t.inserts.load(t.shared)
	t.reportDue = t.control.dueReport() >= 0
	n := 0
	if !t.peer.idleDue {
		n = t.buildData(frame)
	}
	if n == 0 && (t.peer.idleDue || t.urgent() || t.keepAliveDue() || fill && t.fillBytes > 0) {
		n = t.buildKeepAlive(frame)
	}
	if n == 0 {
		return dst
	}
	t.masterCount++
	t.control.noteSent(n)
	return out[:len(dst)+n]
}

func (t *transmitter) buildData(frame []byte) int {
	for i, s := range t.senders {
		if n := s.member.build(frame); n > 0 {
			t.senders.served(i)
			return n
		}
	}
	return 0
}

// buildKeepAlive builds the reporter's empty frame if that is due, or else an idle one.
func (t *transmitter) buildKeepAlive(frame []byte) int {
	switch {
	case t.reporter == nil || !t.reportDue && t.now.Before(t.reportAt):
	case t.peer.idleDue: // the tag goes first, and the report right behind it
		n := t.buildIdle(frame)
		if t.reportAt = t.now; !t.keepAliveAt.IsZero() {
			t.keepAliveAt = t.now
		}
		return n
	default:
		if n := t.reporter.buildEmpty(frame); n > 0 {
			return n
		}
	}
	return t.buildIdle(frame)
}

// urgent reports whether something waits that overtakes all data.
func (t *transmitter) urgent() bool { return t.reportDue || t.inserts.message != nil }

func (t *transmitter) keepAliveDue() bool {
	return !t.keepAliveAt.IsZero() && !t.now.Before(t.keepAliveAt)
}

func (t *transmitter) buildIdle(frame []byte) int {
	p, h := t.plan, &t.header
	*h = p.idleHeader()
	t.boardInsert()
	switch hasInsert := t.inserts.message != nil; {
	case p.protocol == &tmProtocol:
		h.count = *t.idleCount
		if *t.idleCount++; t.peer.tagging {
			h.dataTag = t.peer.nextTag(t.now)
		}
	case hasInsert && t.peer.tagging && t.hasRoomForCount(): // so that a doubled frame is known
		*t.idleCount++
		h.count, h.countBits = *t.idleCount%uint64(deafFlag), tagBits
	case !hasInsert && t.peer.tagging:
		t.peer.putTag(t.now, h)
	}
	t.peer.idleDue = false
	field := t.fieldRoom(frame, nil)
	if before, behind := p.margins(h, nil); !p.fixed() {
		fieldBytes := t.format.fieldHeaderBytes(h) + t.fillBytes
		if p.link.Mode == session.Live {
			fieldBytes = max(fieldBytes, shortestIdleBytes-before-behind)
		}
		field = field[:min(len(field), fieldBytes)]
	}
	start := t.format.headerBytes(h)
	frame = t.enclose(frame, len(field), nil)
	t.format.putFill(frame, h, start, start+len(field), &t.fill)
	p.fecf.Put(frame)
	return len(frame)
}

func (t *transmitter) hasRoomForCount() bool { return t.plan.zoneRoom(&t.header, nil) >= tagBits/8 }

// boardInsert puts the waiting message, if there is one, in the header being built.
func (t *transmitter) boardInsert() {
	if message := t.inserts.message; message != nil {
		t.header.insert = message
	}
}

// fieldRoom returns where the data field of the frame being built may lie.
func (t *transmitter) fieldRoom(frame []byte, security *sdls.Settings) []byte {
	before, behind := t.plan.margins(&t.header, security)
	return frame[before : t.plan.sendBytes-behind]
}

// enclose writes the header and the OCF around a data field, and returns the whole frame.
func (t *transmitter) enclose(frame []byte, fieldBytes int, security *sdls.Settings) []byte {
	h := &t.header
	before, behind := t.plan.margins(h, security)
	frame, h.masterCount = frame[:before+fieldBytes+behind], t.masterCount
	t.format.putHeader(frame, h)
	if h.hasOCF {
		t.control.putReport(frame[len(frame)-t.plan.trailerBytes(h):][:ocfBytes])
	}
	if t.reporter != nil && h.hasOCF && !h.idle {
		t.reportAt = t.now.Add(t.keepAliveEvery)
	}
	t.inserts.message = nil
	// Only a frame that can carry a report stands in for a keep-alive.
	if !t.keepAliveAt.IsZero() && (h.hasOCF || len(t.control.farms) == 0) {
		t.keepAliveAt = t.now.Add(t.keepAliveEvery)
	}
	return frame
}

// finish completes a frame whose data field is in place, and returns its length.
func (t *transmitter) finish(frame []byte, fieldBytes int, security *sdls.Settings) int {
	h := &t.header
	frame = t.enclose(frame, fieldBytes, security)
	if security != nil {
		t.security[h.vcid].Seal(frame[:len(frame)-t.plan.trailerBytes(h)], t.format.headerBytes(h))
	}
	if h.kind != truncated {
		t.plan.fecf.Put(frame)
	}
	return len(frame)
}

// insertQueue holds the next message for an insert zone.
type insertQueue struct {
	source      session.Source // nil without the service
	maxBytes    int
	padTo       int // the length of a zone that is in every frame
	isochronous bool
	message     []byte
	buffer      []byte
}

func (q *insertQueue) load(s *shared) {
	for q.source != nil && q.message == nil {
		switch message := q.source.Next(s.now); {
		case message == nil:
			return
		case len(message) > q.maxBytes:
			s.counters.TX.Dropped.Count(dropTooLong)
		default:
			q.buffer = append(append(q.buffer[:0], message...), blankZone[:max(0, q.padTo-len(message))]...)
			// It is sent all the same, for a far end that takes every zone.
			if q.message = q.buffer; q.padTo > 0 && !q.isochronous && bytes.Equal(q.message, blankZone[:q.padTo]) {
				s.counters.TX.Dropped.Count("blank_insert")
			}
		}
	}
}
