package setup

import (
	"errors"
	"slices"
	"strings"
	"time"

	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/hold"
	"spacegw/linkmgr/internal/link"
	"spacegw/linkmgr/internal/repair"
	"spacegw/linkmgr/internal/session"
)

const (
	maxLinks     = 256
	maxNameBytes = 64
)

// Links reads the list of links. They are fit for use only if the document has no error.
func Links(root *config.Section, stateDir string) []*link.Config {
	root.Require("links", "a list of links, each with name, protocol, interface and modem; `links: []` is none")
	sections := root.Sections("links")
	if len(sections) > maxLinks {
		root.Errorf("links", "has %d links; a gateway runs at most %d", len(sections), maxLinks)
	}
	var links []*link.Config
	owners := claims{}
	for _, s := range sections {
		c := readLink(s)
		c.StateDir = stateDir
		owners.check(s, c)
		links = append(links, c)
	}
	for i, s := range sections {
		checkRelays(s, links[i], links)
	}
	return links
}

func readLink(s *config.Section) *link.Config {
	c := new(link.Config)
	s.Require("name", "the link a name, such as sat1")
	if c.Name = config.Value(s, "name", "", parseName); c.Name != "" {
		s.Rename("links[" + c.Name + "]")
	}
	c.RoundTrip = s.Duration("round_trip", 0, 0, 24*time.Hour)
	repairing := repair.Read(s.Section("repair"))
	held := hold.Read(s.Section("hold"))
	c.Hold, c.HoldBytes = held.For, held.Bytes
	readInterface(s.Section("interface"), c)
	portSections := s.Sections("ports")
	c.HasPorts = len(portSections) > 0
	if !readDirections(s, c) {
		return c
	}
	if c.Hold > 0 && !c.Sends {
		s.Errorf("hold", "keeps what is to be sent, and this link only receives; remove it")
	}
	if repairing != nil {
		c.Plan = repair.Protect(c.Plan, *repairing, c.RateBps)
	}
	readPorts(s, portSections, c)
	checkFit(s, c)
	markSlow(c)
	prepareChanges(s, c)
	return c
}

func parseName(name string) (string, error) {
	if len(name) > maxNameBytes || status.Printable(name) != name || strings.Trim(name, "./") == "" {
		return "", errors.New("is not valid; use up to 64 printable characters, such as sat1")
	}
	return name, nil
}

// checkFit checks the protocol against the interface and the modem.
func checkFit(s *config.Section, c *link.Config) {
	const headerBytes = 14
	shape := c.Plan.Shape()
	if c.InterfaceConfig != nil && c.Sends && shape.MaxPacketBytes > 0 {
		most := shape.MaxPacketBytes
		if c.Interface == session.Ethernet {
			most -= headerBytes
		}
		if c.MTU > most {
			s.Errorf("interface", "an MTU of %d is more than this link can carry; set mtu to %d or less", c.MTU, most)
		}
	}
	if most := c.Modem.MaxFrameBytes; c.Layer == session.FrameLayer && most > 0 && shape.MaxFrameBytes > most {
		s.Errorf("layer", "the modem takes frames of at most %d bytes, and these reach %d; shorten them or use `layer: line`",
			most, shape.MaxFrameBytes)
	}
	checkStreams(s, c, slices.Concat(shape.Streams, shape.ReceiveStreams))
}

func checkStreams(s *config.Section, c *link.Config, streams []session.Stream) {
	for _, stream := range streams {
		switch {
		case !stream.OnInterface() || stream.Cargo == c.Interface:
		case c.Interface == "":
			s.Errorf("interface", "is missing; the link carries %s, so give it one, as in `interface: {name: sgw0}`", stream.Cargo)
		default:
			s.Errorf("interface", "the link carries %s, which needs `mode: %s`", stream.Cargo, interfaceModes[stream.Cargo])
		}
	}
}
