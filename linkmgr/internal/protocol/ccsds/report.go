package ccsds

import (
	"fmt"
	"slices"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// tellingTime is how long something must last, or is remembered, to be worth a word.
const tellingTime = 2 * time.Second

// The reasons why a link is not up that only this session knows.
const (
	reasonSpacecraft status.Reason = "wrong_spacecraft"
	reasonSecurity   status.Reason = "security"
)

// refusal is the latest well-formed frame that was turned away.
type refusal struct {
	at      time.Time
	cause   refusalCause
	reason  status.Reason
	message string
}

type refusalCause struct {
	drop          string
	scid, vcid    int
	toDestination bool
}

func (r *refusal) note(e *endpoint, drop string) {
	f := &e.rx.parts
	cause := refusalCause{drop, f.scid, f.vcid, f.toDestination}
	if r.cause != cause {
		r.cause, r.message = cause, ""
	}
	r.at = e.now
}

// explain returns nothing unless a frame was refused of late.
func (r *refusal) explain(now time.Time, p *plan) (status.Reason, string) {
	if r.at.IsZero() || now.Sub(r.at) > tellingTime {
		return "", ""
	}
	if c := r.cause; r.message == "" {
		r.reason = reasonSpacecraft
		switch {
		case c.drop != dropSpacecraft:
			r.reason = reasonSecurity
			r.message = fmt.Sprintf("frames on channel %d are refused as %s; check that both ends have the same security settings, "+
				"and that each receives with the key that the other sends with", c.vcid, c.drop)
		case c.toDestination:
			r.message = fmt.Sprintf("frames arrive for spacecraft %d; if that is this end, set %s.scid to it", c.scid, p.name)
		default:
			r.message = fmt.Sprintf("frames arrive from spacecraft %d%s; to take them, add it to %s.accept_scids",
				c.scid, p.presetOf(c.scid), p.name)
		}
	}
	return r.reason, r.message
}

// presetOf names the preset of a spacecraft, in brackets.
func (p *plan) presetOf(scid int) string {
	for _, other := range presets {
		if other.protocol == p.protocol && slices.Contains(other.scids, scid) {
			return " (" + other.profile + ")"
		}
	}
	return ""
}

func (e *endpoint) State(now time.Time) session.State {
	if err := e.keys.Refusal(); err != nil && !slices.ContainsFunc(e.plan.channels, unsecured) {
		return session.State{Reason: reasonSecurity, Message: err.Error()}
	}
	if !e.plan.link.Receives || e.liveness.Alive(now) {
		return session.State{Up: true}
	}
	reason, message := e.rx.refusal.explain(now, e.plan)
	return session.State{Reason: reason, Message: message}
}

func unsecured(c *channelPlan) bool { return c.security == nil }

func (e *endpoint) Report(now time.Time, link *status.Link) {
	rx, p := &e.rx, e.plan
	detail := &status.DataLink{
		FillFrames: rx.fillFrames, OnlyFill: e.onlyFill(now), InsertMessages: rx.insertMessages,
		ForwardedFrames: rx.forwardedFrames, Channels: []status.VirtualChannel{},
	}
	link.DataLink, link.APIDs = detail, rx.apids.Report()
	warn := func(format string, args ...any) {
		if text := fmt.Sprintf(format, args...); !slices.Contains(link.Warnings, text) {
			link.Warnings = append(link.Warnings, text)
		}
	}
	for _, c := range rx.sorted() {
		detail.Channels = append(detail.Channels, c.totals)
		if scid := c.totals.SCID; p.scids != nil && p.identity.sources == nil && !slices.Contains(p.scids, scid) {
			warn("these are frames of spacecraft %d%s, not of %s", scid, p.presetOf(scid), p.profile)
		}
		if !c.commandAt.IsZero() && now.Sub(c.commandAt) < 10*tellingTime {
			warn("the far end runs COP-1 on channel %d, and this end does not; give both the same `reliable`", c.totals.VCID)
		}
	}
	for _, c := range p.channels {
		protected := status.ProtectedChannel{VCID: c.id}
		if association := e.security[c.id]; association != nil {
			protected.SDLS = association.Status()
		}
		if a := e.arqOf[c.id]; a != nil {
			if protected.COP1 = a.fop.Status(); e.silentOn(now, a.reportedAt) {
				warn("the far end is heard but does not report on channel %d; give both ends the same `reliable` and `ocf`", c.id)
			}
		}
		if protected.SDLS != nil || protected.COP1 != nil {
			detail.Protected = append(detail.Protected, protected)
		}
	}
	// An interface is often quiet, whereas a link without one is there for its data.
	if detail.OnlyFill && (p.link.Interface == "" || !p.link.Sends) {
		warn("the link is locked, but carries only fill frames: the far end is sending no data")
	}
	if _, message := rx.refusal.explain(now, p); message != "" && e.liveness.Alive(now) {
		warn("%s", message)
	}
	link.Warnings = append(link.Warnings, e.keys.Warnings()...)
}

// silentOn reports whether the far end is heard, though something has not come from it for long.
func (e *endpoint) silentOn(now, last time.Time) bool {
	patience := max(tellingTime, e.liveness.Timeout)
	return e.liveness.Alive(now) && now.Sub(e.rx.heardSince) > patience && now.Sub(last) > patience
}

func (e *endpoint) onlyFill(now time.Time) bool {
	if e.rx.dataAt.IsZero() {
		return e.rx.fillFrames > 0 && e.liveness.Alive(now)
	}
	return e.plan.link.Mode == session.Live && e.liveness.Alive(now) && now.Sub(e.rx.dataAt) > tellingTime
}
