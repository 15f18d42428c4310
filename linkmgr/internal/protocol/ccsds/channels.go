package ccsds

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"spacegw/encap/packet"
	"spacegw/encap/uslp"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/protocol/ccsds/cop1"
	"spacegw/linkmgr/internal/protocol/ccsds/sdls"
	"spacegw/linkmgr/internal/session"
)

const (
	maxPriority = 255
	// usualCountBytes lets a receiver measure any gap, even at gigabits.
	usualCountBytes = 4
)

// channelPlan is the settings of a virtual channel.
type channelPlan struct {
	id             int
	priority       int
	countBits      int
	ocf            bool
	insertService  bool
	truncatedBytes int
	// segmentHeader is TC's. With guessesSegments, each frame's content tells whether it has one.
	segmentHeader, guessesSegments bool
	reliable                       bool
	cop1                           cop1.Settings
	security                       *sdls.Settings // nil without

	readyMade bool // it carries frames, and has no streams
	grouped   bool // its streams are sub-channels
	streams   []*streamPlan
}

// streamPlan is the settings of a sub-channel, or of a channel that has none.
type streamPlan struct {
	subchannel int
	priority   int
	content    content
	cargo      []session.Cargo
	// anyCargo says that whatever arrives is taken.
	anyCargo    bool
	pointed     bool                 // its fields have a pointer
	wrapper     packet.Encapsulation // of messages among packets
	dscp, apids []int
}

func (s *streamPlan) onInterface() bool { return s.carries(session.Ethernet) || s.carries(session.IP) }

func (s *streamPlan) carries(cargo session.Cargo) bool { return slices.Contains(s.cargo, cargo) }

// stream returns nil for a sub-channel that is not listed. A channel without a list takes any.
func (c *channelPlan) stream(subchannel int) *streamPlan {
	for _, s := range c.streams {
		if s.subchannel == subchannel || !c.grouped {
			return s
		}
	}
	return nil
}

func (p *plan) readChannels(section *config.Section) {
	sections := section.Sections("channels")
	for _, s := range sections {
		c := p.readChannel(s)
		if p.byVCID[c.id] != nil {
			s.Errorf("id", "channel %d is given twice; give each channel its own id", c.id)
		}
		p.channels, p.byVCID[c.id] = append(p.channels, c), c
	}
	reliable := slices.ContainsFunc(p.channels, func(c *channelPlan) bool { return c.reliable })
	p.readOCF(section)
	for i, c := range p.channels {
		if c.ocf = p.ocf; p.unified {
			c.ocf = sections[i].Bool("ocf", p.ocf)
		}
		if reliable && c.id == commandVCID && p.protocol == &ngslpProtocol {
			sections[i].Errorf("id", "channel %d carries the commands of the reliable channels; choose another", c.id)
		}
	}
	if p.open = len(sections) == 0; p.open {
		stream := &streamPlan{cargo: []session.Cargo{p.usualCargo()}, pointed: p.fixed()}
		if p.link.HasPorts && p.link.Interface != "" {
			stream.cargo = append(stream.cargo, session.Packets)
		}
		p.channels = []*channelPlan{{
			countBits: cmp.Or(p.fixedCountBits, 8*usualCountBytes), ocf: p.ocf, streams: []*streamPlan{stream},
			segmentHeader: p.commandsOnly && stream.onInterface(),
		}}
		p.addInstrumentChannels()
	}
	// TM reserves no channel for idle frames, and takes the highest that is free.
	if p.idleVCID = idleVCID; p.protocol == &tmProtocol {
		for p.idleVCID = p.maxVCID; p.idleVCID > 0 && p.byVCID[p.idleVCID] != nil; {
			p.idleVCID--
		}
	}
}

func (p *plan) readOCF(section *config.Section) {
	needed := p.carriesReports && (p.twoWay || !p.commandsOnly)
	switch {
	case p.commandsOnly && needed:
		section.Errorf("", "a reliable channel needs reports coming back, and TC frames have no OCF for them; "+
			"make the other direction tm, aos, uslp or ngslp, or remove `reliable`")
	case p.commandsOnly:
	default:
		if p.ocf = section.Bool("ocf", p.staticOCF || needed); needed && !p.ocf {
			section.Errorf("ocf", "carries the reports of the reliable channels; set it to true, or remove `reliable`")
		}
	}
}

