package oisl

import (
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

const (
	// helloTries is how often a far end is asked for its name before it is taken to have none.
	helloTries = 4
	// helloSlots is the least distance between hellos, and slowHelloSlots that of the regular ones.
	helloSlots, slowHelloSlots = 8, 30
	helloSpacing               = 100 * time.Millisecond
	helloPeriod                = 1500 * time.Millisecond // a ranging report each second leaves none due
)

// peer is what is known of the far end, and what it is still to be told.
type peer struct {
	hello                     // its latest; without a name if it is not known as a spacegw
	helloAt     time.Duration // by the continuity's clock
	former      sessionName   // whose frames may still be on their way
	formerUntil instant
	resends     bool // a frame came again under a later timestamp: it has ARQ on

	// It is taken not to hear this end if it says so, and has not shown otherwise for a timeout.
	hearsUntil, deniesUntil instant

	asks            int // how many more hellos follow closely, unless one is answered
	greetAt         instant
	greetedAt       instant
	framesSinceAcks int // frames sent since the last bitmap
}

func (t *terminal) named() bool { return t.peer.name != 0 }

// greets reports whether hellos may be sent. An end that is told to send no MGMT frames only answers.
func (t *terminal) greets() bool {
	return t.plan.link.Mode == session.Live && t.plan.link.Sends && (t.ranging.rateHz > 0 || t.named())
}

// announce tells a far end that may be new where this end stands, at once.
func (t *terminal) announce() {
	t.tx.announcements = 4
	if t.plan.airtime(1) > 5*time.Millisecond { // on a slow line more would be felt
		t.tx.announcements = 1
	}
	if t.greets() {
		t.peer.greetAt, t.peer.asks = t.now, helloTries
	}
}

// greetSoon sends a hello as soon as the last one allows.
func (t *terminal) greetSoon() {
	if t.greets() {
		t.peer.greetAt = min(t.peer.greetAt, t.peer.greetedAt+max(helloSpacing, t.plan.airtime(helloSlots)))
	}
}

// greet writes a hello into a MGMT payload that is about to be numbered.
func (t *terminal) greet(payload []byte, flags helloFlags) {
	p, plan := &t.peer, t.plan
	h := hello{name: t.name, peer: p.name, dataFrames: t.tx.dataFrames, flags: flags}
	if plan.paced() {
		h.frameTime = max(plan.airtime(1), 1)
	}
	if w := t.tx.window; w != nil {
		h.openFrames, h.patience = uint16(t.tx.txfn-w.oldestOpen(t.tx.txfn)), w.patience()
	}
	if t.tx.toldPatience = h.patience; t.liveness.Alive(t.wall) {
		h.flags |= helloHears
	}
	if p.asks > 0 && plan.twoWay() {
		h.flags |= helloAsks
	}
	if t.acksLag() && h.has(helloAlone) {
		h.flags |= helloAcks
		t.acks.popBitmap(payload)
	}
	h.put(payload)
	p.greetedAt, p.greetAt, p.asks, p.framesSinceAcks = t.now, never, max(p.asks-1, 0), 0
	if t.named() || !plan.twoWay() {
		p.greetAt = t.now + max(helloPeriod, plan.airtime(slowHelloSlots))
	}
	if p.asks > 0 {
		t.greetSoon()
	}
}

// acksLag reports whether a far end that reads bitmaps has many acknowledgements waiting,
// as when its line is the faster one, or this one is unpaced.
func (t *terminal) acksLag() bool { return t.acks.size >= t.tx.laggingAcks && t.named() }

// meet takes a hello that is about to be accepted as frame n.
func (t *terminal) meet(n number, h *hello, payload []byte) {
	p, w := &t.peer, &t.rx.window
	oldestOpen := n - number(h.openFrames)
	if h.name != p.name {
		// Its numbers may happen to go on from those of another, which may never have been named.
		if t.named() || n >= w.end && h.dataFrames < w.position {
			if w.restartSequence(oldestOpen); h.dataFrames == 0 { // else a packet under way may be its own
				w.unpacker.Reset()
			}
			t.forgetPeer(true)
		}
		w.giveUpUntil(never) // a spacegw does not renumber
		p.hello = *h
		t.announce()
	}
	w.expectAnchor(n, h.dataFrames)
	if h.peer == t.name && h.has(helloAcks) {
		readBitmap(payload, t.takeAck)
	}
	if n < w.end {
		return // a later hello may have been read
	}
	p.hello, p.helloAt = *h, t.rx.continuity.clock
	if h.peer == t.name {
		p.asks = 0
	}
	if h.has(helloAsks) || h.peer != t.name && t.plan.twoWay() && h.has(helloHears) {
		t.greetSoon()
	}
	t.noteHearing(h.has(helloHears))
	t.tune()
}

// forgetPeer follows a restart of the far end. What the old one was sent may have been
// delivered, and must not reach the new one. But a new one that cannot be told so has been
// listening for a round trip, and waits for the frames of that time.
func (t *terminal) forgetPeer(named bool) {
	t.rx.totals.Resyncs++
	t.counters.RX.UnmeasuredGaps++
	t.log.Debug("the far end has restarted", "named", named)
	if w := t.tx.window; w != nil {
		listening := t.now - t.roundTrip.timeout() - stallAllowance
		if named {
			listening = never
		}
		t.counters.TX.Dropped.Add(dropResync, w.forgetSentBefore(listening))
	}
	t.acks.reset()
	if named {
		t.peer.former, t.peer.formerUntil = t.peer.name, t.now+lateness
	}
	t.peer.hello, t.peer.resends = hello{}, false
	t.tune()
}

// forgetName is for a far end that has stopped naming itself: another program has taken its place.
func (t *terminal) forgetName() {
	t.peer.hello, t.rx.window.anchored = hello{}, false
	t.counters.RX.UnmeasuredGaps++
	t.tune()
	t.rx.window.patience = t.patience()
}

// noteHearing takes the far end's word, or a sign, of whether it hears this end.
func (t *terminal) noteHearing(hears bool) {
	p := &t.peer
	if hears {
		p.hearsUntil, p.deniesUntil = t.now+t.liveness.Timeout, 0
		return
	}
	p.deniesUntil = t.now + t.reportLife()
}

func (t *terminal) noteReport(message oisl.FCCH) {
	if locked := message.Payload&3 == lockedBits; message.Opcode == opPowerFast || message.Opcode == opSync && locked {
		t.noteHearing(locked)
	}
}

func (t *terminal) State(now time.Time) session.State {
	at, p, link := now.Sub(t.start), &t.peer, &t.plan.link
	state := session.State{RoundTrip: t.roundTrip.least, Unanswered: t.tx.window != nil && t.tx.window.isUnanswered(at)}
	switch {
	case !t.communicating:
		state.Reason, state.Message = status.NotCommunicating, t.pat.State().Explain()
	case !link.Receives:
		state.Up = true
	case !t.liveness.Alive(now):
		if at < t.echo.heardUntil {
			state.Reason, state.Message = status.Echo, status.EchoMessage
		}
	case t.plan.twoWay() && at < p.deniesUntil && at >= p.hearsUntil:
		state.Reason, state.Message = status.NotHeard, status.NotHeardMessage
	default:
		state.Up = true
	}
	return state
}
