package session

import "time"

const (
	// lead is how far traffic may run ahead of the line. Idle frames never do, so
	// a packet that meets a quiet line leaves at once.
	lead = time.Millisecond
	// Idle slots gather for longestIdleBatch before they are sent together, or on a very fast line for idleBatchBits.
	longestIdleBatch, idleBatchBits = 3 * time.Millisecond, 10e6
	// maxLag is how much of a stall is made up for afterwards, in one burst.
	maxLag = 50 * time.Millisecond
)

// Pacer asks a session for frames as the line has room for them.
type Pacer struct {
	session     Session
	plan        Plan
	nanosPerBit float64 // 0 when unpaced
	idleBatch   time.Duration

	// The line is booked until free, plus fraction of a nanosecond.
	free     time.Time
	fraction float64
	state    pacerState
	airtime  time.Duration // of the latest frame
	filledAt time.Time     // when the latest idle frame was made

	overload overload
	prober
}

type pacerState int

const (
	quiet   pacerState = iota // the session had nothing for a free line
	filling                   // it has no traffic, and the line is booked
	booked                    // it was not asked, since the line is booked too far
)

// NewPacer paces at rateBps line bits a second; 0 is unpaced.
func NewPacer(s Session, plan Plan, rateBps float64) *Pacer {
	p := &Pacer{session: s}
	p.timed, _ = As[Timed](s)
	p.Retune(plan, rateBps)
	return p
}

// Retune paces at another rate, from the end of the frame that is on the line.
func (p *Pacer) Retune(plan Plan, rateBps float64) {
	if p.plan = plan; rateBps > 0 {
		p.nanosPerBit = float64(time.Second) / rateBps
		p.idleBatch = time.Duration(min(idleBatchBits*p.nanosPerBit, float64(longestIdleBatch)))
	} else {
		p.nanosPerBit, p.state = 0, quiet
	}
}

// Restart forgets the slots that passed while there was no modem.
func (p *Pacer) Restart() { p.state, p.free, p.waiting = quiet, time.Time{}, false }

// Next appends a frame to dst if one is due, and otherwise returns dst as it is.
func (p *Pacer) Next(now time.Time, dst []byte) []byte {
	if p.waiting {
		return dst
	}
	probeDue := p.probeDue(now)
	if p.nanosPerBit == 0 {
		out := p.session.Transmit(now, dst, false)
		if len(out) > len(dst) {
			p.offerProbe(now, probeDue)
		}
		return out
	}
	if p.state == quiet && p.free.Before(now) {
		p.free = now
	}
	ahead := p.free.Sub(now)
	// A probe leaves within a frame of its own slot. Any other frame of a batch would wait
	// in the modem's buffer, for longer or shorter, after its stamp was taken.
	if ahead > lead || probeDue && ahead > p.airtime {
		p.state = booked
		return dst
	}
	if p.overload.observe(now, -ahead, p.idleBatch); ahead < -maxLag {
		p.overload.gaps += -ahead - maxLag
		p.free, ahead = now.Add(-maxLag), -maxLag
	}
	if p.timed != nil {
		p.timed.Schedule(ahead)
	}
	out := p.session.Transmit(now, dst, false)
	// Were each turn to send the idle frames that are due, two ends would keep waking each other.
	mayFill := ahead <= -p.idleBatch || ahead <= 0 && (probeDue || !p.gathering(now) || now.Equal(p.filledAt))
	switch {
	case len(out) > len(dst):
		p.overload.trafficAt = now
	case ahead <= 0 && p.overload.thinning(now):
		p.overload.gaps, p.free, ahead = p.overload.gaps-ahead, now, 0
		if p.timed != nil {
			p.timed.Schedule(0)
		}
		if mayFill = now.Sub(p.filledAt) >= thinnedInterval; mayFill {
			out = p.fill(now, dst)
		}
	case mayFill:
		out = p.fill(now, dst)
	}
	switch {
	case len(out) > len(dst):
		nanos := p.plan.LineBits(out[len(dst):])*p.nanosPerBit + p.fraction
		whole := time.Duration(nanos)
		p.free, p.fraction, p.state = p.free.Add(whole), nanos-float64(whole), filling
		p.airtime = whole
		// A host that cannot keep up with the line is never on time.
		p.offerProbe(now, probeDue && (-ahead <= whole || p.probeOverdue(now)))
	case mayFill:
		p.state = quiet
	default:
		p.state = filling
	}
	return out
}

func (p *Pacer) fill(now time.Time, dst []byte) []byte {
	out := p.session.Transmit(now, dst, true)
	if len(out) > len(dst) {
		p.filledAt = now
	}
	return out
}

func (p *Pacer) gathering(now time.Time) bool { return now.Before(p.filledAt.Add(p.idleBatch)) }

// Quiet reports, after Next has given nothing, that no frame will follow on at once:
// the line is falling silent, and the encoder must not hold anything back.
func (p *Pacer) Quiet() bool { return p.state == quiet && !p.waiting }

// Deadline is when to call Advance and Next again, after Next has given nothing.
// Zero is never. New traffic or a received frame is a reason to call earlier.
func (p *Pacer) Deadline(now time.Time) time.Time {
	advance, transmit := p.session.Deadlines()
	switch {
	case p.waiting:
		return advance
	case p.state == booked:
		transmit = p.free
	case p.state == filling:
		slot := now.Add(p.idleBatch)
		if p.gathering(now) {
			slot = p.filledAt.Add(p.idleBatch)
		}
		if slot.Before(p.free) {
			slot = p.free
		}
		transmit = Earliest(transmit, slot)
	}
	return Earliest(advance, transmit)
}