// readSegmentHeader comes after the channel's streams.
func (p *plan) readSegmentHeader(s *config.Section, c *channelPlan) {
	needed := c.grouped || slices.ContainsFunc(c.streams, (*streamPlan).onInterface)
	c.segmentHeader = s.Bool("segment_header", needed)
	if anyCargo := !c.grouped && !c.readyMade && c.streams[0].anyCargo; anyCargo && !s.Has("segment_header") {
		c.segmentHeader, c.guessesSegments = false, c.security == nil
	} else if c.grouped && !c.segmentHeader {
		s.Errorf("segment_header", "names the MAP of each sub-channel; remove the key")
	}
}

func (p *plan) usualCargo() session.Cargo { return cmp.Or(p.link.Interface, session.Packets) }

func (p *plan) readChannel(s *config.Section) *channelPlan {
	c := &channelPlan{
		id: s.Int("id", 0, 0, p.maxVCID), priority: s.Int("priority", 0, 0, maxPriority), countBits: p.fixedCountBits,
		reliable: s.Bool("reliable", false), security: sdls.Configure(s.Section("security"), p.link),
	}
	p.readSequencing(s, c)
	if p.signalsInserts {
		c.insertService = s.Bool("insert_service", false)
	}
	var subchannels []*config.Section
	if p.maxSubchannel > 0 {
		subchannels = s.Sections("subchannels")
	}
	for _, sub := range subchannels {
		stream := p.readStream(sub)
		stream.subchannel, stream.priority = sub.Int("id", 0, 0, p.maxSubchannel), sub.Int("priority", 0, 0, maxPriority)
		if c.stream(stream.subchannel) != nil {
			sub.Errorf("id", "sub-channel %d is given twice; give each its own id", stream.subchannel)
		} else if stream.carries(session.Frames) {
			sub.Errorf("carries", "frames take up a whole channel; move the key up to one")
		}
		c.streams, c.grouped = append(c.streams, stream), true
	}
	if !c.grouped {
		stream := p.readStream(s)
		if c.readyMade = stream.carries(session.Frames); !c.readyMade {
			c.streams = []*streamPlan{stream}
		} else if c.reliable || c.security != nil || c.insertService {
			s.Errorf("carries", "ready-made frames are sent as they are; remove reliable, security and insert_service")
		}
	}
	if p.truncates {
		p.readTruncation(s, c)
	}
	if p.commandsOnly {
		p.readSegmentHeader(s, c)
	}
	return c
}

func (p *plan) readSequencing(s *config.Section, c *channelPlan) {
	if p.alwaysFixed {
		if c.reliable {
			s.Errorf("reliable", "%s has no retransmission; use the protocol uslp, ngslp or tc, or add `repair` to the link", p.title())
		}
		return
	}
	tuning := s.Section("cop1")
	c.cop1 = cop1.Configure(tuning, p.ownSection)
	countBytes := usualCountBytes
	if c.reliable {
		countBytes = 1
	}
	if p.unified {
		c.countBits = 8 * s.Int("count_length", countBytes, 0, uslp.MaxCountBytes)
	}
	switch {
	case !c.reliable && tuning.Present():
		s.Errorf("cop1", "tunes a reliable channel; add `reliable: true`")
	case c.reliable && c.countBits != 8:
		s.Errorf("count_length", "must be 1 on a reliable channel, since COP-1 counts modulo 256")
	case c.reliable && p.link.Mode == session.Live && !p.twoWay:
		s.Errorf("reliable", "needs both directions, and this link has one; remove the key")
	}
}

func (p *plan) readTruncation(s *config.Section, c *channelPlan) {
	c.truncatedBytes = s.Int("truncated_length", 0, uslp.MinTruncatedBytes, uslp.MaxTruncatedBytes)
	switch {
	case c.truncatedBytes == 0:
	case p.fixed() || c.truncatedBytes > p.sendBytes:
		s.Errorf("truncated_length", "needs frames of variable length that may be so long; set frame_length to 0")
	case c.reliable || c.security != nil:
		s.Errorf("truncated_length", "a truncated frame has no count and no security; use a channel without reliable and security")
	}
}

