package linkmgr

import (
	"context"
	"errors"
	"sync"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/link"
	"spacegw/linkmgr/internal/ports"
	"spacegw/tunnel"
)

// retryInterval is the pause before a link that cannot start is tried again.
const retryInterval = time.Second

// slot is a link of the configuration, running or not, with what outlives its restarts.
type slot struct {
	config      *link.Config // as the file has it
	ports       *ports.Set
	held        *link.Held
	switchedOff bool

	link *link.Link // nil while it does not run
	// These say why not.
	reason  status.Reason
	message string
	since   time.Time
}

func newSlot(config *link.Config) *slot {
	s := &slot{config: config, ports: new(ports.Set), held: new(link.Held)}
	s.setRestarting()
	return s
}

func (s *slot) setRestarting() {
	s.link, s.reason, s.message, s.since = nil, status.Restarting, "a reload is starting the link", time.Now()
}

func (s slot) status(ctx context.Context) status.Link {
	if s.link != nil {
		switch report, err := s.link.Status(ctx); {
		case err == nil:
			return report
		case errors.Is(err, link.ErrStopped):
			s.setRestarting()
		default:
			s.reason, s.message, s.since = status.NotResponding, "the link does not answer; if this lasts, restart the gateway", time.Now()
		}
	}
	report := s.config.Describe()
	report.State, report.Reason, report.Message, report.StateSeconds = status.Down, s.reason, s.message, time.Since(s.since).Seconds()
	report.TX.Dropped, report.RX.Dropped, report.Range.Source = status.Drops{}, status.Drops{}, "none"
	return report
}

// startMissing tries every link that does not run. None waits for another's disk.
func (g *Gateway) startMissing() {
	ready := map[*slot]*tunnel.Interface{}
	for _, s := range g.slots {
		if s.link != nil {
			continue
		}
		if iface, err := g.interfaces.open(s.config.InterfaceConfig, g.log.With("link", s.config.Name)); err != nil {
			g.recordFailure(s, status.NoInterface, err)
		} else {
			ready[s] = iface
		}
	}
	var starting sync.WaitGroup
	for s, iface := range ready {
		starting.Go(func() { g.start(s, iface) })
	}
	starting.Wait()
}

func (g *Gateway) start(s *slot, iface *tunnel.Interface) {
	l, err := link.Start(s.config, link.Env{Interface: iface, Ports: s.ports, Held: s.held, Exchange: &g.exchange, Log: g.log})
	if err != nil {
		g.recordFailure(s, status.CannotStart, err)
		return
	}
	g.log.Info("link started", "link", s.config.Name, "protocol", s.config.Profile, "modem", s.config.ModemNames())
	g.mu.Lock()
	s.link = l
	g.mu.Unlock()
	g.followSwitch(s, l)
}

// followSwitch switches a link on or off as its slot says, and again if that has changed meanwhile.
func (g *Gateway) followSwitch(s *slot, l *link.Link) {
	wanted := func() bool {
		g.mu.Lock()
		defer g.mu.Unlock()
		return !s.switchedOff
	}
	for on := wanted(); ; on = !on {
		if l.SetEnabled(on); wanted() == on {
			return
		}
	}
}

func (g *Gateway) recordFailure(s *slot, reason status.Reason, err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if s.message != err.Error() {
		s.reason, s.message = reason, err.Error()
		g.log.Error("link cannot start; still trying", "link", s.config.Name, "reason", reason, "detail", s.message)
	}
}

func (g *Gateway) retryMissing() {
	for {
		select {
		case <-time.After(retryInterval):
		case <-g.closed:
			return
		}
		if g.changing.TryLock() { // or else a reload tries them
			g.startMissing()
			g.changing.Unlock()
		}
	}
}

// stop ends a slot's link, and closes its ports but for those that go on among nextPorts.
func (g *Gateway) stop(s *slot, nextPorts []ports.Config) {
	if s.link == nil {
		s.ports.Keep(nextPorts)
		s.ports.CloseOthers()
		return
	}
	s.link.Stop(nextPorts)
	g.log.Info("link stopped", "link", s.config.Name)
	g.mu.Lock()
	defer g.mu.Unlock()
	s.setRestarting()
}
