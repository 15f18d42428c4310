package oisl

import (
	"slices"
	"time"

	"spacegw/encap/oisl"
	"spacegw/linkmgr/internal/session"
)

// transmitter is the state of the sending direction.
type transmitter struct {
	txfn       oisl.FrameNumber // of the next new frame
	packer     oisl.Packer
	nextPacket func() []byte
	management []byte      // a MGMT payload that waits for its turn
	window     *sendWindow // nil without ARQ
	serial     uint64      // of the frame that is being built, counting resends too
	dataFrames uint64      // numbered so far
	endsIdle   bool        // the latest number went to an IDLE frame

	hellos       helloTimes
	toldPatience time.Duration
	laggingAcks  uint // so many waiting acknowledgements go in a bitmap

	// announcements is how many IDLE frames go before anything else. An IDLE frame is
	// never a resend, so it tells the far end where our numbering stands.
	announcements int
	// Resends may be unanswered because the far end is new and waits for an IDLE
	// frame, so one follows a resend from idleDue on.
	idleDue     instant
	idleSpacing time.Duration
	keepAliveAt instant
}

func (t *terminal) initTransmitter(env session.Env) {
	tx, link := &t.tx, t.plan.link
	tx.keepAliveAt, tx.serial, t.peer.greetAt = never, 1, never
	if !link.Sends {
		return
	}
	source := env.Host.Source(route)
	tx.nextPacket = func() []byte { return source.Next(t.wall) }
	tx.packer.NoFCS = !t.plan.fcs
	if link.Mode == session.Live {
		tx.txfn, t.name = oisl.FrameNumber(env.Seed), sessionName(env.Seed^uint64(env.Start.UnixNano())<<16|1)
		t.announce()
	}
	if t.plan.arq() && t.plan.twoWay() {
		tx.window = &sendWindow{pool: &t.pool, roundTrip: &t.roundTrip}
	}
}

// Drained reports whether every packet has left and, with ARQ, is acknowledged or given up.
func (t *terminal) Drained() bool {
	return !t.tx.packer.Pending() && (t.tx.window == nil || t.tx.window.openData == 0)
}

func (t *terminal) takeAck(n oisl.FrameNumber) {
	t.noteHearing(true)
	w := t.tx.window
	if sent := t.tx.hellos.of(n); sent.serial != 0 && sent.txfn == n {
		t.roundTrip.observe(t.now, t.now-sent.at)
		if w != nil {
			w.answered = max(w.answered, sent.serial)
		}
		sent.serial = 0
	} else if w != nil {
		w.acknowledge(t.now, n)
	}
}

// abandonSending drops what is under way in the sending direction.
func (t *terminal) abandonSending(reason string) {
	if t.tx.window != nil {
		t.counters.TX.Dropped.Add(reason, t.tx.window.forgetSentBefore(never))
	}
	if t.tx.packer.Pending() {
		t.tx.packer.Reset()
		t.counters.TX.Dropped.Count(reason)
	}
	t.tx.management = nil
	t.acks.reset()
	t.announce()
}

func (t *terminal) Transmit(now time.Time, dst []byte, fill bool) []byte {
	link := &t.plan.link
	if !link.Sends || !t.lit {
		return dst
	}
	t.setTime(now)
	out := slices.Grow(dst, oisl.FrameBytes)[:len(dst)+oisl.FrameBytes]
	frame := out[len(dst):]
	var header oisl.Header
	switch {
	case t.buildHello(&header, frame):
	case t.tx.announcements > 0 && link.Mode == session.Live:
		t.tx.announcements--
		t.buildIdle(&header, frame)
	case t.buildResend(&header, frame), t.buildNew(&header, frame):
	case t.wantsIdle(fill):
		t.buildIdle(&header, frame)
	default:
		return dst
	}
	header.RXFN, header.AckValid = t.acks.pop()
	header.Ack, header.FCCH = header.AckValid, t.reports.next()
	t.ranging.stamp(now, &header)
	header.Put(frame)
	t.echo.sent(&header, frame)
	t.tx.serial++
	t.peer.framesSinceAcks++
	if !t.plan.paced() && link.Mode == session.Live {
		t.tx.keepAliveAt = t.now + session.KeepAlive
	}
	return out
}

