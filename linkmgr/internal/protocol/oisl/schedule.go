package oisl

import "time"

// schedule says when a frame is resent.
//
// As the standard has it, that is each hold-off. When acknowledgements take longer, the early
// resends wait for them and the later ones close up, so that the last one still arrives before
// the receiver gives the gap up.
//
// An adaptive schedule resends as soon as the answer to a later frame shows that one was lost.
// Without that sign it keeps to the hold-off, so that a fade does not use the resends up.
type schedule struct {
	maxResends int
	holdoff    time.Duration
	adaptive   bool
	// keep puts off every resend for which there is no such sign, until the next pass.
	keep time.Duration

	paced bool
	// spanFrames is how far the numbers may run ahead of a frame that may be resent. At 0 they
	// run on, and push it out of the window.
	spanFrames   int
	windowFrames int           // the most in flight on an unpaced line
	jitter       time.Duration // of an answer that is not late
}

// schedule stretches the timers only for a far end that is named, and so can be told to wait as long.
func (p *plan) schedule(named bool, roundTrip, farFrameTime time.Duration) schedule {
	const unpacedFrameTime = 40 * time.Microsecond // a long path is filled at twice the nominal rate
	pathFrames := int(roundTrip / unpacedFrameTime)
	s := schedule{
		maxResends: p.maxResends, holdoff: p.airtime(p.holdoffFrames), adaptive: p.adaptive, paced: p.paced(),
		windowFrames: min(p.holdoffFrames, burstFrames+pathFrames), jitter: 4*time.Millisecond + 2*farFrameTime,
	}
	if named {
		s.keep = p.link.Hold
	}
	if named && p.adaptive {
		s.holdoff = max(s.holdoff, roundTrip+roundTrip/4+(helloSlots+2)*farFrameTime)
		s.windowFrames = p.holdoffFrames + pathFrames
	}
	switch {
	case !s.paced:
		s.spanFrames, s.jitter = unpacedSpan, stallAllowance
	case named && (p.adaptive || s.keep > 0):
		s.spanFrames = pacedSpan
	}
	return s
}

// reach is the longest fade that loses nothing.
func (s *schedule) reach() time.Duration { return s.keep + s.holdoff*time.Duration(s.maxResends) }

// patience is how long the receiver must wait for a gap.
func (s *schedule) patience() time.Duration { return s.reach() + s.holdoff }

// due is when f is sent again. overtaken says that a frame sent after its last copy was
// answered, and atTail that too few follow it to count on that.
func (s *schedule) due(f *sentFrame, r *roundTrip, overtaken, atTail bool) instant {
	following := s.maxResends - int(f.resends) - 1
	planned := f.lastSent + s.holdoff
	if s.adaptive {
		planned = f.firstSent + s.holdoff*time.Duration(f.resends+1)
	}
	// Those that follow need a quarter of a hold-off each, and end half a one before the receiver gives up.
	latest, wait := f.firstSent+s.holdoff/4*time.Duration(4*s.maxResends+2-following), r.timeout()
	switch {
	case overtaken && s.adaptive:
		return min(planned, f.lastSent+r.least+r.least/8+time.Millisecond)
	case overtaken:
		return max(min(planned, latest), f.lastSent+s.holdoff/4)
	case atTail && s.adaptive && f.resends == 0 && following > 0 && wait > 0 && wait+s.jitter < s.holdoff:
		return f.lastSent + wait + s.jitter
	case !s.paced && f.resends == 0: // the far end may only be slow
		wait = max(wait, s.holdoff) + stallAllowance
	}
	return max(f.lastSent+s.holdoff/4, s.keep+min(max(planned, f.lastSent+wait), latest))
}
