// Package oislsession runs one end of an OISL link (SDA OISL Standard 2.1.2,
// section 2.6.3): frame numbering, selective-repeat ARQ and Ethernet encapsulation.
//
//	host → Packer → sendWindow → transmit.go → line
//	                    ↑ RXFN       ↑ ackQueue
//	host ← Unpacker ← receiveWindow ← receive.go ← line
//
// continuity.go decides whether a frame belongs to the numbering heard so far.
package oislsession

import (
	"log/slog"
	"math"
	"time"

	"spacegw/encap/oisl"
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
	stamp oisl.Timestamp // of stampAt
	// stampAt and heardAt spare the work of a second frame at the same time.
	stampAt, heardAt instant

	liveness session.Liveness
	pool     pool
	acks     ackQueue
	tx       transmitter
	rx       receiver
}

func newTerminal(p *plan, env session.Env) *terminal {
	t := &terminal{
		plan: p, counters: env.Counters, log: env.Log,
		start: env.Start, wall: env.Start, stampAt: never, heardAt: never,
		liveness: session.NewLiveness(p.link, lineBits),
	}
	t.initTransmitter(env)
	t.initReceiver(env)
	return t
}

func (t *terminal) setTime(now time.Time) {
	if now != t.wall { //nolint:staticcheck // Identity is meant, and is cheaper than Equal.
		t.wall, t.now = now, now.Sub(t.start)
	}
}

func (t *terminal) timeOf(at instant) time.Time {
	if at == never {
		return time.Time{}
	}
	return t.start.Add(at)
}

// timestamp is the present within the GPS minute.
func (t *terminal) timestamp() oisl.Timestamp {
	const gpsLeadSeconds = 18 // over UTC, since 2017
	if t.stampAt != t.now {
		t.stampAt = t.now
		t.stamp = oisl.Timestamp{
			Seconds:     uint8((t.wall.Unix()%60 + 60 + gpsLeadSeconds) % 60),
			Picoseconds: uint64(t.wall.Nanosecond()) * 1000,
		}
	}
	return t.stamp
}

func (t *terminal) Advance(now time.Time) {
	t.setTime(now)
	t.rx.window.expire(t.now)
	if t.tx.window != nil {
		t.counters.TX.Dropped.Add(dropUnacknowledged, t.tx.window.expire(t.now))
	}
}

func (t *terminal) Deadlines() (advance, transmit time.Time) {
	advanceAt, transmitAt := t.rx.window.deadline(), t.tx.keepAliveAt
	if w := t.tx.window; w != nil {
		_, resendAt := w.nextResend()
		advanceAt, transmitAt = min(advanceAt, w.expiry()), min(transmitAt, resendAt)
	}
	return t.timeOf(advanceAt), t.timeOf(transmitAt)
}

// Interrupt settles everything under way, which would be stale when the modem
// returns. Both numberings go on, so a frame is still not delivered twice.
func (t *terminal) Interrupt(now time.Time) {
	t.Finish(now)
	t.abandonSending(dropInterrupted)
	t.liveness.Forget()
	t.heardAt = never
}

// Finish gives up every gap and delivers what waited behind them.
func (t *terminal) Finish(now time.Time) {
	t.setTime(now)
	t.rx.window.flush()
}

func (t *terminal) State(now time.Time) session.State {
	return session.State{Up: !t.plan.link.Receives || t.liveness.Alive(now)}
}

// The reasons for drops, besides each oisl.Fault.
const (
	dropFrameLength    = "bad_frame_length"
	dropHeaderCRC      = "bad_header_crc"
	dropPayloadCRC     = "bad_payload_crc"
	dropFrameType      = "reserved_frame_type"
	dropLost           = "lost_frame"
	dropLate           = "late_frame"
	dropBeforeSync     = "before_sync"
	dropResync         = "resync"
	dropUnacknowledged = "unacknowledged_frame"
	dropAckOverflow    = "ack_overflow"
	dropInterrupted    = "interrupted"
)
