package ccsds

import (
	"cmp"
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
	reasonFormat     status.Reason = "wrong_format"
	reasonSecurity   status.Reason = "security"
)

func (e *endpoint) State(now time.Time) (state session.State) {
	p := &e.peer
	if state.RoundTrip = e.control.roundTrip(); state.RoundTrip > 0 {
		p.liveness.Follow(state.RoundTrip)
	}
	switch err := e.keys.Refusal(); {
	case err != nil && !slices.ContainsFunc(e.tx.plan.channels, unsecured):
		state.Reason, state.Message = reasonSecurity, err.Error()
	case e.link.Receives && !p.alive(now) && p.echoes(now):
		state.Reason, state.Message = status.Echo, status.EchoMessage
	case e.link.Receives && !p.alive(now) && !p.silent:
		state.Reason, state.Message = e.rx.refusal.explain(now, e.rx.plan)
	case p.deaf(now, &e.link):
		state.Reason, state.Message = status.NotHeard, status.NotHeardMessage
	case !p.tagged(now) && e.control.unanswered(now, p.heardSince, e.link.AnswerTimeout):
		state.Reason, state.Message = status.NotHeard, unansweredMessage
	default:
		state.Up = true
	}
	return state
}

const unansweredMessage = "the far end is heard, but its reports show that it takes no frame from this end; " +
	"check this end's transmitter, and that `scid`, the channel, the coding and `security` are as the far end expects"

func unsecured(c *channelPlan) bool { return c.security == nil }

// warnings collects those of a link's status, once each.
type warnings []string

func (w *warnings) add(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(*w, text) {
		*w = append(*w, text)
	}
}

func (e *endpoint) Report(now time.Time, link *status.Link) {
	rx, p, warn := &e.rx, e.rx.plan, (*warnings)(&link.Warnings)
	detail := &status.DataLink{
		FillFrames: rx.fillFrames, OnlyFill: e.onlyFill(now), InsertMessages: rx.insertMessages, BlankInserts: rx.blankInserts,
		ForwardedFrames: rx.forwardedFrames, Channels: []status.VirtualChannel{},
	}
	link.DataLink, link.APIDs = detail, rx.apids.Report()
	for _, c := range rx.sorted() {
		if c.totals.Frames > 0 || c.listener != nil {
			totals := c.totals
			if p.jpss {
				totals.Name = jpssChannelNames[totals.VCID]
			}
			detail.Channels = append(detail.Channels, totals)
		}
		if scid := c.totals.SCID; p.scids != nil && p.identity.sources == nil && !slices.Contains(p.scids, scid) {
			warn.add("these are frames of spacecraft %d%s, not of %s", scid, p.presetOf(scid), p.profile)
		}
		if c.looped && e.link.Mode == session.Decoding {
			warn.add("the first frames of channel %d come again, as when files are joined; their packets are delivered again", c.totals.VCID)
		}
		if !c.commandAt.IsZero() && now.Sub(c.commandAt) < 10*tellingTime {
			warn.add("the far end runs COP-1 on channel %d, and this end does not; give both the same `reliable`", c.totals.VCID)
		}
	}
	for vcid := range idleVCID + 1 {
		if protected := e.protection(now, vcid, warn); protected != (status.ProtectedChannel{VCID: vcid}) {
			detail.Protected = append(detail.Protected, protected)
		}
	}
	// A link with commands or an interface is often quiet, whereas a broadcast is there for its data.
	if broadcast := p.fixed() && (!e.link.Sends || p.jpss && e.link.Interface == ""); detail.OnlyFill && broadcast {
		warn.add("the link is locked, but carries only fill frames: the far end is sending no data")
	}
	e.warnOfPeer(now, warn)
	link.Warnings = append(link.Warnings, e.keys.Warnings()...)
}

func (e *endpoint) protection(now time.Time, vcid int, warn *warnings) status.ProtectedChannel {
	protected := status.ProtectedChannel{VCID: vcid}
	sealing, opening := e.tx.security[vcid], e.rx.security[vcid]
	if association := cmp.Or(sealing, opening); association != nil {
		if protected.SDLS = association.Status(); opening != nil {
			protected.SDLS.AcceptedFrames = opening.Status().AcceptedFrames
		}
	}
	if farm := e.control.farmOf[vcid]; farm != nil {
		protected.FARM = farm.Status()
	}
	f := e.control.fopOf[vcid]
	if f == nil {
		return protected
	}
	if protected.COP1 = f.Status(); e.silentOn(now, f.reportedAt) {
		warn.add("the far end is heard but does not report on channel %d; give both ends the same `reliable` and `ocf`. "+
			"If it runs COP-1 one way only, put the channel under `send` or `receive`", vcid)
	}
	if given, used := f.channel.settings.cop1.Window, protected.COP1.WindowFrames; used < given {
		warn.add("the far end locked out on channel %d, so its FARM is likely too narrow for a `window` of %d; "+
			"%d is in use, so set cop1.window to that", vcid, given, used)
	}
	return protected
}

func (e *endpoint) warnOfPeer(now time.Time, warn *warnings) {
	p := &e.peer
	switch {
	case p.alive(now) && p.echoes(now):
		warn.add("%s", status.EchoMessage)
	case e.rx.plan.twoWay && !p.alive(now) && !p.silent && !p.keepAliveSeen && !p.heardAt.IsZero():
		warn.add("the far end has sent no idle frames, so the link is down between its frames; "+
			"if it never sends any, set %s.keep_alives to false", e.rx.plan.name)
	}
	if _, message := e.rx.refusal.explain(now, e.rx.plan); message != "" && (p.alive(now) || p.silent) {
		warn.add("%s", message)
	}
}

// silentOn reports whether the far end is heard, though something has not come from it for long.
func (e *endpoint) silentOn(now, last time.Time) bool {
	p := &e.peer
	patience := max(tellingTime, p.liveness.Timeout)
	return p.liveness.Alive(now) && now.Sub(p.heardSince) > patience && now.Sub(last) > patience
}

func (e *endpoint) onlyFill(now time.Time) bool {
	alive := e.peer.liveness.Alive(now)
	if e.rx.dataAt.IsZero() {
		return e.peer.keepAliveSeen && alive
	}
	return e.link.Mode == session.Live && alive && now.Sub(e.rx.dataAt) > tellingTime
}
