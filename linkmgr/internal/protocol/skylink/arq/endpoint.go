// Package arq makes one Skylink channel reliable: a handshake, selective resends,
// cumulative acknowledgements and a timeout.
//
// A packet is sent again only on request, since a flown radio that has lost its session
// delivers every copy. There a lost last packet waits for a keep-alive. Here, whatever is
// still unacknowledged after the peer has had its turn brings on a poll: a frame with no
// payload, whose control shows the peer its gap and whose request makes a spacegw answer.
package arq

import (
	"time"

	"spacegw/encap/skylink"
	"spacegw/linkmgr/internal/session"
)

const (
	// keepAlivesPerTimeout gives the flown 3 s at a timeout of 12 s.
	keepAlivesPerTimeout = 4
	// stallTimeouts is how long a peer that is heard may acknowledge nothing.
	stallTimeouts = 5
	// maxLead is how far ahead a peer's numbers can be in one session.
	maxLead = 128
)

// Config sets up an Endpoint.
type Config struct {
	Format skylink.Format
	// Persistent makes the endpoint connect, and connect again after a timeout.
	// Otherwise it only accepts the peer's sessions.
	Persistent bool
	// Horizon is how many packets the peer keeps behind a missing one.
	Horizon int
	Timeout time.Duration
	// NewSessionID should not repeat itself, even after a restart.
	NewSessionID func() uint32
	// Deliver takes each payload of a session, once and in order.
	Deliver func(payload []byte)
	// Congested holds delivery, and with it the acknowledgements, back.
	Congested func() bool
	// Abandoned says that the end of a session may have lost payloads in one direction.
	Abandoned func(sending bool)
	// Restarted says that a session has ended or begun.
	Restarted func()
	Counters  *session.Counters
}

// Endpoint is one end of a channel's ARQ.
type Endpoint struct {
	config Config
	tx     sendWindow
	rx     receiveWindow
	progress
	peer               []byte // its identity
	sessions, timeouts uint64
	// Keep, if it is longer than the timeout, takes its place for silence.
	Keep time.Duration
}

// progress is all that a new session starts afresh, beside the windows.
type progress struct {
	state     skylink.ARQState
	id        uint32
	confirmed bool // the peer is known to be in this session
	peerLead  int  // how many numbers from rx.next on the peer is known to have sent

	replyOwed, ackOwed bool
	replied            bool // the last frame answered a handshake
	polled             bool // the last frame was a poll
	spoke              bool // in this turn
	turnPassed         bool // the peer has had a turn since the last frame

	heardAt, acknowledgedAt, controlAt time.Time
}

// NewEndpoint returns an endpoint without a session.
func NewEndpoint(config Config, now time.Time) *Endpoint {
	e := &Endpoint{config: config}
	e.tx.period = periodOf(config.Format)
	e.rx = receiveWindow{period: e.tx.period, deliver: config.Deliver, congested: config.Congested, dropped: config.Counters.RX.Dropped}
	if config.Persistent {
		e.Connect(now)
	}
	return e
}

// SetTimeout changes Config.Timeout.
func (e *Endpoint) SetTimeout(timeout time.Duration) { e.config.Timeout = timeout }

// RoundTrip is the smoothed time from the last packet of a turn to its acknowledgement, or 0.
func (e *Endpoint) RoundTrip() time.Duration { return e.tx.roundTrip }

// Status is an endpoint's state and its totals.
type Status struct {
	State              skylink.ARQState
	InFlight, Held     int
	Sessions, Timeouts uint64
}

// Status reports on the endpoint.
func (e *Endpoint) Status() Status {
	return Status{e.state, e.tx.inFlight, e.rx.held, e.sessions, e.timeouts}
}

// State is the state of this end alone.
func (e *Endpoint) State() skylink.ARQState { return e.state }

// Connected reports whether both ends are in the session.
func (e *Endpoint) Connected() bool { return e.state == skylink.ARQOn && e.confirmed }

// Connect ends any session and asks for a new one.
func (e *Endpoint) Connect(now time.Time) { e.restart(now, skylink.ARQInit, e.config.NewSessionID()) }

