package oisl

import (
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

const (
	// outageFrames is the shortest gap that is treated as a possible restart.
	outageFrames = 16
	// briefWait is the longest that a gap may hold up a restarted far end.
	briefWait = 500 * time.Millisecond
)

// receiver is the state of the receiving direction.
type receiver struct {
	window     receiveWindow
	continuity continuity
	totals     status.OISL

	// For so long after firstHeard, only an IDLE frame starts the numbering. Any other
	// may be a resend of what this process's predecessor has delivered.
	wary       time.Duration
	firstHeard *sighting
	// outageEnd is the IDLE frame that ended a long gap, until the next DATA frame
	// tells a fade from a restart; or noNumber. Only a hurried window needs it.
	outageEnd number
	// peerResends says that a frame came again under a later timestamp: the far end has ARQ on.
	peerResends bool
}

func (t *terminal) initReceiver(env session.Env) {
	p, w := t.plan, &t.rx.window
	w.pool, w.drops, w.firstHeld = &t.pool, &t.counters.RX.Dropped, noNumber
	w.patience, w.partialLife = p.patience(), 2*p.patience()+2*t.liveness.Timeout
	if p.link.Mode != session.Live {
		w.patience, w.partialLife = never, never
	}
	w.hurried = w.patience > briefWait && w.patience != never
	if p.arq() {
		w.gaps = new([tableSize]gapSlot)
	}
	w.unpacker = oisl.Unpacker{
		NoFCS:   !p.fcs,
		Deliver: func(packet []byte) { env.Host.Deliver(route, packet) },
		Discard: func(fault oisl.Fault) { w.drops.Count(string(fault)) },
	}
	t.rx.continuity = newContinuity(p)
	if p.twoWay() {
		t.rx.wary = p.patience()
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
	if !ok {
		drops.Count(dropHeaderCRC)
		t.reports.crcErrors++
		return
	}
	t.ranging.heard(t.now, &header, frame.Stamp)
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
	if header.AckValid && header.Ack && t.tx.window != nil {
		t.tx.window.acknowledge(t.now, header.RXFN)
	}
}

// receiveHeaderAlone spares the wait for an IDLE frame whose payload was lost. A
// CRC-16 alone is too weak to move the numbering by more than a step.
func (t *terminal) receiveHeaderAlone(h *oisl.Header) {
	w, c := &t.rx.window, &t.rx.continuity
	if c.synced && h.Type == oisl.Idle && w.locate(h.TXFN) == w.end {
		c.newest = sighting{t.now, h.Sent}
		w.accept(t.now, w.end, oisl.Idle, nil)
	}
}

func (t *terminal) receiveGood(h *oisl.Header, frame []byte) {
	rx, w, c := &t.rx, &t.rx.window, &t.rx.continuity
	t.counters.RX.Frames++
	if t.heardAt != t.now {
		t.heardAt = t.now
		t.liveness.Heard(t.wall)
	}
	if h.Type == oisl.Idle {
		rx.totals.IdleFrames++
	} else if !t.communicating {
		w.drops.Count(dropNotCommunicating) // it is not acknowledged, and so may come again
		return
	}
	if !c.synced {
		if rx.firstHeard == nil {
			rx.firstHeard = &sighting{t.now, h.Sent}
		}
		if h.Type != oisl.Idle && rx.wary > 0 && !rx.firstHeard.olderThan(rx.wary, sighting{t.now, h.Sent}) {
			w.drops.Count(dropBeforeSync)
			return
		}
		t.synchronise(h)
	}
	n := w.locate(h.TXFN)
	switch verdict := c.judge(t.now, w, n, h, frame); verdict {
	case broken:
		t.resynchronise(h)
		t.receiveFresh(w.end, h, frame)
	case fresh:
		t.receiveFresh(n, h, frame)
	default:
		if h.Type != oisl.Idle {
			t.receiveAgain(verdict, h)
		}
	}
}

func (t *terminal) receiveFresh(n number, h *oisl.Header, frame []byte) {
	w, c := &t.rx.window, &t.rx.continuity
	if n >= w.end {
		c.newest = sighting{t.now, h.Sent}
	}
	if n-w.end >= outageFrames {
		t.endOutage(n, h.Type)
	} else if t.rx.outageEnd != noNumber && h.Type == oisl.Data {
		t.judgeOutage(n, frame)
	}
	w.accept(t.now, n, h.Type, frame)
	switch h.Type {
	case oisl.Idle:
	case oisl.Data:
		t.acknowledge(h.TXFN)
	case oisl.Management:
		t.acknowledge(h.TXFN)
		t.receiveManagement(oisl.Payload(frame))
	default:
		w.drops.Count(dropFrameType)
	}
}

// endOutage tells our numbering to a far end that may be a new one.
func (t *terminal) endOutage(n number, kind oisl.FrameType) {
	t.announce()
	t.rx.outageEnd = noNumber
	if kind == oisl.Idle && t.rx.window.hurried {
		t.rx.outageEnd = n
	}
}

// judgeOutage takes the first DATA frame after an outage. If it starts the sequence,
// but for a few that were lost, nobody is left to fill the gap. After a fade that is
// so by chance once in 1024 times, and the gap is then given up early.
func (t *terminal) judgeOutage(n number, frame []byte) {
	rx, w := &t.rx, &t.rx.window
	sequence, ok := oisl.PayloadSequence(oisl.Payload(frame))
	if ok && w.next < rx.outageEnd && rx.outageEnd < n &&
		int(sequence) <= min(fewFrames, w.missingIn(rx.outageEnd, w.end)+int(n-w.end)) {
		rx.totals.Resyncs++
		w.restartSequence(rx.outageEnd)
	}
	rx.outageEnd = noNumber
}

// receiveAgain takes a frame that is not delivered. A late one is not acknowledged,
// so that its sender counts the loss too. An earlier one is, since its resends would
// hold up new traffic and none of them could be delivered.
func (t *terminal) receiveAgain(v verdict, h *oisl.Header) {
	if t.rx.continuity.newest.sentUntil(h.Sent) > 0 {
		t.rx.peerResends = true
	}
	switch v {
	case late:
		t.counters.RX.Dropped.Count(dropLate)
		return
	case earlier:
		t.counters.RX.Dropped.Count(dropBeforeSync)
	default:
		t.rx.totals.DuplicateFrames++
	}
	t.acknowledge(h.TXFN)
}

// receiveManagement is given each MGMT payload once, as it arrives.
func (t *terminal) receiveManagement(payload []byte) {
	t.rx.totals.ManagementFrames++
	t.ranging.receivePNT(t.now, payload)
}

// acknowledge is free on a paced line. Unpaced it may cost a frame, which is paid
// only if one of the ends has ARQ on.
func (t *terminal) acknowledge(txfn oisl.FrameNumber) {
	p := t.plan
	if p.twoWay() && (p.paced() || p.arq() || t.rx.peerResends) && t.acks.push(txfn) {
		t.counters.TX.Dropped.Count(dropAckOverflow)
	}
}

// synchronise takes up the far end's numbering, and tells it ours.
func (t *terminal) synchronise(h *oisl.Header) {
	rx := &t.rx
	rx.window.restart(h.TXFN)
	rx.continuity.synced, rx.continuity.first = true, sighting{t.now, h.Sent}
	rx.peerResends, rx.outageEnd, rx.window.unfilledGaps = false, noNumber, 0
	t.announce()
}

// resynchronise forgets the old far end. What it was sent may have been delivered,
// and must not reach the new one. But the new one has been listening for a round
// trip, and waits for the frames of that time.
func (t *terminal) resynchronise(h *oisl.Header) {
	t.rx.totals.Resyncs++
	t.log.Debug("the far end's frame numbers start anew", "txfn", h.TXFN)
	if t.plan.link.Mode != session.Live {
		t.rx.window.flush() // nothing in a recording is stale
	}
	t.synchronise(h)
	if w := t.tx.window; w != nil {
		listening := t.now - w.roundTrip.timeout() - stallAllowance
		t.counters.TX.Dropped.Add(dropResync, w.forgetSentBefore(listening))
	}
	t.acks.reset()
}
