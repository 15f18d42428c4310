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
		if t.rx.peerResends {
			link.Warnings = append(link.Warnings,
				"the far end resends frames, but ARQ is off here and a resend comes too late; give both ends the same oisl.arq")
		}
		return
	}
	w := &t.rx.window
	detail.ARQ = &status.OISLARQ{HoldoffSeconds: t.plan.holdoff().Seconds(), HeldFrames: w.held, RecoveredFrames: w.recovered}
	if s := t.tx.window; s != nil {
		detail.ARQ.InFlightFrames, detail.ARQ.RoundTripSeconds = s.inFlight, s.roundTrip.least.Seconds()
		if s.roundTrip.least > s.holdoff {
			link.Warnings = append(link.Warnings, t.plan.holdoffWarning(s.roundTrip.least))
		}
		if s.unanswered >= tellingCount && t.liveness.Alive(now) {
			link.Warnings = append(link.Warnings,
				"the far end is heard but acknowledges nothing; check that it hears this end and has the same oisl.arq")
		}
	}
	if w.unfilledGaps >= tellingCount && w.recovered == 0 && !t.rx.peerResends {
		link.Warnings = append(link.Warnings,
			"the far end never resends a lost frame, so ARQ only adds delay here; give both ends the same oisl.arq")
	}
}

// tellingCount is how often something must happen before chance is ruled out.
const tellingCount = 4

func (p *plan) holdoffWarning(roundTrip time.Duration) string {
	steps := int64(roundTrip+roundTrip/8)/int64(max(p.airtime(holdoffStep), 1)) + 1
	remedy := fmt.Sprintf("set oisl.arq.holdoff_frames to %d or more at both ends", steps*holdoffStep)
	if steps*holdoffStep > maxHoldoffFrames {
		remedy = fmt.Sprintf("set oisl.arq.holdoff_frames to %d and max_retx to %d at both ends, or lower the rate",
			maxHoldoffFrames, maxResends)
	}
	return fmt.Sprintf("the round trip of %.1f ms exceeds the ARQ hold-off of %.1f ms; %s",
		roundTrip.Seconds()*1e3, p.holdoff().Seconds()*1e3, remedy)
}