func parseCargo(text string) (session.Cargo, error) {
	return config.ParseChoice(text, session.Ethernet, session.IP, session.Packets, session.Messages, session.Octets, session.Frames)
}

func (p *plan) readStream(s *config.Section) *streamPlan {
	stream := &streamPlan{
		cargo: config.List(s, "carries", parseCargo), pointed: !p.commandsOnly && s.Bool("streaming", p.fixed()),
		dscp: s.Ints("dscp", 0, 63), apids: s.Ints("apids", 0, int(packet.IdleAPID)-1),
	}
	stream.wrapper = config.Value(s, "protocol_id", packet.Encapsulation{}, parseProtocolID)
	wrapped := stream.wrapper.Protocol != packet.Idle
	switch {
	case len(stream.cargo) > 0:
	case wrapped:
		stream.cargo = []session.Cargo{session.Messages}
	case len(stream.apids) > 0:
		stream.cargo = []session.Cargo{session.Packets}
	default:
		stream.cargo, stream.anyCargo = []session.Cargo{p.usualCargo()}, p.link.Mode == session.Decoding
	}
	slices.Sort(stream.cargo)
	stream.cargo = slices.Compact(stream.cargo)
	if stream.carries(session.Octets) {
		stream.content = octets
	} else if stream.carries(session.Messages) && !wrapped {
		stream.content = messages
	}
	if key, problem := p.streamProblem(stream); problem != "" {
		s.Errorf(key, "%s", problem)
	}
	return stream
}

func (p *plan) streamProblem(s *streamPlan) (key, problem string) {
	protocol := s.wrapper.Protocol
	switch {
	case len(s.cargo) > 1 && (s.content != packets || s.carries(session.Frames)):
		return "carries", "only ethernet, ip, packets, and messages with a protocol_id can share a channel; give the others their own"
	case s.content == messages && p.alwaysFixed:
		return "protocol_id", "is missing; " + p.title() + " carries messages in encapsulation packets, so give ltp, cfdp, bundle or a number"
	case protocol != packet.Idle && !s.carries(session.Messages):
		return "protocol_id", "is for `carries: messages`"
	case protocol == packet.Ethernet && s.carries(session.Ethernet), protocol == packet.IP && s.carries(session.IP):
		return "protocol_id", "is that of the interface's traffic on this channel; choose another, or another channel"
	case len(s.dscp) > 0 && !s.onInterface():
		return "dscp", "steers the interface's traffic, and this channel carries none"
	case len(s.apids) > 0 && !s.carries(session.Packets):
		return "apids", "steers space packets; add packets to `carries`"
	case p.fixed() && !s.pointed && (!p.signalsInserts || s.content == octets):
		return "streaming", "frames of one length need a pointer here; remove the key"
	}
	return "", ""
}

var protocolNames = map[string]packet.Protocol{"ltp": packet.LTP, "cfdp": packet.CFDP, "bundle": packet.Bundle}

// parseProtocolID reads a name, a number, or 6/N for an extension.
func parseProtocolID(text string) (packet.Encapsulation, error) {
	if protocol, ok := protocolNames[strings.ToLower(text)]; ok {
		return packet.Encapsulation{Protocol: protocol}, nil
	}
	number, extension, extended := strings.Cut(text, "/")
	protocol, err := config.ParseInt(number, 1, int64(packet.MissionSpecific))
	e := packet.Encapsulation{Protocol: packet.Protocol(protocol)}
	if extended && err == nil {
		protocol, err = config.ParseInt(extension, 0, 15)
		e.Extension = uint8(protocol)
	}
	if err != nil || extended != (e.Protocol == packet.Extended) {
		return packet.Encapsulation{}, fmt.Errorf("%q is not valid; give ltp, cfdp, bundle, 1 to 5, 7, or 6/0 to 6/15", text)
	}
	return e, nil
}
