package ports

import (
	"log/slog"
	"slices"
	"sync"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/tunnel/port"
)

// restartGrace is how long datagrams wait for a link that has restarted to come up.
const restartGrace = 3 * time.Second

// Attach gives the set to a link that starts. Ports that the last link left go on, and the
// others are started. arrived is called, on another goroutine, when there is work for the link.
func (s *Set) Attach(configs []Config, plan session.Plan, counters *session.Counters, arrived func(), log *slog.Logger) {
	s.Keep(configs)
	s.CloseOthers()
	left := s.ports
	s.ports, s.counters = nil, counters
	for _, c := range configs {
		shape := plan.Shape()
		if !c.Input {
			shape.Streams = nil
		}
		steering := NewSteering(c.Selector, shape)
		wiring := port.Config{
			Kind: c.Kind, Split: Splitter(c.Cargo, plan, steering.MaxPacketBytes), Steer: steering.Steer, Lanes: len(steering.Streams),
			Arrived: arrived, Output: c.Output, PrefixLength: hasLengthPrefix(c.Cargo), Unbroken: c.Cargo == session.Octets,
		}
		if c.Kind == port.Datagrams && (wiring.PrefixLength || c.Cargo == session.Frames) {
			wiring.PrefixLength, wiring.Split = false, splitWhole
		} else if c.Kind == port.Datagrams && c.Cargo == session.Packets && shape.PacketLength == session.EitherLength {
			wiring.Split = splitEitherLength
		}
		r := takeMatch(&left, &c)
		if r == nil {
			r = &running{device: &device{spec: c.Spec}, status: status.Port{Name: c.Spec.String(), Carries: string(c.Cargo), Dropped: status.Drops{}}}
			wiring.Open = r.device.open
			r.Port = port.Start(wiring, log.With("port", r.status.Name))
		} else {
			r.Rewire(wiring)
			r.kept, r.keepUntil = false, time.Now().Add(restartGrace)
			r.OutputLost() // nothing tells what the far end sent while there was no link
		}
		r.Config, r.steering = c, steering
		s.ports = append(s.ports, r)
	}
}

// takeMatch removes and returns a port that can go on as c, or nil.
func takeMatch(ports *[]*running, c *Config) *running {
	i := slices.IndexFunc(*ports, func(r *running) bool { return r.continues(c) })
	if i < 0 {
		return nil
	}
	r := (*ports)[i]
	*ports = slices.Delete(*ports, i, i+1)
	return r
}

// Keep sets aside the ports that go on among the next link's. They give this link no more input.
func (s *Set) Keep(next []Config) {
	for _, r := range s.ports {
		r.kept = false
	}
	left := slices.Clone(s.ports)
	for _, c := range next {
		if r := takeMatch(&left, &c); r != nil {
			r.kept = true
		}
	}
}

// Written reports whether the ports that are not kept have written their output.
func (s *Set) Written() bool {
	return !slices.ContainsFunc(s.ports, func(r *running) bool { return !r.kept && !r.Written() })
}

// InputLost says that the link stops with input that may not have arrived. A port that is
// kept goes on, unless it carries a byte stream.
func (s *Set) InputLost() {
	for _, r := range s.ports {
		if !r.kept || r.Cargo == session.Octets {
			r.InputLost()
		}
	}
}

// CloseOthers closes the ports that are not kept, and counts what they held.
func (s *Set) CloseOthers() {
	var closing sync.WaitGroup
	for _, r := range s.ports {
		if !r.kept {
			closing.Go(r.Close)
		}
	}
	closing.Wait()
	s.Report() // which takes their counts
	s.ports = slices.DeleteFunc(s.ports, func(r *running) bool { return !r.kept })
}
