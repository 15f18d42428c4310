package linkmgr

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"
	"time"

	"spacegw/internal/control"
	"spacegw/internal/status"
	"spacegw/internal/version"
	"spacegw/linkmgr/internal/link"
	"spacegw/linkmgr/internal/ports"
)

// Status is a gateway's report. Its JSON is that of `spacegw status --json`.
type Status = status.Gateway

// statusPatience is how long a link may take to report before it is shown as not responding.
const statusPatience = 3 * time.Second

// Gateway is a set of running links. Its methods may be called from any goroutine.
type Gateway struct {
	log      *slog.Logger
	exchange ports.Exchange
	closed   chan struct{}

	// changing is held while links start and stop, which can take seconds.
	changing   sync.Mutex
	interfaces interfaces

	// mu is never held for long. Whoever changes slots holds both.
	mu    sync.Mutex
	slots []*slot
}

// Start makes the interfaces and runs the links. A modem that is missing is waited for. A link
// that cannot start is down with its reason, and is tried again while the others run.
func Start(config *Config, log *slog.Logger) (*Gateway, error) {
	g := &Gateway{log: log, interfaces: interfaces{}, closed: make(chan struct{})}
	for _, c := range config.links {
		g.slots = append(g.slots, newSlot(c))
	}
	g.startMissing()
	go g.retryMissing()
	return g, nil
}

// Close stops every link, and removes the interfaces that the gateway made. Links first
// send what they have queued, for a few seconds at most.
func (g *Gateway) Close() {
	g.changing.Lock()
	defer g.changing.Unlock()
	if !g.isClosed() {
		close(g.closed)
		g.commit(nil)
	}
}

func (g *Gateway) isClosed() bool {
	select {
	case <-g.closed:
		return true
	default:
		return false
	}
}

// Status reports the named link, or every link if the name is empty.
func (g *Gateway) Status(ctx context.Context, name string) (Status, error) {
	slots, err := g.copySlots(name)
	report := Status{Version: version.String(), Links: make([]status.Link, len(slots))}
	patient, cancel := context.WithTimeout(ctx, statusPatience)
	defer cancel()
	var asking sync.WaitGroup
	for i := range slots {
		asking.Go(func() { report.Links[i] = slots[i].status(patient) })
	}
	asking.Wait()
	return report, cmp.Or(err, ctx.Err())
}

// Command runs a command of the control API, such as "up" or "down", on a link.
func (g *Gateway) Command(ctx context.Context, name, command string, args map[string]string) error {
	if command == "up" || command == "down" {
		return g.switchLink(name, command == "up")
	}
	l, err := g.running(name)
	if err != nil {
		return err
	}
	return nameLink(l.Config(), l.Command(ctx, command, args))
}

// switchLink holds for a link that has yet to start, and across its restarts.
func (g *Gateway) switchLink(name string, on bool) error {
	var l *link.Link
	g.mu.Lock()
	s, err := g.find(name)
	if err == nil {
		s.switchedOff, l = !on, s.link
	}
	g.mu.Unlock()
	if l != nil {
		g.followSwitch(s, l)
	}
	return err
}

// Capture writes a link's packets, or its frames without their channel coding, as pcapng.
// It returns when ctx ends, out fails or the link stops. The link never waits for out.
func (g *Gateway) Capture(ctx context.Context, name string, frames bool, out io.Writer) error {
	l, err := g.running(name)
	if err != nil {
		return err
	}
	return nameLink(l.Config(), l.Capture(ctx, frames, out))
}

// copySlots returns the named link's, or every link's if the name is empty.
func (g *Gateway) copySlots(name string) (copies []slot, err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	slots := g.slots
	if name != "" {
		s, err := g.find(name)
		if err != nil {
			return nil, err
		}
		slots = []*slot{s}
	}
	for _, s := range slots {
		copies = append(copies, *s)
	}
	return copies, nil
}

func (g *Gateway) running(name string) (*link.Link, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	s, err := g.find(name)
	switch {
	case err != nil:
		return nil, err
	case s.link == nil:
		return nil, fmt.Errorf("link %s is not running: %s", s.config.Name, s.message)
	}
	return s.link, nil
}

func (g *Gateway) find(name string) (*slot, error) {
	var names []string
	for _, s := range g.slots {
		if strings.EqualFold(s.config.Name, name) {
			return s, nil
		}
		names = append(names, s.config.Name)
	}
	return nil, fmt.Errorf("%w as %q; the links are: %s", control.ErrNoSuchLink, name, strings.Join(names, ", "))
}

func nameLink(config *link.Config, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("link %s: %w", config.Name, err)
}
