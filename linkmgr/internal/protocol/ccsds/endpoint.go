// Package ccsds runs one end of a CCSDS space data link: AOS (732.0-B), USLP
// (732.1-B) or NGSLP, the draft that became USLP. The services are the same for
// all three, over the interface in format.go.
//
//	host → outStream → outChannel → FOP-1 → header, SDLS, OCF, FECF → line
//	         packing     priority     ↑ CLCW             ↑ CLCW
//	host ← inStream  ← inChannel  ← FARM-1 ← SDLS ← acceptance ← line
//
// Ready-made and relayed frames join and leave at the line's end, in forward.go.
package ccsds

import (
	"time"

	"spacegw/linkmgr/internal/protocol/ccsds/sdls"
	"spacegw/linkmgr/internal/protocol/internal/apidstats"
	"spacegw/linkmgr/internal/session"
)

// endpoint is the session.
type endpoint struct {
	plan     *plan
	format   format
	host     session.Host
	counters *session.Counters
	now      time.Time // of the latest call

	liveness session.Liveness
	keys     *sdls.Keyring
	security [idleVCID + 1]*sdls.Association // nil on a channel without
	arqs     rotation[*arq]                  // in the order in which they report
	arqOf    [idleVCID + 1]*arq

	tx transmitter
	rx receiver
}

func (p *plan) NewSession(env session.Env) (session.Session, error) {
	e := &endpoint{
		plan: p, format: p.format, host: env.Host, counters: env.Counters, now: env.Start,
		liveness: session.NewLiveness(p.link, p.LineBitsOf(p.sendBytes)), keys: sdls.NewKeyring(env),
		rx: receiver{channels: map[channelKey]*inChannel{}, apids: apidstats.New(p.jpss), fillSentOn: map[int]*fillSent{}},
	}
	for _, c := range p.channels {
		if c.security != nil {
			association, err := e.keys.Associate(c.security, c.id, p.securityMask)
			if err != nil {
				return nil, err
			}
			if p.link.Mode == session.Encoding && !association.Ready(e.now) {
				return nil, e.keys.Refusal()
			}
			e.security[c.id] = association
		}
		if c.reliable && p.twoWay() {
			e.arqOf[c.id] = newARQ(p, c)
			e.arqs.add(0, e.arqOf[c.id])
		}
	}
	if p.link.Sends {
		e.initTransmitter()
	}
	return e, nil
}

func (e *endpoint) Advance(now time.Time) {
	e.now = now
	e.keys.Advance(now)
	for _, a := range e.arqs {
		a.member.fop.Advance(now)
		e.settleLoss(a.member)
	}
}

func (e *endpoint) Deadlines() (advance, transmit time.Time) {
	advance = e.keys.Deadline()
	for _, a := range e.arqs {
		advance = session.Earliest(advance, a.member.fop.Deadline())
	}
	return advance, e.tx.keepAliveAt
}

// Interrupt drops what is half sent or half received, which would be stale when
// the modem returns. Reliable channels keep theirs, and all counts go on.
func (e *endpoint) Interrupt(now time.Time) {
	e.now = now
	e.keys.Flush()
	e.liveness.Forget()
	for _, c := range e.tx.channels {
		if c.arq == nil {
			c.abandon(dropInterrupted)
		}
	}
	for _, c := range e.rx.channels {
		if e.arqOf[c.totals.VCID] == nil {
			c.breakStreams()
		}
	}
}

// Finish delivers what a recording's end releases, and counts the packets that it cuts.
func (e *endpoint) Finish(now time.Time) {
	e.now = now
	for _, c := range e.rx.sorted() {
		if c.listener != nil {
			c.listener.Finish()
		}
		c.breakStreams()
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
	dropBadPacket       = "bad_packet"
	dropTooLong         = "too_long"
	dropUnfitFrame      = "unfit_frame"
	dropUnconfirmed     = "unconfirmed"
	dropInterrupted     = "interrupted"
	dropUnclaimedInsert = "unclaimed_insert"
)