func (t *terminal) wantsIdle(fill bool) bool {
	if t.plan.paced() {
		// An acknowledgement takes a slot that has begun, without waiting for the next batch of fill.
		return (fill || t.acks.size > 0 && t.ranging.ahead <= 0) && t.plan.link.Mode == session.Live
	}
	return t.acks.size > 0 || t.reports.needsFrame(t.now) || t.now >= t.tx.keepAliveAt
}

// buildHello makes a MGMT frame for a hello alone, when no ranging report is at hand to carry it.
func (t *terminal) buildHello(header *oisl.Header, frame []byte) bool {
	bitmapDue := t.acksLag() && (t.peer.framesSinceAcks >= helloSlots || !t.plan.paced())
	if t.now < t.peer.greetAt && !bitmapDue || !t.communicating {
		return false
	}
	if w := t.tx.window; w != nil && !w.mayUse(t.tx.txfn) && !t.State(t.wall).Up {
		t.peer.greetAt = t.now + helloSpacing // the few numbers that are left wait for the far end
		return false
	}
	payload := oisl.Payload(frame)
	clear(payload)
	putNoReport(payload, t.wall.Second()+t.ranging.leap.Latest())
	t.greet(payload, helloAlone)
	oisl.SealPayload(frame)
	header.Type, header.TXFN = oisl.Management, t.takeNumber()
	*t.tx.hellos.of(header.TXFN) = helloTime{t.now, t.tx.serial, header.TXFN}
	return true
}

func (t *terminal) buildResend(header *oisl.Header, frame []byte) bool {
	w := t.tx.window
	if w == nil {
		return false
	}
	f, due := w.nextResend()
	if due > t.now {
		return false
	}
	header.TXFN, header.Type = f.txfn, f.kind
	w.resend(t.now, t.tx.serial, f, frame)
	t.counters.TX.Retransmits++
	if t.now >= t.tx.idleDue {
		t.tx.announcements = 1
	}
	return true
}

func (t *terminal) buildNew(header *oisl.Header, frame []byte) bool {
	tx, payload := &t.tx, oisl.Payload(frame)
	switch {
	case !t.communicating, tx.window != nil && !tx.window.hasRoom(tx.txfn):
		return false
	case tx.management != nil:
		header.Type = oisl.Management
		clear(payload[copy(payload, tx.management):])
		tx.management = nil
		t.greet(payload, 0)
	case tx.packer.Pack(payload, tx.nextPacket):
		header.Type = oisl.Data
		tx.dataFrames++
	default:
		return false
	}
	oisl.SealPayload(frame)
	header.TXFN = t.takeNumber()
	if tx.window != nil {
		tx.window.add(t.now, tx.serial, header, frame)
	} else if header.Type == oisl.Management {
		*tx.hellos.of(header.TXFN) = helloTime{t.now, tx.serial, header.TXFN}
	}
	return true
}

func (t *terminal) buildIdle(header *oisl.Header, frame []byte) {
	header.Type, t.tx.idleDue = oisl.Idle, t.now+t.tx.idleSpacing
	if w := t.tx.window; w == nil || !t.tx.endsIdle || w.mayUse(t.tx.txfn) {
		header.TXFN = t.takeNumber()
		t.tx.endsIdle = true
	} else { // acknowledgements must flow, though TXFN may not move
		header.TXFN = t.tx.txfn - 1
		t.echo.repeats(t.now, header.TXFN)
	}
	oisl.FillIdlePayload(oisl.Payload(frame), uint16(header.TXFN), t.plan.scramblerTap)
	oisl.SealPayload(frame)
}

func (t *terminal) takeNumber() oisl.FrameNumber {
	n := t.tx.txfn
	t.tx.txfn, t.tx.endsIdle = n+1, false
	if sent := t.tx.hellos.of(n); sent.txfn == n {
		sent.serial = 0 // it was never answered, and the numbers have come round
	}
	if t.tx.window != nil {
		t.counters.TX.Dropped.Add(dropUnacknowledged, t.tx.window.use(n))
	}
	return n
}
