// Package oisl runs one end of an OISL link (SDA OISL Standard 2.1.2,
// section 2.6.3): frame numbering, selective-repeat ARQ and Ethernet encapsulation.
//
//	host → Packer → sendWindow → transmit.go → line
//	                    ↑ RXFN       ↑ ackQueue
//	host ← Unpacker ← receiveWindow ← receive.go ← line
//
// Two spacegws name their sessions in a hello (hello.go, peer.go). For any other far end,
// continuity.go decides whether a frame belongs to the numbering heard so far.
// fcch.go exchanges link reports, and pat.go lets acquisition open and close the link.
package oisl

import (
	"log/slog"
	"math"
	"time"

	"spacegw/linkmgr/internal/protocol/oisl/pat"
	"spacegw/linkmgr/internal/session"
)

// instant is a time as the distance from the session's start, which is cheaper than a time.Time.
type instant = time.Duration

const never instant = math.MaxInt64

// number is a TXFN that does not wrap.
type number int64

// terminal is the session.
type terminal struct {
	plan     *plan
	counters *session.Counters
	log      *slog.Logger

	start time.Time
	wall  time.Time // of the latest call; a batch of frames shares it
	now   instant
	// heardAt spares the work of a second frame at the same time.
	heardAt instant

	name           sessionName
	peer           peer
	echo           echoFilter
	roundTrip      roundTrip
	tunedRoundTrip time.Duration // that the timers were last set for
	liveness       session.Liveness
	pool           pool
	acks           ackQueue
	tx             transmitter
	rx             receiver
	reports        reporter
	ranging        *ranger

	pat *pat.Machine // nil without PAT
	// lit says that frames may leave, and communicating that they may carry data.
	lit, communicating bool
}

func newTerminal(p *plan, env session.Env) *terminal {
	t := &terminal{
		plan: p, counters: env.Counters, log: env.Log,
		start: env.Start, wall: env.Start, heardAt: never,
		liveness: session.NewLiveness(p.link, lineBits),
	}
	t.ranging = newRanger(p, p.ranging, env)
	t.initTransmitter(env)
	t.initReceiver(env)
	t.initReporter()
	t.tune()
	t.initPAT()
	return t
}

func (t *terminal) setTime(now time.Time) {
	if now != t.wall { //nolint:staticcheck // Identity is meant, and is cheaper than Equal.
		t.wall, t.now = now, now.Sub(t.start)
		t.rx.window.now = t.now
	}
}

func (t *terminal) timeOf(at instant) time.Time {
	if at == never {
		return time.Time{}
	}
	return t.start.Add(at)
}

func (t *terminal) Advance(now time.Time) {
	t.setTime(now)
	if t.pat != nil {
		t.pat.Advance(now)
	}
	if (t.roundTrip.least - t.tunedRoundTrip).Abs() > t.tunedRoundTrip/16 {
		t.tune()
	}
	t.rx.window.expire()
	if payload := t.ranging.nextPNT(t.now); payload != nil && t.communicating {
		t.tx.management = payload
	}
	if t.now >= t.reports.nextDue() {
		t.takeReports()
	}
	if w := t.tx.window; w != nil {
		givenUp := w.expire(t.now)
		t.counters.TX.Dropped.Add(dropUnacknowledged, givenUp)
		if givenUp > 0 && t.named() || w.awaitsSign(t.now) && t.State(now).Up {
			t.greetSoon()
		}
	}
}

func (t *terminal) Deadlines() (advance, transmit time.Time) {
	advanceAt, transmitAt := min(t.rx.window.deadline(), t.ranging.deadline(), t.reports.secondAt), never
	if t.lit && !t.plan.paced() && t.plan.link.Sends { // a paced line has its slots for these
		if transmitAt = t.tx.keepAliveAt; t.communicating {
			transmitAt = min(transmitAt, t.peer.greetAt)
		}
		if t.plan.reports.send && t.reports.hasPower(t.now) {
			advanceAt = min(advanceAt, t.reports.fastAt)
		}
	}
	if w := t.tx.window; w != nil {
		_, resendAt := w.nextResend()
		advanceAt, transmitAt = min(advanceAt, w.expiry()), min(transmitAt, resendAt)
	}
	advance = t.timeOf(advanceAt)
	if t.pat != nil {
		advance = session.Earliest(advance, t.pat.Deadline())
	}
	return advance, t.timeOf(transmitAt)
}

// Interrupt settles everything under way, which would be stale when the modem returns, unless
// it is kept for the next pass. Both numberings go on, so a frame is still not delivered twice.
func (t *terminal) Interrupt(now time.Time) {
	t.setTime(now)
	if w := t.tx.window; w == nil || w.keep == 0 {
		t.rx.window.giveUpBefore(t.rx.window.end)
		t.abandonSending(dropInterrupted)
	}
	t.ranging.interrupt()
	t.liveness.Forget()
	t.heardAt = never
}

// Finish gives up every gap and delivers what waited behind them.
func (t *terminal) Finish(now time.Time) {
	t.setTime(now)
	if len(t.rx.continuity.suspects) > 1 { // no more witnesses will come
		t.followSuspects()
	}
	t.dropSuspects(t.rx.continuity.suspects)
	t.rx.continuity.suspects = nil
	t.rx.window.flush()
}

// The reasons for drops, besides each oisl.Fault.
const (
	dropFrameLength      = "bad_frame_length"
	dropHeaderCRC        = "bad_header_crc"
	dropPayloadCRC       = "bad_payload_crc"
	dropFrameType        = "reserved_frame_type"
	dropLost             = "lost_frame"
	dropLate             = "late_frame"
	dropBeforeSync       = "before_sync"
	dropStray            = "stray_frame"
	dropResync           = "resync"
	dropUnacknowledged   = "unacknowledged_frame"
	dropAckOverflow      = "ack_overflow"
	dropInterrupted      = "interrupted"
	dropNotCommunicating = "not_communicating"
)
