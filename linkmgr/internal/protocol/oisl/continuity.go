package oisl

import (
	"time"

	"spacegw/encap/oisl"
)

// verdict is how a good frame relates to those before it.
type verdict int

const (
	fresh     verdict = iota // it is new, or fills a gap
	duplicate                // it was received before
	late                     // it is no longer waited for
	earlier                  // it was first sent before the numbering was picked up
	odd                      // the numbering heard so far cannot have produced it
)

const (
	// lateness is how long after a later frame one may still arrive, on any but a slow line.
	lateness = time.Second
	// witnesses is how many odd frames must agree before they are followed.
	witnesses = 3
)

// continuity judges frames by what one running sender can do:
//
//   - TXFN moves forward no faster than the line allows;
//   - a number that comes again has the same payload;
//   - a frame that is never resent left before those with higher numbers;
//   - a sender that resends also goes on numbering.
//
// A frame that breaks a rule is odd. It changes nothing, and waits among the suspects.
type continuity struct {
	synced bool
	// clock runs only while frames arrive, so that neither a fade nor a stall ages anything.
	clock  time.Duration
	lastAt instant
	newest sighting // the frame with the highest number
	// The far end had numbered no further than bound when it sent the frame boundBy. After a
	// silence, which ended at silenceEnd by the clock, even the newest frame may be a resend.
	bound      number
	boundBy    sighting
	silenceEnd time.Duration

	frameTime   time.Duration // the far end's
	slackFrames number        // a jump that needs no time
	resendSpan  number        // how far behind a resend can be
	resendLife  time.Duration // how long resends can come without a new number

	suspects []suspect
}

// suspect is an odd frame.
type suspect struct {
	header oisl.Header
	frame  buffer
}

// sighting is when a frame came, and when the far end says that it left.
type sighting struct {
	at    instant
	clock time.Duration
	sent  oisl.Timestamp
}

// between is how much later the second time is, from -30 to 30 s.
func between(first, second oisl.Timestamp) time.Duration {
	d := time.Duration(int(second.Seconds)-int(first.Seconds))*time.Second +
		time.Duration(int64(second.Picoseconds)-int64(first.Picoseconds))/1000
	return (d+time.Minute*5/2)%time.Minute - time.Minute/2
}

func (c *continuity) tick(now instant) {
	const longestPause = 110 * time.Millisecond // between the frames of an unpaced line
	pause := now - c.lastAt
	if c.clock, c.lastAt = c.clock+min(pause, max(longestPause, 2*c.frameTime)), now; pause > holdoffStep/2*c.frameTime {
		c.silenceEnd = c.clock
	}
}

// advance notes a frame with the highest number so far.
func (c *continuity) advance(now instant, n number, h *oisl.Header, once bool) {
	if c.newest = c.sight(now, h); once || c.resendSpan == 0 || c.clock-c.silenceEnd > c.resendLife {
		c.bound, c.boundBy = n, c.newest
	}
}

func (c *continuity) sight(now instant, h *oisl.Header) sighting {
	return sighting{now, c.clock, h.Sent}
}

// outlived reports whether frames have come for more than span since one was sighted. The far
// end's clock must agree if it runs, since a backlog on the way stretches only our time.
func (c *continuity) outlived(s sighting, span time.Duration, h *oisl.Header) bool {
	sent := between(s.sent, h.Sent)
	return c.clock-s.clock > span && (sent <= 0 || sent > span)
}

// leftBeforeNewest reports whether the newest frame may have overtaken this one, if their
// times can be off by tolerance.
func (c *continuity) leftBeforeNewest(h *oisl.Header, tolerance time.Duration) bool {
	most, after := lateness+8*c.frameTime, between(c.newest.sent, h.Sent)
	return c.clock-c.newest.clock <= most && -most <= after && after < tolerance
}

// mayBeOvertaken allows for a header that gives the time of an earlier frame, or foretells its own.
func (c *continuity) mayBeOvertaken(h *oisl.Header) bool {
	return c.leftBeforeNewest(h, stallAllowance+8*c.frameTime)
}

// wentBack reports whether a frame has a lower number than the newest, and yet left after it.
// It allows no tolerance, and so suits only a spacegw's frames of a kind that is never resent.
func (c *continuity) wentBack(w *receiveWindow, n number, h *oisl.Header) bool {
	return n < w.end && !c.leftBeforeNewest(h, time.Nanosecond)
}

// inReach reports whether the far end can have come as far as n, which is not behind.
func (c *continuity) inReach(now instant, w *receiveWindow, n number, h *oisl.Header) bool {
	if n-w.end <= c.slackFrames {
		return true
	}
	elapsed := max(now-c.boundBy.at, between(c.boundBy.sent, h.Sent)) + stallAllowance
	return n-c.bound <= c.slackFrames+number(2*elapsed/c.frameTime)
}

// judge takes once for a frame of a kind that is never resent.
func (c *continuity) judge(now instant, w *receiveWindow, n number, h *oisl.Header, frame []byte, once bool) verdict {
	if n >= w.end {
		if c.inReach(now, w, n, h) {
			return fresh
		}
		return odd
	}
	switch fate := w.fateOf(n); {
	case fate == received && h.Type != oisl.Idle && w.slot(n).checksum == checksumOf(frame),
		fate == wasIdle && h.Type == oisl.Idle && (n == w.end-1 || c.mayBeOvertaken(h)):
		return duplicate
	case fate == received, fate == wasIdle, once && !c.mayBeOvertaken(h):
		return odd
	case fate == missing:
		return fresh
	case c.outlived(c.newest, c.resendLife, h),
		fate == unknown && !once && w.end-n > c.resendSpan:
		return odd
	case fate == unknown:
		return earlier
	case h.Type == oisl.Management:
		return fresh // it holds up no DATA frame, so it was not waited for
	}
	return late
}

// suspect keeps an odd frame. It returns how many earlier ones that has displaced.
func (c *continuity) suspect(h *oisl.Header, frame []byte) (displaced []suspect) {
	const nearFrames = 1024
	for i := range c.suspects {
		if apart := int16(h.TXFN - c.suspects[i].header.TXFN); apart == 0 || apart > nearFrames || apart < -nearFrames {
			displaced, c.suspects = c.suspects, nil
			break
		}
	}
	c.suspects = append(c.suspects, suspect{*h, buffer(frame)})
	return displaced
}

// paceMeter finds the frame time of a far end that does not tell it, from its timestamps.
type paceMeter struct {
	txfn oisl.FrameNumber
	sent oisl.Timestamp
	step time.Duration
}

// observe returns a frame time when three frames in a row have kept to it, and otherwise 0.
func (m *paceMeter) observe(h *oisl.Header) time.Duration {
	txfn, before := h.TXFN-oisl.FrameNumber(h.SentApplies), m.step
	if txfn == m.txfn {
		return 0
	}
	if m.step = between(m.sent, h.Sent); txfn != m.txfn+1 {
		m.step = 0
	}
	if m.txfn, m.sent = txfn, h.Sent; m.step <= 0 || (m.step-before).Abs() > before/16 {
		return 0
	}
	return m.step
}
