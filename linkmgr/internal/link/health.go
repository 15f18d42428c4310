package link

import (
	"cmp"
	"log/slog"
	"strings"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// verdict is a link's state with its explanation.
type verdict struct {
	state   status.State
	reason  status.Reason
	message string
}

// health works out a link's state and why, and logs each change.
type health struct {
	log *slog.Logger
	// memory is how long bytes and markers count as recent.
	memory time.Duration
	layer  session.Layer

	switchedOff verdict
	enabled     bool
	wasUp       bool
	modems      []modemHealth // as in Config.Modems
	bytes       activity
	markers     activity

	current verdict
	since   time.Time
	logged  verdict
	// answerDue is when a far end that has just come into hearing should say that it hears this end.
	answerDue time.Time
}

// activity remembers when a counter last moved.
type activity struct {
	count uint64
	at    time.Time
}

func (a *activity) observe(now time.Time, count uint64) {
	if count != a.count {
		a.count, a.at = count, now
	}
}

func newHealth(config *Config, log *slog.Logger, now time.Time) health {
	off := verdict{status.Down, status.Disabled, "switched off; `spacegw link up " + config.Name + "` switches it on"}
	return health{
		log: log, layer: config.Receiving().Layer, modems: newModemHealth(config.Modems), memory: healthMemory(config),
		switchedOff: off, current: off, logged: off, since: now,
	}
}

func healthMemory(config *Config) time.Duration {
	frameBits := 16 * float64(config.Plan.Shape().MaxFrameBytes)
	return max(2*time.Second, 2*session.Airtime(frameBits, config.Receiving().RateBps))
}

func (h *health) switchOn() {
	h.enabled = true
	for i := range h.modems {
		h.modems[i].failed(errOpening)
	}
}

func (h *health) switchOff() { h.enabled = false }

// update returns whether the link is up.
func (h *health) update(now time.Time, protocol session.State, counters *session.Counters, interfaceFault verdict) bool {
	h.bytes.observe(now, counters.RX.LineBytes)
	h.markers.observe(now, counters.Line.Markers)
	var modemFault verdict
	for i := range h.modems {
		modemFault = cmp.Or(modemFault, h.modems[i].update(now, h.markers.at))
	}
	var next verdict
	switch {
	case !h.enabled:
		next = h.switchedOff
	case interfaceFault.state != "":
		next = interfaceFault
	case modemFault.state != "":
		next = modemFault
	case protocol.Up:
		next = verdict{state: status.Up}
	case protocol.Reason != "":
		next = verdict{status.Acquiring, protocol.Reason, protocol.Message}
	default:
		next = h.explainLine(now, counters.Line.Hint)
	}
	if next.state != h.current.state {
		h.since = now
	}
	if next.reason == status.NotHeard && h.current.reason != status.NotHeard && h.current.state != status.Up {
		h.answerDue = now.Add(settleTime + protocol.RoundTrip)
	}
	h.current, h.wasUp = next, h.wasUp || next.state == status.Up
	h.logChange(now)
	return next.state == status.Up
}

func (h *health) explainLine(now time.Time, hint string) verdict {
	// When a link is lost, what came while it was up says nothing about why.
	recent := func(a activity) bool {
		return h.current.state != status.Up && !a.at.Before(h.since) && now.Sub(a.at) < h.memory
	}
	switch {
	case h.wasUp && !recent(h.bytes):
		return silenceBetweenPasses
	case h.wasUp && !recent(h.markers) && hint == "":
		return noiseBetweenPasses
	case !recent(h.bytes):
		return verdict{status.Acquiring, status.NoBytes,
			"nothing arrives from the modem; check that the far end runs and sends here, and the cable"}
	case !recent(h.markers):
		return verdict{status.Acquiring, status.NoSync, cmp.Or(hint,
			"bytes arrive, but no frame starts in them; check that both ends agree on protocol, layer and baud rate")}
	case h.layer == session.FrameLayer:
		return verdict{status.Acquiring, status.NoGoodFrames,
			"frames arrive, but none is good; check that both ends agree on protocol, layer and the protocol's settings"}
	default:
		return verdict{status.Acquiring, status.NoGoodFrames, cmp.Or(hint,
			"frames start, but none is good; the line is too noisy, or the two ends' settings differ")}
	}
}

// logChange writes a line for each change of state or reason. The wait for a modem
// and a first reason for not hearing the far end are given time to pass by themselves.
func (h *health) logChange(now time.Time) {
	v := h.current
	if v.state == h.logged.state && v.reason == h.logged.reason || v.reason == status.NotHeard && now.Before(h.answerDue) {
		return
	}
	passing := v.state == status.Acquiring || strings.HasSuffix(v.message, errOpening.Error())
	if passing && now.Sub(h.since) < settleTime && h.logged.state != status.Up {
		return
	}
	h.logged = v
	switch {
	case v == silenceBetweenPasses, v == noiseBetweenPasses:
	case v.state == status.Up:
		h.log.Info("link up")
	case v.reason == status.Disabled:
		h.log.Info("link down", "reason", v.reason)
	default:
		h.log.Warn("link "+string(v.state), "reason", v.reason, "detail", h.explain(v).message)
	}
}

func (h *health) report(now time.Time, link *status.Link) {
	link.State, link.Reason, link.Message = h.current.state, h.current.reason, h.explain(h.current).message
	link.StateSeconds = now.Sub(h.since).Seconds()
}
