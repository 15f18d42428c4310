// Package ccsds runs one end of a CCSDS space data link: TM (132.0-B), TC (232.0-B), AOS
// (732.0-B), USLP (732.1-B) or NGSLP, the draft that became USLP. The services are the same
// for all, over the interface in format.go.
//
// A session is a transmitter and a receiver, each with its own format and coding. Only COP-1
// joins their frames, and they share what is known of the far end.
//
//	host → outStream → outChannel → FOP-1 → header, SDLS, OCF, FECF → line
//	         packing     priority     ↑ CLCW             ↑ CLCW
//	host ← inStream  ← inChannel  ← FARM-1 ← SDLS ← acceptance ← line
//
// Ready-made and relayed frames join and leave at the line's end, in forward.go.
package ccsds

import (
	"slices"
	"time"

	"spacegw/linkmgr/internal/protocol/ccsds/sdls"
	"spacegw/linkmgr/internal/session"
)

// shared is what both halves of a session use.
type shared struct {
	host     session.Host
	counters *session.Counters
	now      time.Time // of the latest call
	keys     *sdls.Keyring
	control  control
	peer     peer
}

// half is the start of a transmitter and of a receiver.
type half struct {
	*shared
	plan     *plan
	format   format
	security [idleVCID + 1]*sdls.Association // nil on a channel without
}

// endpoint is the session.
type endpoint struct {
	shared
	link session.Link
	tx   transmitter
	rx   receiver
}

func (l *linkPlan) NewSession(env session.Env) (session.Session, error) {
	e := &endpoint{link: l.link, shared: shared{host: env.Host, counters: env.Counters, now: env.Start, keys: sdls.NewKeyring(env)}}
	e.peer = newPeer(l, env.Seed)
	receiving, err := e.newHalf(l.receive)
	sending := receiving
	if err == nil && l.send != l.receive {
		sending, err = e.newHalf(l.send)
	}
	if err != nil {
		return nil, err
	}
	e.rx.init(receiving)
	if e.tx.half = sending; l.link.Sends {
		e.tx.init()
	}
	e.Retune(env.Start, l)
	return e, nil
}

func (s *shared) newHalf(p *plan) (h half, err error) {
	h = half{shared: s, plan: p, format: p.format}
	for _, c := range p.channels {
		if c.security == nil {
			continue
		}
		if h.security[c.id], err = s.keys.Associate(c.security, c.id, p.securityMask); err != nil {
			return h, err
		}
		if p.link.Mode == session.Encoding && !h.security[c.id].Ready(s.now) {
			return h, s.keys.Refusal()
		}
	}
	return h, nil
}

// Retune takes from the new plan only what follows from the rates and timeouts. Frames keep their length.
func (e *endpoint) Retune(now time.Time, next session.Plan) {
	l, ok := next.(*linkPlan)
	if !ok {
		return
	}
	e.now, e.link = now, l.link
	e.peer.retune(l)
	e.control.retune(l)
	e.tx.retune(l.send)
	e.rx.retune(l.receive)
}

func (e *endpoint) Transmit(now time.Time, dst []byte, fill bool) []byte {
	if !e.link.Sends {
		return dst
	}
	e.now = now
	return e.tx.transmit(dst, fill)
}

func (e *endpoint) Receive(now time.Time, frame session.Frame) {
	e.now, e.rx.corrected = now, frame.Corrected
	if drop := e.rx.receive(frame.Data); drop != "" {
		e.counters.RX.Dropped.Count(drop)
	}
}

func (e *endpoint) Advance(now time.Time) {
	e.now = now
	e.rx.clock.At(now)
	e.keys.Advance(now)
	e.control.advance(now)
}

func (e *endpoint) Deadlines() (advance, transmit time.Time) {
	return session.Earliest(e.keys.Deadline(), e.control.deadline()), e.tx.keepAliveAt
}

// Interrupt drops what is half sent or half received, which would be stale when
// the modem returns. Reliable channels keep theirs, and all counts go on.
func (e *endpoint) Interrupt(now time.Time) {
	e.now = now
	e.keys.Flush()
	e.peer.forget()
	for _, c := range e.tx.channels {
		if c.fop == nil {
			c.abandon(dropInterrupted, false)
		}
	}
	for _, c := range e.rx.channels {
		if e.control.farmOf[c.totals.VCID] == nil {
			c.dropPartial()
		}
	}
}

// Drained reports whether no packet is in hand or in flight.
func (e *endpoint) Drained() bool {
	return e.tx.inserts.message == nil && !slices.ContainsFunc(e.tx.channels, (*outChannel).busy)
}

// Finish delivers what a recording's end releases, and counts the packets that it cuts.
func (e *endpoint) Finish(now time.Time) {
	e.now = now
	for _, c := range e.rx.sorted() {
		if c.listener != nil {
			c.listener.Finish()
		}
		c.dropPartial()
	}
}

// The reasons for drops, besides those of packet, sdls and cop1.
const (
	dropFrameLength     = "bad_frame_length"
	dropHeader          = "bad_header"
	dropFECF            = "bad_fecf"
	dropField           = "bad_data_field"
	dropSpacecraft      = "wrong_spacecraft"
	dropChannel         = "unknown_channel"
	dropSubchannel      = "unknown_subchannel"
	dropCargo           = "unexpected_cargo"
	dropCommand         = "unexpected_command"
	dropBadCommand      = "bad_command"
	dropNoCount         = "no_count"
	dropBadPacket       = "bad_packet"
	dropTooLong         = "too_long"
	dropUnfitFrame      = "unfit_frame"
	dropUnconfirmed     = "unconfirmed"
	dropInterrupted     = "interrupted"
	dropUnclaimedInsert = "unclaimed_insert"
)