// restart gives up what is unacknowledged: it may have arrived, and must not arrive twice.
func (e *Endpoint) restart(now time.Time, state skylink.ARQState, id uint32) {
	e.config.Counters.TX.Dropped.Add("arq_abandoned", uint64(e.tx.inFlight))
	e.config.Counters.RX.Dropped.Add("arq_abandoned", uint64(e.rx.held))
	if e.tx.inFlight > 0 {
		e.config.Abandoned(true)
	}
	if e.rx.held > 0 || e.peerLead > 0 {
		e.config.Abandoned(false)
	}
	e.tx.oldest, e.tx.inFlight = 0, 0
	e.rx.next, e.rx.held, e.rx.slots = 0, 0, [ringSlots]slot{}
	e.progress = progress{state: state, id: id, heardAt: now, acknowledgedAt: now, controlAt: now}
	e.config.Restarted()
}

// Deadline is when the session times out, or zero.
func (e *Endpoint) Deadline() time.Time {
	if e.state == skylink.ARQOff || e.state == skylink.ARQInit && e.config.Persistent {
		return time.Time{}
	}
	silent, stalled := e.heardAt.Add(e.config.Timeout), e.acknowledgedAt.Add(stallTimeouts*e.config.Timeout)
	if stalled.Before(silent) {
		return stalled
	}
	if e.confirmed {
		return e.heardAt.Add(max(e.config.Timeout, e.Keep))
	}
	return silent
}

// Advance delivers what was held back, ends a session that has timed out, and reports whether it did that.
func (e *Endpoint) Advance(now time.Time) bool {
	if before := e.rx.next; e.rx.heldBack() {
		e.rx.drain()
		e.noteProgress(before)
	}
	if deadline := e.Deadline(); deadline.IsZero() || now.Before(deadline) {
		return false
	}
	e.timeouts++
	e.endSession(now)
	return true
}

func (e *Endpoint) endSession(now time.Time) {
	if e.config.Persistent {
		e.Connect(now)
	} else {
		e.restart(now, skylink.ARQOff, 0)
	}
}

func (e *Endpoint) noteProgress(before uint16) {
	if delivered := e.rx.period.distance(before, e.rx.next); delivered > 0 {
		e.peerLead, e.ackOwed = max(e.peerLead-delivered, 0), true
	}
}

// Receive takes the ARQ extensions of a frame, and its payload if that is numbered.
func (e *Endpoint) Receive(now time.Time, f *skylink.Frame) {
	if f.Has(skylink.WithHandshake) {
		e.shakeHands(now, f)
	} else if e.Connected() && !f.ARQOn && string(f.Identity) == string(e.peer) {
		e.endSession(now) // the peer has timed out, or started anew
	}
	numbered := f.HasPayload && f.Has(skylink.WithSequence)
	if e.state == skylink.ARQOff && (numbered || f.Has(skylink.WithControl)) {
		e.Connect(now) // the peer is in a session that this end has forgotten
	}
	if e.state != skylink.ARQOn || string(f.Identity) != string(e.peer) {
		if numbered {
			e.rx.dropped.Count("no_arq_session")
		}
		return
	}
	if f.Has(skylink.WithControl) {
		e.takeControl(now, f.Control)
	}
	if f.Has(skylink.WithRequest) {
		e.tx.request(f.Request)
		e.ackOwed = true
	}
	if numbered {
		before := e.rx.next
		e.rx.store(f.Sequence, f.Payload)
		e.noteProgress(before)
		e.ackOwed = true
	}
}

// shakeHands settles on one session. When both ends ask at once, the larger ID wins.
func (e *Endpoint) shakeHands(now time.Time, f *skylink.Frame) {
	h := f.Handshake
	peerIsOn := h.State == skylink.ARQOn
	switch {
	case e.state == skylink.ARQInit && h.Session < e.id:
		return
	case e.state == skylink.ARQInit && h.Session == e.id:
		e.state, e.ackOwed, e.acknowledgedAt = skylink.ARQOn, true, now
		e.sessions++
	case e.state == skylink.ARQOn && h.Session == e.id:
		e.replyOwed = !peerIsOn
	default:
		e.restart(now, skylink.ARQOn, h.Session)
		e.replyOwed = true
		e.sessions++
	}
	e.confirmed, e.heardAt = peerIsOn, now
	e.peer = append(e.peer[:0], f.Identity...)
}

