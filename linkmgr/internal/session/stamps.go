package session

import (
	"time"

	"spacegw/hwio"
)

// Timed is a Session whose frames say when they leave.
//
// That is known only once a frame has left, so now and then the pacer picks one as a
// probe. The line then waits until the driver has stamped the probe, and the next frame
// can carry that stamp. Only a Timed session is given Frame.Stamp.
type Timed interface {
	// Schedule says how long after now the slot of the next frame begins. It is called
	// before each Transmit on a paced line, and is negative for a slot that has begun.
	Schedule(ahead time.Duration)
	// Probe asks whether the frame that Transmit has just given is to be stamped. due says that
	// the pacer would choose it.
	Probe(due bool) bool
	// Departed gives the stamp of the probe's first bit, which is zero if none was taken.
	Departed(stamp hwio.Stamp)
	// TakeHandoff describes the frames that Transmit has given since the last call. If it is
	// Wanted, the driver fills in its times and gives it to HandedOver, in order, or loses it.
	TakeHandoff() Handoff
	HandedOver(Handoff)
}

// Handoff tells when a batch of frames went to the modem. Times are since 1970, by the host's clock.
type Handoff struct {
	Wanted bool
	// These mean something only to the session.
	FirstMark, LastMark, SlotNanos int64
	// Every frame but a probe began to leave between these two.
	FromNanos, UntilNanos int64
}

// probeInterval gives the far end enough stamps to follow a close pass between them.
const probeInterval = 50 * time.Millisecond

// prober is the part of a Pacer that picks probes.
type prober struct {
	timed   Timed // nil if the session is not
	enabled bool
	dueAt   time.Time
	waiting bool
}

// EnableProbes is for a driver that can stamp frames. After each Next it must ask Probing.
func (p *prober) EnableProbes() { p.enabled = p.timed != nil }

// Probing reports whether the latest frame is a probe. Next gives no other until Departed.
func (p *prober) Probing() bool { return p.waiting }

// Departed passes the probe's stamp to the session, and lets the line go on.
func (p *prober) Departed(stamp hwio.Stamp) {
	if p.waiting {
		p.waiting = false
		p.timed.Departed(stamp)
	}
}

// TakeHandoff is the session's, for a driver that has enabled probes.
func (p *prober) TakeHandoff() Handoff {
	if !p.enabled {
		return Handoff{}
	}
	return p.timed.TakeHandoff()
}

// HandedOver passes a Wanted handoff back to the session.
func (p *prober) HandedOver(h Handoff) { p.timed.HandedOver(h) }

func (p *prober) probeDue(now time.Time) bool { return p.enabled && !now.Before(p.dueAt) }

func (p *prober) probeOverdue(now time.Time) bool { return now.Sub(p.dueAt) > probeInterval }

func (p *prober) offerProbe(now time.Time, due bool) {
	if p.waiting = p.enabled && p.timed.Probe(due); p.waiting && due {
		p.dueAt = now.Add(probeInterval)
	}
}
