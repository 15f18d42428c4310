package linkmgr

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"

	"spacegw/internal/control"
	"spacegw/internal/status"
	"spacegw/internal/version"
	"spacegw/linkmgr/internal/link"
	"spacegw/linkmgr/internal/ports"
)

// Status is a gateway's report. Its JSON is that of `spacegw status --json`.
type Status = status.Gateway

// Gateway is a set of running links. Its methods may be called from any goroutine.
type Gateway struct {
	log      *slog.Logger
	exchange ports.Exchange

	mu         sync.RWMutex // held for writing while links start and stop
	links      []*link.Link
	interfaces interfaces
}

// Start makes the interfaces and runs the links. It fails if an interface cannot be
// made; a modem that is missing is waited for.
func Start(config *Config, log *slog.Logger) (*Gateway, error) {
	g := &Gateway{log: log, interfaces: interfaces{}}
	if err := g.apply(config.links, nil); err != nil {
		g.Close()
		return nil, err
	}
	return g, nil
}

// Close stops every link, and removes the interfaces that the gateway made.
func (g *Gateway) Close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.stopAllBut(nil)
	g.interfaces.closeAllBut(nil)
}

// Status reports the named link, or every link if the name is empty.
func (g *Gateway) Status(ctx context.Context, name string) (Status, error) {
	g.mu.RLock()
	defer g.mu.RUnlock()
	report := Status{Version: version.String(), Links: []status.Link{}}
	links := g.links
	if name != "" {
		l, err := g.find(name)
		if err != nil {
			return report, err
		}
		links = []*link.Link{l}
	}
	for _, l := range links {
		linkReport, err := l.Status(ctx)
		if err != nil {
			return report, err
		}
		report.Links = append(report.Links, linkReport)
	}
	return report, nil
}

// Command runs a command of the control API, such as "up" or "down", on a link.
func (g *Gateway) Command(ctx context.Context, name, command string, args map[string]string) error {
	g.mu.RLock()
	defer g.mu.RUnlock()
	l, err := g.find(name)
	if err != nil {
		return err
	}
	return nameLink(l.Config(), l.Command(ctx, command, args))
}

// Capture writes a link's packets, or its frames without their channel coding, as pcapng.
// It returns when ctx ends, out fails or the link stops. The link never waits for out.
func (g *Gateway) Capture(ctx context.Context, name string, frames bool, out io.Writer) error {
	g.mu.RLock()
	l, err := g.find(name)
	g.mu.RUnlock()
	if err != nil {
		return err
	}
	return nameLink(l.Config(), l.Capture(ctx, frames, out))
}

func (g *Gateway) find(name string) (*link.Link, error) {
	var names []string
	for _, l := range g.links {
		if strings.EqualFold(l.Config().Name, name) {
			return l, nil
		}
		names = append(names, l.Config().Name)
	}
	return nil, fmt.Errorf("%w as %q; the links are: %s", control.ErrNoSuchLink, name, strings.Join(names, ", "))
}

func nameLink(config *link.Config, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("link %s: %w", config.Name, err)
}
