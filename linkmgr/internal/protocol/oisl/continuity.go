package oisl

import (
	"time"

	"spacegw/encap/oisl"
	"spacegw/linkmgr/internal/session"
)

// verdict is how a good frame relates to those before it.
type verdict int

const (
	fresh     verdict = iota // it is new, or fills a gap
	duplicate                // it was received before
	late                     // it is no longer waited for
	earlier                  // it was first sent before the numbering was picked up
	broken                   // the numbering heard so far cannot have produced it
)

// continuity recognises a far end that has restarted. No field names a link session,
// and a restart may land on any number, so every frame is checked against what one
// running sender can do:
//
//   - TXFN moves forward no faster than the line allows;
//   - an IDLE frame is never older than a frame sent before it;
//   - a number that comes again has the same payload;
//   - resends end soon after the numbering has moved on.
//
// A restart that lands a little ahead passes all of these, and is taken as a fade.
// See receiver.outageEnd for what that leaves.
type continuity struct {
	synced bool
	// The frames that started the numbering, and that had the newest number.
	first, newest sighting

	frameTime   time.Duration
	slackFrames number        // a jump that needs no time
	resendSpan  number        // how far behind a resend can be
	resendLife  time.Duration // how long after the numbering has moved on it can come
}

func newContinuity(p *plan) continuity {
	c := continuity{
		frameTime:   max(p.airtime(1), 1),
		slackFrames: 4096,
		resendSpan:  number(max(1024, 2*p.holdoffFrames*(p.maxResends+1))),
		resendLife:  max(p.patience(), 500*time.Millisecond),
	}
	switch {
	case p.link.Mode != session.Live:
	case p.paced():
		c.slackFrames = holdoffStep
	case p.arq():
		c.slackFrames, c.resendSpan = number(2*p.holdoffFrames), unpacedSpan
	}
	return c
}

// sighting is when a frame came, and when the far end says that it left.
type sighting struct {
	at   instant
	sent oisl.Timestamp
}

// sentUntil is how much later than this frame another was sent, from -30 to 30 s.
func (s sighting) sentUntil(sent oisl.Timestamp) time.Duration {
	d := time.Duration(int(sent.Seconds)-int(s.sent.Seconds))*time.Second +
		time.Duration(int64(sent.Picoseconds)-int64(s.sent.Picoseconds))/1000
	return (d+time.Minute*5/2)%time.Minute - time.Minute/2
}

// olderThan reports whether more than span lies between this frame and another. The far
// end's clock must agree if it runs, since a backlog on the way stretches only our time.
func (s sighting) olderThan(span time.Duration, other sighting) bool {
	sent := s.sentUntil(other.sent)
	return other.at-s.at > span && (sent <= 0 || sent > span)
}

func (c *continuity) judge(now instant, w *receiveWindow, n number, h *oisl.Header, frame []byte) verdict {
	if n < w.end {
		return c.judgeOld(now, w, n, h, frame)
	}
	if jump := n - w.end; jump > c.slackFrames {
		elapsed := max(now-c.newest.at, c.newest.sentUntil(h.Sent)) + stallAllowance
		if jump > c.slackFrames+number(2*elapsed/c.frameTime) {
			return broken
		}
	}
	if h.Type == oisl.Data && w.contradicts(n, frame) {
		return broken
	}
	return fresh
}

func (c *continuity) judgeOld(now instant, w *receiveWindow, n number, h *oisl.Header, frame []byte) verdict {
	fate := w.fateOf(n)
	if h.Type == oisl.Idle {
		// It may be a repeat of the newest, or have been overtaken in a network.
		since := c.newest.sentUntil(h.Sent)
		if fate == received || n < w.end-1 && (since > 0 || since < -time.Second) {
			return broken
		}
	}
	switch {
	case fate == missing:
		return fresh
	case fate == wasIdle && h.Type == oisl.Idle && n == w.end-1,
		fate == received && w.slot(n).checksum == checksumOf(frame):
		return duplicate
	case fate == received,
		fate == wasIdle && h.Type != oisl.Idle,
		fate == unknown && (w.end-n > c.resendSpan || c.first.olderThan(c.resendLife, sighting{now, h.Sent})),
		c.newest.olderThan(c.resendLife, sighting{now, h.Sent}):
		return broken
	case fate == passed && h.Type == oisl.Management:
		return fresh // it holds up no DATA frame, so it was not waited for
	case fate == unknown:
		return earlier
	}
	return late
}
