package ccsds

import (
	"slices"

	"spacegw/encap"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/protocol/ccsds/pn23"
	"spacegw/linkmgr/internal/session"
)

// linkPlan is the plans of a link's directions. Where those are alike, or the link
// has only one, both are the same plan.
type linkPlan struct {
	send, receive *plan
	link          session.Link
}

// role is what a direction's settings depend on beyond its own section.
type role struct {
	// twoWay says that there is a far end to answer and to be answered by.
	twoWay bool
	// ownSection says that the direction has a section to itself. Its far end is then
	// likely of another make, and gets the defaults that suit one.
	ownSection bool
	// carriesReports says that the opposite direction has reliable channels.
	carriesReports bool
}

func configure(send, receive *config.Section, link session.Link) session.Plan {
	read := func(section, opposite *config.Section, link session.Link, twoWay bool) *plan {
		return presetNamed(link.Profile).configure(section, link, role{
			twoWay: twoWay, ownSection: send != receive, carriesReports: hasReliableChannel(opposite),
		})
	}
	l, twoWay := &linkPlan{link: link}, link.Mode == session.Live && link.Sends && link.Receives
	if link.Receive == nil && send == receive {
		l.send = read(send, send, link, twoWay)
		l.receive = l.send
	} else {
		sending, receiving := link, link.Receiving()
		sending.Receives, receiving.Sends = false, false
		l.send, l.receive = read(send, receive, sending, twoWay), read(receive, send, receiving, twoWay)
		l.checkKeys(receive)
	}
	l.send.checkSteering(send)
	switch {
	case !l.send.pn23 && !l.receive.pn23:
		return l
	case l.send.pn23 != l.receive.pn23 || l.send.fixedBytes != l.receive.fixedBytes:
		send.Errorf("coding", "the test pattern (pn23) takes over the whole link; give it to both directions, with one frame_length")
	}
	return pn23.Replace(l, l.send.link, l.send.fixedBytes)
}

// peek returns a section's channels for a second look, which need not know every key.
func peek(section *config.Section) []*config.Section {
	channels := section.Sections("channels")
	for _, channel := range channels {
		channel.Abandon()
	}
	return channels
}

func hasReliableChannel(section *config.Section) bool {
	return slices.ContainsFunc(peek(section), func(channel *config.Section) bool { return channel.Bool("reliable", false) })
}

func (l *linkPlan) checkKeys(receive *config.Section) {
	for i, channel := range peek(receive) {
		security := channel.Section("security")
		security.Abandon()
		for _, sent := range l.send.channels {
			if taken := l.receive.channels[i].security; taken != nil && sent.security != nil {
				taken.CheckAgainst(security, sent.security)
			}
		}
	}
}

// halves lists the plans, once each.
func (l *linkPlan) halves() []*plan { return slices.Compact([]*plan{l.send, l.receive}) }

func (l *linkPlan) NewEncoder() encap.Encoder     { return l.send.line.NewEncoder() }
func (l *linkPlan) NewDecoder() encap.Decoder     { return l.receive.line.NewDecoder() }
func (l *linkPlan) LineBits(frame []byte) float64 { return l.send.line.LineBitsOf(len(frame)) }
func (l *linkPlan) FrameBytes(prefix []byte) int  { return l.receive.frameBytes(prefix) }

func (l *linkPlan) Describe(frame []byte) []session.Field { return l.receive.describe(frame) }

func (l *linkPlan) Shape() session.Shape {
	send, receive := l.send, l.receive
	shape := session.Shape{
		MaxFrameBytes: max(send.acceptBytes, receive.acceptBytes), MaxPacketBytes: maxPacketBytes, DecodesSoft: !receive.commandsOnly,
		RateBps: send.link.RateBps, ReceiveRateBps: receive.link.RateBps, PayloadShare: send.payloadShare(),
		Streams: send.streams(), RelayTo: map[int]string{}, SendsUnheard: send.sendsUnheard, ReportBytes: receive.fixedBytes,
	}
	if send != receive {
		shape.ReceiveStreams = receive.streams()
	}
	for scid, f := range receive.forwarding {
		if f.route.Cargo == session.Relay {
			shape.RelayTo[scid] = f.link
		}
	}
	for _, p := range l.halves() {
		for _, c := range p.channels {
			if c.security != nil {
				shape.Files = append(shape.Files, c.security.Files()...)
			}
		}
	}
	return shape
}

func (l *linkPlan) Explain() (facts []session.Fact) {
	for i, p := range l.halves() {
		for _, fact := range p.explain() {
			if l.send != l.receive {
				fact.Text = [...]string{"sent: ", "received: "}[i] + fact.Text
			}
			facts = append(facts, fact)
		}
	}
	none := []session.Fact{{Label: "ARQ reach", Text: "none: no channel is reliable"}}
	var reach []session.Fact
	for _, c := range l.send.channels {
		if c.reliable {
			reach, none = append(reach, session.Fact{Label: "ARQ reach", Text: l.send.explainWindow(c)}), nil
		}
	}
	if l.send.carriesReports {
		none = nil
	}
	return slices.Concat(facts, reach, none)
}
