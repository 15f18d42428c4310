package linkmgr

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"spacegw/linkmgr/internal/link"
)

// Reload moves to another configuration. Links that it leaves as they were are not
// touched, and changed ones keep their interface. If a link cannot start, the earlier
// configuration is put back. The addresses in config are the caller's to apply.
func (g *Gateway) Reload(config *Config) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	var earlier []*link.Config
	switchedOff := map[string]bool{}
	for _, l := range g.links {
		earlier = append(earlier, l.Config())
		switchedOff[strings.ToLower(l.Config().Name)] = !l.Enabled()
	}
	err := g.apply(config.links, switchedOff)
	if err != nil {
		if undoErr := g.apply(earlier, switchedOff); undoErr != nil {
			return fmt.Errorf("%w; and going back to the earlier configuration: %w", err, undoErr)
		}
	}
	return err
}

// apply starts as many of the wanted links as it can, and stops all others.
// Interfaces that are no longer wanted go only once everything has started.
func (g *Gateway) apply(wanted []*link.Config, switchedOff map[string]bool) error {
	g.stopAllBut(wanted)
	var links []*link.Link
	var failures []error
	for _, config := range wanted {
		if i := slices.IndexFunc(g.links, func(l *link.Link) bool { return sameLink(l.Config(), config) }); i >= 0 {
			links = append(links, g.links[i])
		} else if l, err := g.start(config, !switchedOff[strings.ToLower(config.Name)]); err != nil {
			failures = append(failures, nameLink(config, err))
		} else {
			links = append(links, l)
		}
	}
	if g.links = links; len(failures) == 0 {
		g.interfaces.closeAllBut(wanted)
	}
	return errors.Join(failures...)
}

func sameLink(a, b *link.Config) bool {
	return a.Fingerprints == b.Fingerprints && a.StateDir == b.StateDir
}

func (g *Gateway) stopAllBut(wanted []*link.Config) {
	g.links = slices.DeleteFunc(g.links, func(l *link.Link) bool {
		if slices.ContainsFunc(wanted, func(config *link.Config) bool { return sameLink(l.Config(), config) }) {
			return false
		}
		l.Stop()
		g.log.Info("link stopped", "link", l.Config().Name)
		return true
	})
}

func (g *Gateway) start(config *link.Config, enabled bool) (*link.Link, error) {
	iface, err := g.interfaces.open(config.InterfaceConfig, g.log.With("link", config.Name))
	if err != nil {
		return nil, err
	}
	l, err := link.Start(config, link.Env{Interface: iface, Exchange: &g.exchange, Log: g.log})
	if err != nil {
		return nil, err
	}
	g.log.Info("link started", "link", config.Name, "protocol", config.Profile, "modem", config.ModemNames())
	l.SetEnabled(enabled)
	return l, nil
}
