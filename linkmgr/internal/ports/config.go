// Package ports joins the routes of a session that are not its interface's to packet
// ports, and to other links.
package ports

import (
	"slices"

	"spacegw/encap/packet"
	"spacegw/hwio"
	"spacegw/linkmgr/internal/session"
	"spacegw/tunnel/port"
)

// Any, as a channel or a subchannel, selects them all.
const Any = -1

// Config describes one port.
type Config struct {
	// Spec is the socket or file: a modem's kinds serve here too.
	Spec hwio.Spec
	Kind port.Kind
	// Input and Output are the directions: towards the link, and from it.
	Input, Output bool
	// Fingerprint covers the settings of the device.
	Fingerprint string
	Selector
}

// continues reports whether a running port can serve as another, with its device and queues.
func (c *Config) continues(next *Config) bool {
	return c.Fingerprint == next.Fingerprint && c.Input == next.Input && c.Output == next.Output && c.Cargo == next.Cargo
}

// Selector chooses the routes and packets of a port.
type Selector struct {
	Cargo               session.Cargo // empty selects whatever a port can carry
	Channel, Subchannel int
	APIDs               []int // empty selects them all
}

// Selects reports whether a route is among those chosen.
func (s *Selector) Selects(route session.Route) bool {
	return (route.Cargo == s.Cargo || s.Cargo == "" && !route.OnInterface() && route.Cargo != session.Relay) &&
		(s.Channel == Any || s.Channel == route.Channel) && (s.Subchannel == Any || s.Subchannel == route.Subchannel)
}

// Streams returns the chosen streams of a plan.
func (s *Selector) Streams(shape session.Shape) []session.Stream {
	return slices.DeleteFunc(slices.Clone(shape.Streams), func(stream session.Stream) bool { return !s.Selects(stream.Route) })
}

// apidSet is nil when it holds every packet, with an APID or not.
type apidSet []bool

func newAPIDSet(apids []int) apidSet {
	if len(apids) == 0 {
		return nil
	}
	set := make(apidSet, packet.IdleAPID+1)
	for _, apid := range apids {
		set[apid] = true
	}
	return set
}

func (set apidSet) holds(p []byte) bool {
	if set == nil {
		return true
	}
	header, err := packet.ParseSpaceHeader(p)
	return err == nil && set[header.APID]
}

// Steering shares input among streams.
type Steering struct {
	// Streams are the lanes. Those that list APIDs come first.
	Streams  []session.Stream
	apids    []apidSet
	admitted apidSet
	// MaxPacketBytes is the most that any lane takes.
	MaxPacketBytes int
}

// NewSteering makes a lane of each selected stream that a packet can reach.
func NewSteering(selector Selector, shape session.Shape) *Steering {
	s := &Steering{admitted: newAPIDSet(selector.APIDs)}
	add := func(stream session.Stream, apids apidSet) {
		if stream.MaxPacketBytes == 0 {
			stream.MaxPacketBytes = shape.MaxPacketBytes
		}
		s.Streams, s.apids = append(s.Streams, stream), append(s.apids, apids)
		s.MaxPacketBytes = max(s.MaxPacketBytes, stream.MaxPacketBytes)
	}
	streams := selector.Streams(shape)
	rest := slices.IndexFunc(streams, func(stream session.Stream) bool { return len(stream.APIDs) == 0 })
	if rest < 0 && len(streams) > 0 && selector.Channel != Any {
		rest = 0
	}
	for i, stream := range streams {
		if i != rest && len(stream.APIDs) > 0 {
			add(stream, newAPIDSet(stream.APIDs))
		}
	}
	if rest >= 0 {
		add(streams[rest], nil)
	}
	return s
}

// Steer returns a packet's lane, or the reason to drop it.
func (s *Steering) Steer(p []byte) (lane int, dropReason string) {
	lane = slices.IndexFunc(s.apids, func(set apidSet) bool { return set.holds(p) })
	switch {
	case !s.admitted.holds(p):
		return 0, "wrong_apid"
	case lane < 0:
		return 0, "no_channel"
	case len(p) > s.Streams[lane].MaxPacketBytes:
		return 0, "oversized"
	}
	return lane, ""
}
