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
	tx.keepAliveAt = never
	if !link.Sends {
		return
	}
	source := env.Host.Source(route)
	tx.nextPacket = func() []byte { return source.Next(t.wall) }
	tx.packer.NoFCS = !t.plan.fcs
	tx.idleSpacing = max(stallAllowance, t.plan.airtime(64))
	if link.Mode == session.Live {
		tx.txfn = oisl.FrameNumber(env.Seed)
		t.announce()
	}
	if t.plan.arq() && t.plan.twoWay() {
		tx.window = newSendWindow(t.plan, &t.pool)
	}
}

// announce sends a few IDLE frames, or one on a line so slow that they would be felt.
func (t *terminal) announce() {
	t.tx.announcements = 4
	if t.plan.airtime(1) > 5*time.Millisecond {
		t.tx.announcements = 1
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
	w.resend(t.now, f, frame)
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
	case tx.packer.Pack(payload, tx.nextPacket):
		header.Type = oisl.Data
	default:
		return false
	}
	oisl.SealPayload(frame)
	header.TXFN = t.takeNumber()
	if tx.window != nil {
		tx.window.add(t.now, header.TXFN, header.Type, frame)
	}
	return true
}

func (t *terminal) buildIdle(header *oisl.Header, frame []byte) {
	header.Type, t.tx.idleDue = oisl.Idle, t.now+t.tx.idleSpacing
	if w := t.tx.window; w == nil || w.mayUse(t.tx.txfn) {
		header.TXFN = t.takeNumber()
	} else {
		// Acknowledgements must flow though TXFN may not move. hasRoom saw to it
		// that the last number went to an IDLE frame.
		header.TXFN = t.tx.txfn - 1
	}
	oisl.FillIdlePayload(oisl.Payload(frame), uint16(header.TXFN), t.plan.scramblerTap)
	oisl.SealPayload(frame)
}

func (t *terminal) takeNumber() oisl.FrameNumber {
	n := t.tx.txfn
	t.tx.txfn++
	if t.tx.window != nil && t.tx.window.use(n) {
		t.counters.TX.Dropped.Count(dropUnacknowledged)
	}
	return n
}
