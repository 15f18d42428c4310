package oisl

import (
	"fmt"
	"time"

	"spacegw/internal/status"
)

func (t *terminal) Report(now time.Time, link *status.Link) {
	t.setTime(now)
	t.ranging.report(now, link)
	detail := t.rx.totals
	link.OISL = &detail
	t.reportViews(link)
	judgeMargins(link)
	if t.pat != nil {
		detail.PAT = t.pat.Status(now)
		if warning := t.pat.Warning(); warning != "" {
			link.Warnings = append(link.Warnings, warning)
		}
	}
	if !t.plan.arq() {
		if t.peer.resends {
			link.Warnings = append(link.Warnings,
				"the far end resends frames, but ARQ is off here and a resend comes too late; give both ends the same oisl.arq")
		}
		return
	}
	w := &t.rx.window
	detail.ARQ = &status.OISLARQ{
		HoldoffSeconds: t.plan.airtime(t.plan.holdoffFrames).Seconds(), HeldFrames: w.held + w.stream.held, RecoveredFrames: w.recovered,
	}
	if s := t.tx.window; s != nil {
		least := t.roundTrip.least
		detail.ARQ.HoldoffSeconds, detail.ARQ.InFlightFrames, detail.ARQ.RoundTripSeconds = s.holdoff.Seconds(), s.inFlight, least.Seconds()
		if ratio := float64(t.farFrameTime()) / float64(frameTimeAt(t.plan.link.RateBps)); ratio > 1.25 && !t.named() && t.plan.paced() && t.liveness.Alive(now) {
			link.Advice = append(link.Advice, fmt.Sprintf("the far end acknowledges one frame with each of its own, so its slower line "+
				"limits ARQ to %.2g%% of this one; raise its rate, or use `repair` in place of oisl.arq", 100/ratio))
			return
		}
		if least > s.holdoff && (!s.adaptive || !t.named()) {
			link.Warnings = append(link.Warnings, t.plan.holdoffWarning(least, s.holdoff))
		}
		if s.unanswered >= tellingCount && t.liveness.Alive(now) {
			link.Warnings = append(link.Warnings,
				"the far end is heard but acknowledges nothing; check that it hears this end and has the same oisl.arq")
		}
	}
	if w.unfilledGaps >= tellingCount && (t.named() && t.peer.patience == 0 || !t.named() && w.recovered == 0 && !t.peer.resends) {
		link.Warnings = append(link.Warnings,
			"the far end never resends a lost frame, so ARQ only adds delay here; give both ends the same oisl.arq")
	}
}

// tellingCount is how often something must happen before chance is ruled out.
const tellingCount = 4

func (p *plan) holdoffWarning(roundTrip, holdoff time.Duration) string {
	steps := int64(roundTrip+roundTrip/8)/int64(max(p.airtime(holdoffStep), 1)) + 1
	remedy := fmt.Sprintf("set oisl.arq.holdoff_frames to %d or more at both ends", steps*holdoffStep)
	if steps*holdoffStep > maxHoldoffFrames {
		remedy = fmt.Sprintf("set oisl.arq.holdoff_frames to %d and max_retx to %d at both ends, or lower the rate",
			maxHoldoffFrames, maxResends)
	}
	return fmt.Sprintf("the round trip of %.1f ms exceeds the ARQ hold-off of %.1f ms; %s",
		roundTrip.Seconds()*1e3, holdoff.Seconds()*1e3, remedy)
}
