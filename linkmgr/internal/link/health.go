package link

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"syscall"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// settleTime is how long a silent modem must stay open before its last fault is
// forgotten. One that opens and fails again at once is then a single fault in the log.
const settleTime = 300 * time.Millisecond

var errOpening = errors.New("waiting for the modem to open or connect")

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

	enabled      bool
	modemVerdict verdict   // zero once the modem is trusted
	openedAt     time.Time // zero without a modem
	bytes        activity
	markers      activity

	current verdict
	since   time.Time
	logged  verdict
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

var switchedOff = verdict{status.Down, status.Disabled, "switched off; `spacegw link up` switches it on"}

func newHealth(config *Config, log *slog.Logger, now time.Time) health {
	frameBits := 16 * float64(config.Plan.Shape().MaxFrameBytes)
	return health{
		log: log, layer: config.Layer, current: switchedOff, logged: switchedOff, since: now,
		memory: max(2*time.Second, 2*session.Airtime(frameBits, config.RateBps)),
	}
}

func (h *health) switchOn()  { h.enabled, h.modemVerdict = true, explainModem(errOpening) }
func (h *health) switchOff() { h.enabled = false }

func (h *health) modemOpened(now time.Time) {
	h.openedAt = now
	if h.modemVerdict == explainModem(errOpening) {
		h.modemVerdict = verdict{}
	}
}

func (h *health) modemFailed(cause error) {
	h.openedAt, h.modemVerdict = time.Time{}, explainModem(cause)
}

func explainModem(err error) verdict {
	isAny := func(targets ...error) bool {
		for _, target := range targets {
			if errors.Is(err, target) {
				return true
			}
		}
		return false
	}
	reason := status.ModemError
	switch {
	case isAny(fs.ErrPermission):
		reason = status.NoPermission
	case isAny(fs.ErrNotExist, syscall.ENODEV, syscall.ENXIO, syscall.EIO, syscall.EADDRNOTAVAIL, syscall.ENETDOWN):
		reason = status.NoDevice
	case isAny(errOpening, io.EOF, context.DeadlineExceeded, os.ErrDeadlineExceeded, syscall.ECONNREFUSED, syscall.ECONNRESET,
		syscall.ECONNABORTED, syscall.EPIPE, syscall.ETIMEDOUT, syscall.EHOSTUNREACH, syscall.EHOSTDOWN, syscall.ENETUNREACH):
		reason = status.NoConnection
	}
	return verdict{status.Down, reason, err.Error()}
}

// update returns whether the link is up.
func (h *health) update(now time.Time, protocol session.State, counters *session.Counters, interfaceFault error) bool {
	h.bytes.observe(now, counters.RX.LineBytes)
	h.markers.observe(now, counters.Line.Markers)
	open := !h.openedAt.IsZero()
	if open && h.modemVerdict.state != "" && (h.markers.at.After(h.openedAt) || now.Sub(h.openedAt) > settleTime) {
		h.modemVerdict = verdict{}
	}
	var next verdict
	switch {
	case !h.enabled:
		next = switchedOff
	case interfaceFault != nil:
		next = verdict{status.Down, status.NoInterface, interfaceFault.Error()}
	case h.modemVerdict.state != "":
		next = h.modemVerdict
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
	h.current = next
	h.logChange(now)
	return next.state == status.Up
}

func (h *health) explainLine(now time.Time, hint string) verdict {
	// When a link is lost, what came while it was up says nothing about why.
	recent := func(a activity) bool {
		return h.current.state != status.Up && !a.at.Before(h.since) && now.Sub(a.at) < h.memory
	}
	switch {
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
	if v.state == h.logged.state && v.reason == h.logged.reason {
		return
	}
	passing := v.state == status.Acquiring || v.message == errOpening.Error()
	if passing && now.Sub(h.since) < settleTime && h.logged.state != status.Up {
		return
	}
	h.logged = v
	switch {
	case v.state == status.Up:
		h.log.Info("link up")
	case v.reason == status.Disabled:
		h.log.Info("link down", "reason", v.reason)
	default:
		h.log.Warn("link "+string(v.state), "reason", v.reason, "detail", v.message)
	}
}

func (h *health) report(now time.Time, link *status.Link) {
	link.State, link.Reason, link.Message = h.current.state, h.current.reason, h.current.message
	link.StateSeconds = now.Sub(h.since).Seconds()
}
