package ccsds

import (
	"slices"

	"spacegw/internal/config"
	"spacegw/linkmgr/internal/session"
)

// insertRoute carries the messages of the master channel's insert zone.
var insertRoute = session.Route{Cargo: session.Insert, Channel: idleVCID}

func (p *plan) streams() (streams []session.Stream) {
	add := func(route session.Route, maxBytes int) {
		streams = append(streams, session.Stream{Route: route, MaxPacketBytes: maxBytes})
	}
	for _, c := range p.channels {
		if c.readyMade {
			add(session.Route{Cargo: session.Frames, Channel: c.id}, p.acceptBytes)
		}
		for _, s := range c.streams {
			for _, cargo := range s.cargo {
				add(session.Route{Cargo: cargo, Channel: c.id, Subchannel: s.subchannel}, p.longestUnit(c, s))
				last := &streams[len(streams)-1]
				if last.Reliable = c.reliable; c.reliable {
					last.WindowBytes = c.cop1.Window * p.streamRoom(c, s)
				}
				if last.OnInterface() {
					last.DSCP = s.dscp
				} else if cargo == session.Packets {
					last.APIDs = s.apids
				}
			}
		}
	}
	if p.hasMasters {
		add(masterRoute, p.acceptBytes)
	}
	if p.insertService {
		add(insertRoute, p.longestInsert())
	}
	for _, c := range p.channels {
		if c.insertService {
			add(session.Route{Cargo: session.Insert, Channel: c.id}, p.longestRider(c))
		}
	}
	add(relayRoute, p.acceptBytes)
	return streams
}

// cuts reports whether a channel can cut a packet or a message without a pointer.
func (p *plan) cuts(c *channelPlan) bool { return p.segments || c.segmentHeader }

// wholeOnly reports whether each of a stream's units must fit one frame.
func (p *plan) wholeOnly(c *channelPlan, s *streamPlan) bool {
	return !p.cuts(c) && (s.content == messages || s.content == packets && p.commandsOnly)
}

func (p *plan) longestUnit(c *channelPlan, s *streamPlan) int {
	if p.wholeOnly(c, s) {
		return p.streamRoom(c, s)
	}
	return maxPacketBytes
}

// longestInsert bounds a message for the master channel's insert zone.
func (p *plan) longestInsert() int {
	if p.insertBytes > 0 {
		return p.insertBytes
	}
	const prefixBytes = 2
	idle := p.idleHeader()
	return max(1, min(maxInsertBytes, p.zoneRoom(&idle, nil)-prefixBytes))
}

// longestRider bounds an insert zone that comes and goes beside a channel's data.
// Two of them leave room for a third of it.
func (p *plan) longestRider(c *channelPlan) int {
	room := p.sendBytes
	for _, s := range c.streams {
		room = min(room, p.streamRoom(c, s))
	}
	return room/3 - 1
}

// checkSteering makes sure that each class of traffic has exactly one way to go.
func (p *plan) checkSteering(section *config.Section) {
	var dscp, apids []int
	onInterface, takesRest := false, false
	for _, s := range p.streams() {
		dscp, apids = append(dscp, s.DSCP...), append(apids, s.APIDs...)
		onInterface, takesRest = onInterface || s.OnInterface(), takesRest || s.OnInterface() && len(s.DSCP) == 0
	}
	for i, list := range [][]int{dscp, apids} {
		slices.Sort(list)
		for j := 1; j < len(list); j++ {
			if list[j] == list[j-1] {
				section.Errorf("channels", "%s %d is steered twice; keep one", [...]string{"DSCP", "APID"}[i], list[j])
				break
			}
		}
	}
	switch {
	case p.link.Mode != session.Live || p.link.Interface == "":
	case !onInterface:
		section.Errorf("channels", "none carries the interface's traffic; add one with `carries: %s`, or remove the interface", p.link.Interface)
	case !takesRest:
		section.Errorf("channels", "each that carries %s has a dscp list; add one without, for the other classes", p.link.Interface)
	}
}
