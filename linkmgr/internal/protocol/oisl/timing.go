package oisl

import (
	"cmp"
	"time"

	"spacegw/linkmgr/internal/session"
)

// Retune follows a change of rate or timeout, and tells the far end.
func (t *terminal) Retune(now time.Time, next session.Plan) {
	t.setTime(now)
	before := t.plan
	t.plan = next.(*plan) //nolint:forcetypeassert // A session is retuned only to a plan of its own profile.
	if t.plan.farFrameTime() != before.farFrameTime() {
		t.rx.measuredFrameTime = 0
	}
	t.liveness.Retune(t.plan.link, lineBits)
	t.ranging.pace(t.plan, t.ranging.rateHz)
	t.tune()
	if t.plan.link.RateBps != before.link.RateBps {
		t.tx.keepAliveAt = min(t.tx.keepAliveAt, t.now+session.KeepAlive)
		t.announce()
	}
}

// farFrameTime is as the far end tells it, or else as measured, or else as configured.
func (t *terminal) farFrameTime() time.Duration {
	if t.named() {
		return cmp.Or(t.peer.frameTime, frameTimeAt(0))
	}
	return cmp.Or(t.rx.measuredFrameTime, t.plan.farFrameTime())
}

func (t *terminal) pathRoundTrip() time.Duration {
	return cmp.Or(t.roundTrip.least, t.plan.link.RoundTrip)
}

// patience is how long a gap is waited for: as the standard has it, or as long as the far end asks.
func (t *terminal) patience() time.Duration {
	p := t.plan
	switch {
	case !p.arq():
		return 0
	case p.link.Mode != session.Live:
		return never
	}
	holdoff := time.Duration(p.holdoffFrames) * t.farFrameTime()
	if !t.named() { // it may count frames at the rate that is configured, and resend only after a round trip
		holdoff = max(holdoff, time.Duration(p.holdoffFrames)*p.farFrameTime())
		if p.adaptive {
			holdoff = max(holdoff, t.pathRoundTrip())
		}
	}
	return max(holdoff*time.Duration(p.maxResends+1), t.peer.patience)
}

// tune sets what follows from the rates, the round trip and the far end's kind.
func (t *terminal) tune() {
	p, w, c := t.plan, &t.rx.window, &t.rx.continuity
	t.tunedRoundTrip = t.roundTrip.least
	t.liveness.Follow(t.pathRoundTrip())

	// A gap keeps the patience under which it opened.
	if patience := t.patience(); patience > w.patience || w.held == 0 && w.span == 0 && w.next == w.end {
		w.patience = patience
	}
	c.frameTime, c.slackFrames, c.resendSpan, c.resendLife = t.farFrameTime(), 4096, 0, 500*time.Millisecond
	switch {
	case p.link.Mode != session.Live:
		c.resendSpan, w.partialLife = number(max(1024, 2*p.holdoffFrames*(p.maxResends+1))), never
		if p.arq() {
			c.resendLife = max(c.resendLife, time.Duration(p.holdoffFrames*(p.maxResends+1))*c.frameTime)
		}
		return
	case t.named() && t.peer.frameTime > 0, !t.named() && p.link.Receiving().RateBps > 0:
		c.slackFrames = holdoffStep
	case p.arq() && !t.named():
		c.slackFrames = number(2 * p.holdoffFrames)
	}
	if p.arq() || t.peer.resends || t.peer.patience > 0 {
		c.resendSpan, c.resendLife = maxSpan, max(c.resendLife, w.patience)
	}
	if w.partialLife = 2 * max(t.liveness.Timeout, 4*c.frameTime); p.arq() {
		w.partialLife = never // its start is acknowledged
	}

	const lag = 20 * time.Millisecond
	t.tx.idleSpacing = max(stallAllowance, p.airtime(64))
	t.tx.laggingAcks = uint(max(helloSlots/2, lag/max(p.airtime(1), 1)))
	if !p.paced() {
		t.tx.laggingAcks = helloSlots / 2 // each would need a frame of its own
	}
	if s := t.tx.window; s != nil {
		s.schedule = p.schedule(t.named(), t.pathRoundTrip(), c.frameTime)
		if t.named() && s.patience() > t.tx.toldPatience+s.holdoff/4 {
			t.greetSoon()
		}
	}
}
