package linkmgr

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/link"
	"spacegw/linkmgr/internal/store"
)

// Reloaded is the outcome of a reload. Its JSON is that of `spacegw reload --json`.
type Reloaded = status.Reloaded

// step takes one link to its next configuration.
type step struct {
	slot   *slot
	next   *link.Config
	change status.Change
}

func (s step) starts() bool { return s.change == status.Added || s.change == status.Restarted }

// Reload is Apply without the outcome.
func (g *Gateway) Reload(config *Config) error {
	_, err := g.Apply(config)
	return err
}

// Apply moves to another configuration, or returns an error and changes nothing. Links that
// it leaves as they were are not touched, and rates and timeouts change while a link runs. A
// link that restarts keeps its interface and its unchanged ports. The addresses in config are
// the caller's to apply.
func (g *Gateway) Apply(config *Config) (Reloaded, error) {
	g.changing.Lock()
	defer g.changing.Unlock()
	if g.isClosed() {
		return Reloaded{}, errors.New("the gateway is stopping")
	}
	steps := g.plan(config.links)
	if err := trySessions(steps); err != nil {
		return Reloaded{}, err
	}
	if err := g.changeInterfaces(steps); err != nil {
		return Reloaded{}, err
	}
	return g.commit(steps), nil
}

func (g *Gateway) plan(wanted []*link.Config) (steps []step) {
	byName := map[string]*slot{}
	for _, s := range g.slots {
		byName[strings.ToLower(s.config.Name)] = s
	}
	for _, config := range wanted {
		s, next := byName[strings.ToLower(config.Name)], *config
		if s == nil {
			steps = append(steps, step{newSlot(config), config, status.Added})
			continue
		}
		from, to, change := s.config.Fingerprints, next.Fingerprints, status.Restarted
		if from.Modems == to.Modems && s.config.Sends == next.Sends && s.config.Receives == next.Receives {
			next.Modems = s.config.Modems // which know their places in files
		}
		switch {
		case from.Fixed != to.Fixed || s.config.StateDir != next.StateDir:
		case from.Tuning == to.Tuning:
			change = status.Unchanged
		case s.link != nil && s.link.CanRetune(&next):
			change = status.Retuned
		}
		steps = append(steps, step{s, &next, change})
	}
	return steps
}

// trySessions reads the keys and the counters of the links that are to start.
func trySessions(steps []step) error {
	failures := make([]error, len(steps))
	var trying sync.WaitGroup
	for i, s := range steps {
		if s.starts() {
			trying.Go(func() {
				state := store.NewTrial(s.next.StateDir)
				failures[i] = nameLink(s.next, cmp.Or(s.next.Try(state), state.Close()))
			})
		}
	}
	trying.Wait()
	return errors.Join(failures...)
}

// changeInterfaces makes and reconfigures them while the links run on, or else takes all of it
// back. A device that must be made anew cannot be tried without stopping its link, so those come last.
func (g *Gateway) changeInterfaces(steps []step) (err error) {
	var undos []func()
	defer func() {
		if err != nil {
			for _, undo := range slices.Backward(undos) {
				undo()
			}
			g.startMissing()
		}
	}()
	var inPlace, remade []step
	for _, s := range steps {
		switch config := s.next.InterfaceConfig; {
		case !s.starts() || config == nil:
		case g.interfaces.mustRemake(config):
			remade = append(remade, s)
		default:
			inPlace = append(inPlace, s)
		}
	}
	for i, s := range slices.Concat(inPlace, remade) {
		if i >= len(inPlace) {
			g.removeInterface(s.next.InterfaceConfig.Name)
		}
		undo, err := g.interfaces.change(s.next.InterfaceConfig, g.log.With("link", s.next.Name))
		if err != nil {
			return nameLink(s.next, err)
		}
		undos = append(undos, undo)
	}
	return nil
}

// removeInterface stops the link that has it, and leaves that link's ports open.
func (g *Gateway) removeInterface(name string) {
	for _, s := range g.slots {
		if config := s.config.InterfaceConfig; config != nil && config.Name == name {
			g.stop(s, s.config.Ports)
		}
	}
	g.interfaces.close(name)
}

// commit takes the steps, and stops every link that has none. All that stop do so before any
// starts, since one may take over another's modem or port.
func (g *Gateway) commit(steps []step) Reloaded {
	var changing sync.WaitGroup
	var slots []*slot
	interfaces := map[string]bool{}
	for _, s := range steps {
		if slots = append(slots, s.slot); s.next.InterfaceConfig != nil {
			interfaces[s.next.InterfaceConfig.Name] = true
		}
		switch s.change {
		case status.Retuned:
			changing.Go(func() { _ = s.slot.link.Retune(context.Background(), s.next) }) // only a stopped link refuses
		case status.Restarted:
			changing.Go(func() { g.stop(s.slot, s.next.Ports) })
		default:
		}
	}
	var removed []status.LinkChange
	for _, s := range g.slots {
		if !slices.Contains(slots, s) {
			removed = append(removed, status.LinkChange{Name: s.config.Name, Change: status.Removed})
			changing.Go(func() {
				g.stop(s, nil)
				s.held.GiveUp(g.log.With("link", s.config.Name))
			})
		}
	}
	changing.Wait()
	g.interfaces.closeAllBut(interfaces)

	g.mu.Lock()
	g.slots = slots
	for _, s := range steps {
		s.slot.config = s.next
	}
	g.mu.Unlock()
	g.startMissing()

	outcome := Reloaded{Links: make([]status.LinkChange, len(steps))}
	for i, s := range steps {
		if outcome.Links[i] = (status.LinkChange{Name: s.next.Name, Change: s.change}); s.slot.link == nil {
			outcome.Links[i].Error = s.slot.message
		}
	}
	outcome.Links = append(outcome.Links, removed...)
	return outcome
}
