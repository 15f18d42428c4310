package link

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"spacegw/linkmgr/internal/ports"
	"spacegw/linkmgr/internal/session"
)

const (
	// drainTime is how long a link that stops goes on sending what it has queued.
	drainTime = 3 * time.Second
	drainPoll = 5 * time.Millisecond
	// modemPatience is how long a modem may take to close. One on a disk that hangs never does.
	modemPatience = time.Second

	dropStopped = "link_stopped"
)

// Try makes a session and throws it away, to find out whether the link could start.
func (c *Config) Try(state session.Store) error {
	_, err := c.Plan.NewSession(session.Env{
		Host: idleHost{}, Counters: session.NewCounters(), Log: slog.New(slog.DiscardHandler), Start: time.Now(), Store: state,
	})
	return err
}

type idleHost struct{}

func (idleHost) Source(session.Route) session.Source { return session.NoSource{} }
func (idleHost) Deliver(session.Route, []byte)       {}

// SetEnabled switches the link on or off. Off, it lets go of its modem.
func (l *Link) SetEnabled(on bool) {
	l.switching.Lock()
	defer l.switching.Unlock()
	switch {
	case on && l.stopModems == nil && !l.retired:
		l.tell(func(time.Time) { l.pump.health.switchOn() })
		ctx, cancel := context.WithCancel(context.Background())
		earlier, ended := l.modemsEnded, make(chan struct{})
		l.stopModems, l.modemsEnded = cancel, ended
		go func() {
			defer close(ended)
			if earlier != nil {
				<-earlier
			}
			l.superviseModems(ctx)
		}()
	case !on && l.stopModems != nil:
		l.tell(func(time.Time) { l.pump.health.switchOff() })
		l.stopModems()
		l.stopModems = nil
		select {
		case <-l.modemsEnded:
		case <-time.After(modemPatience):
			l.pump.host.log.Warn("the modem does not answer, and is left behind")
		}
	}
}

// Stop sends what is queued, for drainTime at most, logs what it gives up, and ends the link.
// The ports that go on among nextPorts are left as they are, with their input. It is the last call.
func (l *Link) Stop(nextPorts []ports.Config) {
	p, done := l.pump, false
	l.tell(func(now time.Time) { p.host.beginStop(now, nextPorts) })
	for limit := time.Now().Add(drainTime); ; time.Sleep(drainPoll) {
		if l.tell(func(time.Time) { done = p.drain() }); done || time.Now().After(limit) {
			break
		}
	}
	var inFlight bool
	l.tell(func(time.Time) { inFlight, p.finished = !p.sessionDrained(), true })
	l.switching.Lock()
	l.retired = true
	l.switching.Unlock()
	l.SetEnabled(false)
	l.stopPump()
	<-l.stopped
	p.host.endStop(inFlight)
}

// drain returns true once there is nothing more to wait for.
func (p *pump) drain() bool {
	h := p.host
	if p.out != nil && (h.up || h.sendsUnheard) {
		if !p.finished {
			p.finished = !slices.ContainsFunc(h.sources, (*source).Pending) && p.sessionDrained() && h.ports.Written()
			return false
		}
		if p.needsFlush || p.out.outbound.Len() > 0 {
			return false
		}
	}
	return h.ports.Written()
}

func (p *pump) sessionDrained() bool {
	drainer, ok := session.As[session.Drainer](p.session)
	return !ok || drainer.Drained()
}

func (h *host) beginStop(now time.Time, nextPorts []ports.Config) {
	h.collect(now)
	h.ports.Keep(nextPorts)
	h.ports.Report()
	if h.stopping, h.resetBefore = true, h.counters.TX.Dropped["stream_reset"]; h.iface != nil {
		h.iface.SetCarrier(false)
	}
}

// giveUp drops what waits at the interface and from other links.
func (h *host) giveUp() {
	if h.iface != nil {
		h.iface.Discard(dropStopped)
	}
	if h.inbox != nil {
		h.inbox.Discard(dropStopped)
	}
}

// endStop runs after the pump has ended. inFlight says that the session still held packets.
func (h *host) endStop(inFlight bool) {
	if inFlight {
		h.ports.InputLost()
	}
	h.giveUp()
	h.close()
	h.ports.CloseOthers()
	h.takeDrops(h.counters.CountDropped)
	tx, rx := h.counters.TX.Dropped, h.counters.RX.Dropped
	if unsent := tx[dropStopped] + tx["stream_reset"] - h.resetBefore; unsent > 0 || rx[dropStopped] > 0 || inFlight {
		h.log.Warn("the link stops, and gives up packets", "unsent", unsent, "undelivered", rx[dropStopped], "others_in_flight", inFlight)
	}
}
