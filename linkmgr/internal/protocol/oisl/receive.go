package oisl

import (
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// outageFrames is the shortest gap after which the far end is asked where it stands.
const outageFrames = 16

// receiver is the state of the receiving direction.
type receiver struct {
	window     receiveWindow
	continuity continuity
	totals     status.OISL

	firstHeard        *sighting
	pace              paceMeter
	measuredFrameTime time.Duration // of a far end without a name; 0 is unknown
}

func (t *terminal) initReceiver(env session.Env) {
	p, w := t.plan, &t.rx.window
	w.pool, w.counters, w.firstHeld, w.anchorAt = &t.pool, &t.counters.RX, noNumber, noNumber
	if p.arq() {
		w.gaps = new([tableSize]gapSlot)
	}
	if p.twoWay() {
		t.echo.marks = new([tableSize]uint32)
	}
	w.unpacker = oisl.Unpacker{
		NoFCS:   !p.fcs,
		Deliver: func(packet []byte) { env.Host.Deliver(route, packet) },
		Discard: func(fault oisl.Fault) { w.counters.Dropped.Count(string(fault)) },
	}
}

func (t *terminal) Receive(now time.Time, frame session.Frame) {
	t.setTime(now)
	drops := t.counters.RX.Dropped
	if len(frame.Data) != oisl.FrameBytes {
		drops.Count(dropFrameLength)
		return
	}
	header, ok := oisl.ParseHeader(frame.Data)
	switch {
	case !ok:
		drops.Count(dropHeaderCRC)
		t.reports.crcErrors++
		return
	case t.echo.isEcho(t.now, &header, frame.Data):
		drops.Count(status.DropEcho)
		t.echo.heardUntil = t.now + max(t.liveness.Timeout, t.plan.airtime(4))
		return
	}
	forRanging := header // which may rewrite it
	t.ranging.heard(t.now, &forRanging, frame.Stamp)
	t.reports.far.record(t.now, header.FCCH)
	switch {
	case !frame.Damaged && oisl.CheckPayload(frame.Data):
		t.receiveGood(&header, frame.Data)
	case !frame.Damaged: // the decoder has counted the others
		t.reports.crcErrors++
		fallthrough
	default:
		drops.Count(dropPayloadCRC)
		t.receiveHeaderAlone(&header)
	}
}

// receiveHeaderAlone uses a header whose payload was lost. A CRC-16 alone is weak, so it
// must fit the numbering, and spares only the wait for the very next IDLE frame.
func (t *terminal) receiveHeaderAlone(h *oisl.Header) {
	w, c := &t.rx.window, &t.rx.continuity
	n := w.locate(h.TXFN)
	if !c.synced || n < w.next || !c.inReach(t.now, w, n, h) {
		return
	}
	if t.useHeader(h); h.Type == oisl.Idle && n == w.end {
		c.advance(t.now, n, h, true)
		w.accept(n, oisl.Idle, nil)
	}
}

// useHeader takes what a header says of this end's frames.
func (t *terminal) useHeader(h *oisl.Header) {
	t.noteReport(h.FCCH)
	if h.AckValid && h.Ack {
		t.takeAck(h.RXFN)
	}
}

func (t *terminal) receiveGood(h *oisl.Header, frame []byte) {
	rx, c := &t.rx, &t.rx.continuity
	t.counters.RX.Frames++
	if t.plan.link.Mode != session.Live {
		c.clock += c.frameTime
	} else if t.heardAt != t.now {
		if rx.firstHeard == nil { // leave it time to say that it does not hear this end
			t.peer.deniesUntil = t.now + 3*max(fastPeriod, c.frameTime)
		}
		c.tick(t.now)
	}
	if t.heardAt != t.now {
		t.heardAt = t.now
		t.liveness.Heard(t.wall)
	}
	if rx.firstHeard == nil {
		rx.firstHeard = new(c.sight(t.now, h))
	}
	if !t.named() && t.plan.link.Mode == session.Live && t.plan.link.Receiving().RateBps > 0 {
		if step := rx.pace.observe(h); step > 0 && (step-c.frameTime).Abs() > c.frameTime/8 {
			rx.measuredFrameTime = step
			t.tune()
		}
	}
	if h.Type == oisl.Idle {
		rx.totals.IdleFrames++
	}
	t.route(h, frame)
}

// route decides which numbering a frame belongs to.
func (t *terminal) route(h *oisl.Header, frame []byte) {
	w, c := &t.rx.window, &t.rx.continuity
	var greeting hello
	if h.Type == oisl.Management {
		greeting = parseHello(h.Type, frame)
	}
	once := h.Type == oisl.Idle || greeting.has(helloAlone)
	switch {
	case !t.communicating && !once:
		t.dropFrame(h, dropNotCommunicating) // it is not acknowledged, and so may come again
		t.useHeader(h)
		return
	case h.Type == oisl.Data && t.plan.arq() && !hasSequence(frame):
		// The CRC-32 starts at zero, and so can pass a payload that has slipped by a bit.
		t.dropFrame(h, string(oisl.BadPayloadHeader))
		t.useHeader(h)
		return
	case greeting.name != 0 && greeting.name == t.peer.former && t.now < t.peer.formerUntil:
		return
	case c.synced:
	case !once && t.plan.twoWay() && t.plan.arq() && !c.outlived(*t.rx.firstHeard, w.patience, h):
		// It may be a resend of what this process's predecessor has delivered.
		t.dropFrame(h, dropBeforeSync)
		t.useHeader(h)
		return
	default:
		t.synchronise(h)
	}
	n := w.locate(h.TXFN)
	v := c.judge(t.now, w, n, h, frame, once)
	switch renamed := greeting.name != 0 && greeting.name != t.peer.name; {
	case greeting.name != 0 && n >= w.end && (!renamed || !t.named() && n-number(greeting.openFrames) <= w.end):
		v = fresh // however far it has come: it is known, or what was heard may be its resends
	case renamed && (v == odd && once || t.named() && (v != fresh || once && c.wentBack(w, n, h))):
		t.restart(h, true)
		n, v = w.locate(h.TXFN), fresh
		defer t.replaySuspects()
	case v == odd:
		t.receiveOdd(h, frame)
		return
	}
	if n >= w.end-1 && (v == fresh || once) {
		c.advance(t.now, n, h, once)
	}
	if v == fresh {
		v = t.receiveFresh(n, h, frame, &greeting)
	}
	t.useHeader(h)
	t.answer(v, h)
}

func hasSequence(frame []byte) bool {
	_, ok := sequenceOf(frame)
	return ok
}

// dropFrame counts a frame that is not used, if it has packets in it.
func (t *terminal) dropFrame(h *oisl.Header, reason string) {
	if h.Type == oisl.Data {
		t.counters.RX.Dropped.Count(reason)
	}
}

// receiveOdd follows odd frames once enough of them agree, with no new frame of the old
// numbering between them. None of them is lost by the wait.
func (t *terminal) receiveOdd(h *oisl.Header, frame []byte) {
	c := &t.rx.continuity
	if c.leftBeforeNewest(h, 0) { // it is no news
		t.dropFrame(h, dropStray)
		return
	}
	if t.dropSuspects(c.suspect(h, frame)); len(c.suspects) >= witnesses {
		t.followSuspects()
	}
}

func (t *terminal) followSuspects() {
	w, c := &t.rx.window, &t.rx.continuity
	first := &c.suspects[0].header
	for i := range c.suspects {
		if h := &c.suspects[i].header; int16(h.TXFN-first.TXFN) < 0 {
			first = h
		}
	}
	if n := w.locate(first.TXFN); t.named() && n > w.end {
		// Its rate may have risen in a fade. Its next hello will count the gap, or show that it is a new one.
		w.extend(n)
		w.end, w.sequenced = n, w.sequenced && !w.anchored
		c.advance(t.now, n, first, true)
		t.announce()
	} else {
		t.restart(first, false)
	}
	t.replaySuspects()
}

func (t *terminal) replaySuspects() {
	suspects := t.rx.continuity.suspects
	t.rx.continuity.suspects = nil
	for i := range suspects {
		t.route(&suspects[i].header, suspects[i].frame[:])
	}
}

func (t *terminal) dropSuspects(suspects []suspect) {
	for i := range suspects {
		t.dropFrame(&suspects[i].header, dropStray)
	}
}

func (t *terminal) receiveFresh(n number, h *oisl.Header, frame []byte, greeting *hello) verdict {
	w, c := &t.rx.window, &t.rx.continuity
	if n >= w.end && c.suspects != nil && greeting.name == 0 {
		t.dropSuspects(c.suspects)
		c.suspects = nil
	}
	if n-w.end >= outageFrames {
		t.endOutage()
	}
	switch {
	case h.Type == oisl.Data && !t.named():
		return w.acceptUnnamed(n, frame, c.resendLife)
	case greeting.name != 0:
		t.meet(n, greeting, oisl.Payload(frame))
	case t.named() && n >= w.end && (h.Type == oisl.Management || c.clock-t.peer.helloAt > 8*max(helloPeriod, slowHelloSlots*c.frameTime)):
		t.forgetName()
	}
	w.accept(n, h.Type, frame)
	switch h.Type {
	case oisl.Idle, oisl.Data:
	case oisl.Management:
		if greeting.name != 0 {
			w.giveUpBefore(n - number(greeting.openFrames))
		}
		if !greeting.has(helloAlone) {
			t.rx.totals.ManagementFrames++
			t.ranging.receivePNT(t.now, oisl.Payload(frame))
		}
	default:
		t.counters.RX.Dropped.Count(dropFrameType)
	}
	return fresh
}

// endOutage asks the far end what the gap held, and tells ours to one that may be new.
func (t *terminal) endOutage() {
	greetAt := t.peer.greetAt
	t.announce()
	t.peer.greetAt = greetAt
	t.greetSoon()
}

// answer acknowledges a frame only if it is delivered, or waits to be.
func (t *terminal) answer(v verdict, h *oisl.Header) {
	if h.Type != oisl.Data && h.Type != oisl.Management {
		return
	}
	if v != fresh && !t.peer.resends && between(t.rx.continuity.newest.sent, h.Sent) >= t.rx.continuity.frameTime/2 {
		t.peer.resends = true
		t.tune()
	}
	switch v {
	case late:
		t.dropFrame(h, dropLate)
		return
	case earlier:
		t.dropFrame(h, dropBeforeSync)
		return
	case duplicate:
		t.rx.totals.DuplicateFrames++
	}
	// An acknowledgement is free on a paced line that has room for it. Otherwise it is sent
	// only if one of the ends has a use for it.
	p := t.plan
	wanted := h.Type == oisl.Management || t.peer.resends || t.peer.patience > 0 || p.arq() && !t.named()
	if p.twoWay() && (wanted || p.paced() && (!t.named() || t.acks.size+2 < t.tx.laggingAcks)) && t.acks.push(h.TXFN) {
		t.counters.TX.Dropped.Count(dropAckOverflow)
	}
}

// synchronise takes up the far end's numbering, and tells it ours.
func (t *terminal) synchronise(h *oisl.Header) {
	c := &t.rx.continuity
	t.rx.window.restart(h.TXFN)
	c.synced = true
	c.advance(t.now, number(h.TXFN), h, true)
	t.announce()
}

// restart follows a far end whose numbers start anew at h.
func (t *terminal) restart(h *oisl.Header, named bool) {
	t.synchronise(h)
	t.forgetPeer(named)
}