// takeControl ignores numbers that do not fit, so that two ends which disagree on
// them time out and start again.
func (e *Endpoint) takeControl(now time.Time, c skylink.Control) {
	lead := e.rx.period.distance(e.rx.next, c.TX)
	freed, ok := e.tx.acknowledge(now, c.RX)
	if freed > 0 || ok && (e.tx.inFlight == 0 || now.Sub(e.heardAt) > e.config.Timeout) {
		e.acknowledgedAt = now
	}
	if ok && lead <= maxLead {
		e.confirmed, e.heardAt, e.peerLead = true, now, lead
	}
}

func (e *Endpoint) hasGap() bool { return (e.rx.held > 0 || e.peerLead > 0) && !e.rx.heldBack() }

func (e *Endpoint) pollDue() bool { return e.turnPassed && e.tx.inFlight > 0 && !e.HasResend() }

// ControlDue is when the endpoint needs a frame even without a packet. Zero is never.
func (e *Endpoint) ControlDue() time.Time {
	keepAlive := e.config.Timeout / keepAlivesPerTimeout
	switch {
	case e.state == skylink.ARQOff || e.state == skylink.ARQInit && e.spoke:
		return time.Time{}
	case e.state == skylink.ARQInit || e.replyOwed || e.ackOwed || e.hasGap() && !e.spoke || e.pollDue():
		return e.controlAt
	case e.spoke:
		return e.controlAt.Add(keepAlive)
	default: // a peer that is not heard may not hear either, so use every turn
		return session.Earliest(e.controlAt.Add(keepAlive), e.heardAt.Add(keepAlive*3/2))
	}
}

// HasResend reports whether a packet should be sent again.
func (e *Endpoint) HasResend() bool {
	_, found := e.tx.firstMarked()
	return found
}

// HasRoom reports whether a new packet may be sent, with a session or without.
func (e *Endpoint) HasRoom() bool {
	return e.state != skylink.ARQInit && e.tx.inFlight <= e.config.Horizon
}

// Backlog is the most packets that a session can send before it hears from the peer.
func (e *Endpoint) Backlog(withNew bool) (packets int) {
	for ahead := range e.tx.inFlight {
		if e.tx.slot(ahead).marked {
			packets++
		}
	}
	if withNew {
		packets += e.config.Horizon + 1 - e.tx.inFlight
	}
	return packets
}

// Fill adds the endpoint's part to a frame. The frame may have a new payload only if
// HasRoom and not HasResend. Without one, it is given any resend.
func (e *Endpoint) Fill(now time.Time, f *skylink.Frame) {
	if e.state == skylink.ARQOff {
		return
	}
	if e.state == skylink.ARQInit || e.replyOwed {
		f.Present |= skylink.WithHandshake
		f.Handshake = skylink.Handshake{State: e.state, Session: e.id}
	}
	e.spoke, e.controlAt, e.replied, e.replyOwed, e.ackOwed = true, now, e.replyOwed, false, false
	if f.ARQOn = e.state == skylink.ARQOn; !f.ARQOn {
		return
	}
	f.Present |= skylink.WithControl
	f.Control = skylink.Control{TX: e.tx.unsent(), RX: e.rx.next}
	e.polled = e.pollDue() && !f.HasPayload
	if e.hasGap() || e.polled && !e.rx.heldBack() {
		f.Present |= skylink.WithRequest
		f.Request = skylink.Request{First: e.rx.next, Held: e.rx.heldMask()}
	}
	if f.HasPayload {
		f.Sequence = e.tx.unsent()
		e.tx.push(now, f.Payload)
	} else if ahead, found := e.tx.firstMarked(); found {
		s := e.tx.slot(ahead)
		f.Sequence, f.Payload, f.HasPayload, s.marked = e.tx.period.add(e.tx.oldest, ahead), s.payload(), true, false
		s.sentAt = time.Time{}
		e.config.Counters.TX.Retransmits++
	}
	if f.HasPayload {
		f.Present |= skylink.WithSequence
	}
	e.turnPassed = false
}

// Repeat asks for the handshake and control of the last frame to be sent once more.
func (e *Endpoint) Repeat() {
	e.spoke, e.turnPassed, e.ackOwed, e.replyOwed = false, e.polled, true, e.replied
}

// EndTurn says that the station's window has closed.
func (e *Endpoint) EndTurn() { e.spoke, e.turnPassed = false, true }
