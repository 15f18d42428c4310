package ccsds

import (
	"math"
	"slices"

	"spacegw/internal/config"
	"spacegw/linkmgr/internal/session"
)

// identity is whose frames a link sends and takes (NGSLP draft, section 2.1.1.1.2).
type identity struct {
	own           int // -1 if this end has none
	sent          int
	toDestination bool
	sources       []int // nil accepts every frame
	// wide says that an ID needs the two bits that earlier issues of AOS leave spare.
	wide bool
}

func (i *identity) accepts(h *header) bool {
	switch {
	case i.sources == nil:
		return true
	case h.toDestination:
		return h.scid == i.own
	default:
		return slices.Contains(i.sources, h.scid)
	}
}

func (p *plan) readIdentity(section *config.Section) {
	i := identity{own: section.Int("scid", -1, 0, p.maxSCID), sources: section.Ints("accept_scids", 0, p.maxSCID)}
	destination := -1
	if p.unified {
		destination = section.Int("destination_scid", -1, 0, p.maxSCID)
	}
	if i.toDestination = destination >= 0; i.toDestination {
		i.sent = destination
	} else if i.sent = max(i.own, 0); i.own < 0 && p.scids != nil {
		i.sent = p.scids[0]
	}
	if len(i.sources) == 0 {
		i.sources = slices.DeleteFunc([]int{i.own, destination}, func(scid int) bool { return scid < 0 })
	}
	// A recording of a sister satellite is decoded, and named as such.
	if len(i.sources) == 0 {
		if i.sources = p.scids; p.link.Mode == session.Decoding {
			i.sources = nil
		}
	}
	i.wide = slices.Max(append([]int{i.own}, i.sources...)) > math.MaxUint8
	p.identity = i
}

// forwarding is where the frames of another spacecraft go.
type forwarding struct {
	route session.Route
	link  string // of a relay
	// The values of the source/destination flag that are forwarded.
	fromSource, toDestination bool
}

var (
	// masterRoute carries the frames of other master channels.
	masterRoute = session.Route{Cargo: session.Frames, Channel: idleVCID}
	// relayRoute brings the frames that other links relay to this one.
	relayRoute = session.Route{Cargo: session.Relay}
)

func (p *plan) readForwarding(section *config.Section) {
	p.forwarding = map[int]forwarding{}
	add := func(s *config.Section, key string, scid int, f forwarding) {
		if _, taken := p.forwarding[scid]; taken {
			s.Errorf(key, "spacecraft %d is forwarded twice; keep one", scid)
		} else if scid == p.identity.own {
			s.Errorf(key, "%d is this link's own scid; only other spacecraft's frames can be forwarded", scid)
		}
		p.forwarding[scid], p.identity.wide = f, p.identity.wide || scid > math.MaxUint8
	}
	for _, scid := range section.Ints("master_channels", 0, p.maxSCID) {
		p.hasMasters = true
		add(section, "master_channels", scid, forwarding{route: masterRoute, fromSource: true, toDestination: true})
	}
	for _, s := range section.Sections("relay") {
		s.Require("scid", "the spacecraft whose frames are relayed")
		s.Require("link", "the name of the link that sends them on")
		scid, role := s.Int("scid", 0, 0, p.maxSCID), config.Choice(s, "as", "any", "any", "source", "destination")
		add(s, "scid", scid, forwarding{
			route: session.Route{Cargo: session.Relay, Channel: scid}, link: s.Text("link", ""),
			fromSource: role != "destination", toDestination: role != "source",
		})
	}
}
