package arq

import (
	"time"

	"spacegw/encap/skylink"
	"spacegw/internal/status"
)

// Follower overhears one sender's side of a session, and delivers its payloads once
// and in order. It cannot ask for what it missed, so it gives a gap up once the sender
// has moved on.
type Follower struct {
	rx       receiveWindow
	patience time.Duration
	joined   bool
	id       uint32
	storedAt time.Time
}

// NewFollower returns a follower that waits for a resend for as long as patience.
func NewFollower(format skylink.Format, patience time.Duration, deliver func(payload []byte), dropped status.Drops) *Follower {
	return &Follower{rx: receiveWindow{period: periodOf(format), deliver: deliver, dropped: dropped}, patience: patience}
}

// Receive takes the ARQ extensions of a frame, and its payload if that is numbered.
func (f *Follower) Receive(now time.Time, frame *skylink.Frame) {
	period := f.rx.period
	if frame.Has(skylink.WithHandshake) && (!f.joined || frame.Handshake.Session != f.id) {
		f.id = frame.Handshake.Session
		f.join(0)
	}
	// A sender whose numbers run backwards has begun a session unheard.
	if frame.Has(skylink.WithControl) && period.distance(f.rx.next, frame.Control.TX) > int(period)/2 {
		f.joined = false
	}
	if !frame.HasPayload || !frame.Has(skylink.WithSequence) {
		return
	}
	number := period.add(frame.Sequence, 0)
	if ahead := period.distance(f.rx.next, number); !f.joined || ahead > maxLead && ahead < int(period)-ringSlots {
		f.join(number)
	} else if ahead <= maxLead {
		for period.distance(f.rx.next, number) >= ringSlots {
			f.skip()
		}
	}
	f.rx.store(number, frame.Payload)
	f.storedAt = now
}

func (f *Follower) join(number uint16) {
	f.Flush()
	f.rx.next, f.joined = number, true
}

func (f *Follower) skip() {
	f.rx.dropped.Count("missed")
	f.rx.next = f.rx.period.add(f.rx.next, 1)
	f.rx.drain()
}

// Held is how many payloads wait behind a gap.
func (f *Follower) Held() int { return f.rx.held }

// Advance gives up the gaps that the sender has left unfilled for too long.
func (f *Follower) Advance(now time.Time) {
	if f.rx.held > 0 && now.Sub(f.storedAt) >= f.patience {
		f.Flush()
	}
}

// Flush gives up every gap, and delivers what was held.
func (f *Follower) Flush() {
	for f.rx.held > 0 {
		f.skip()
	}
}
