package setup

import (
	"slices"
	"strings"

	"spacegw/encap/packet"
	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/link"
	"spacegw/linkmgr/internal/ports"
	"spacegw/linkmgr/internal/session"
	"spacegw/tunnel/port"
)

const (
	maxPorts      = 64
	maxChannel    = 63
	maxSubchannel = 63
)

var portCargoes = []session.Cargo{session.Packets, session.Messages, session.Octets, session.Frames, session.Insert}

// readPorts needs the link's plan.
func readPorts(linkSection *config.Section, sections []*config.Section, c *link.Config) {
	if len(sections) > maxPorts {
		linkSection.Errorf("ports", "has %d ports; a link has at most %d", len(sections), maxPorts)
	}
	for _, s := range sections {
		for _, p := range readPortDevices(s, c) {
			shape, selector := c.Plan.Shape(), readSelector(s)
			onlyArrives := len(selector.Streams(shape)) == 0 && len(selector.Streams(shape.Receiving())) > 0
			if !p.Input || p.Output && (onlyArrives || len(everyPortStream.Streams(shape)) == 0) {
				shape = shape.Receiving()
			}
			if p.Selector = settleCargo(s, c, selector, shape); p.Input && !p.Output && len(p.Streams(shape)) == 0 {
				s.Errorf("", "takes input, but no channel that it selects carries %s; add one to the protocol's section", p.Cargo)
			}
			// The device's name has its addresses and paths.
			p.Fingerprint = p.Spec.String() + canonicalWithout(s, "channel", "subchannel", "apids", "carries", "local", "remote", "read", "write")
			c.Ports = append(c.Ports, p)
		}
	}
}

var everyPortStream = ports.Selector{Channel: ports.Any, Subchannel: ports.Any}

func readSelector(s *config.Section) ports.Selector {
	return ports.Selector{
		Cargo:      config.Choice(s, "carries", "", portCargoes...),
		Channel:    s.Int("channel", ports.Any, 0, maxChannel),
		Subchannel: s.Int("subchannel", ports.Any, 0, maxSubchannel),
		APIDs:      s.Ints("apids", 0, int(packet.IdleAPID)),
	}
}

// settleCargo takes the cargo from the first channel that is selected, unless the port names one.
func settleCargo(s *config.Section, c *link.Config, selector ports.Selector, shape session.Shape) ports.Selector {
	everything := everyPortStream
	streams := selector.Streams(shape)
	switch {
	case len(everything.Streams(shape)) == 0:
		s.Errorf("", "this %s link has no channel that carries anything for a port", c.Profile)
	case selector.Cargo == "" && len(streams) > 0:
		selector.Cargo = streams[max(0, slices.IndexFunc(streams, func(s session.Stream) bool { return s.Cargo != session.Insert }))].Cargo
	case selector.Cargo != "" && len(streams) == 0:
		everything.Channel, everything.Subchannel = selector.Channel, selector.Subchannel
		switch others := everything.Streams(shape); {
		case len(others) == 0:
		case selector.Cargo == session.Packets && others[0].Cargo == session.Messages:
			selector.Cargo = session.Messages // a channel's `carries: packets` can mean packets of any content
		default:
			s.Errorf("carries", "the channel gives its ports %s, not %s; remove the key", others[0].Cargo, selector.Cargo)
		}
	}
	if selector.Cargo == "" {
		selector.Cargo = session.Packets
	}
	if len(selector.APIDs) > 0 && selector.Cargo != session.Packets && selector.Cargo != session.Messages {
		s.Errorf("apids", "selects space packets, and this port carries %s; remove the key", selector.Cargo)
	}
	return selector
}

// readPortDevices returns a port for each direction, but for TCP, which has both.
func readPortDevices(s *config.Section, c *link.Config) (devices []ports.Config) {
	s.Require("type", "one of file, tcp, udp")
	// each reads the keys for input and for output.
	each := func(inKey, outKey string, kind port.Kind, in, out func() hwio.Spec) {
		if !s.Has(outKey) {
			s.Require(inKey, inKey+" for input to the link, "+outKey+" for its output, or both")
		}
		if spec := in(); s.Has(inKey) {
			if devices = append(devices, ports.Config{Spec: spec, Kind: kind, Input: true}); !c.Sends {
				s.Errorf(inKey, "is for input, and the link only receives; for output use %s", outKey)
			}
		}
		if spec := out(); s.Has(outKey) {
			if devices = append(devices, ports.Config{Spec: spec, Kind: kind, Output: true}); !c.Receives {
				s.Errorf(outKey, "is for output, and the link only sends; for input use %s", inKey)
			}
		}
	}
	switch config.Choice(s, "type", "", "file", "tcp", "udp") {
	case "udp":
		each("local", "remote", port.Datagrams,
			func() hwio.Spec { return hwio.UDP{Local: config.Value(s, "local", "", config.ParseLocalEndpoint)} },
			func() hwio.Spec { return hwio.UDP{Remote: config.Value(s, "remote", "", config.ParseRemoteEndpoint)} })
	case "file":
		each("read", "write", port.File,
			func() hwio.Spec { return &hwio.File{Read: s.Path("read", "")} },
			func() hwio.Spec { return &hwio.File{Write: s.Path("write", "")} })
	case "tcp":
		devices = []ports.Config{{Spec: readTCP(s), Kind: port.Connection, Input: c.Sends, Output: c.Receives}}
	default:
		s.Abandon()
	}
	return devices
}

// checkRelays checks that each link to which c relays frames can send them.
func checkRelays(s *config.Section, c *link.Config, links []*link.Config) {
	if c.Plan == nil {
		return
	}
	for scid, name := range c.Plan.Shape().RelayTo {
		i := slices.IndexFunc(links, func(other *link.Config) bool { return strings.EqualFold(other.Name, name) })
		switch {
		case i < 0:
			s.Errorf("", "relays spacecraft %d to %q, and no link has that name", scid, name)
		case links[i].Profile != c.Receiving().Profile || !links[i].Sends:
			s.Errorf("", "relays spacecraft %d to link %s, which must then send %s frames too", scid, name, c.Receiving().Profile)
		}
	}
}
