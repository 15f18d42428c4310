package ccsds

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

func (p *plan) explain() []session.Fact {
	share, lineBits := p.payloadShare(), p.line.LineBitsOf(p.sendBytes)
	goodput := fmt.Sprintf("%.1f%% of what the modem takes", 100*share)
	if p.paced() {
		goodput = fmt.Sprintf("%s, in %.6g frames a second", status.FormatRate(share*p.link.RateBps), p.link.RateBps/lineBits)
	}
	length := "up to "
	if p.fixed() {
		length = ""
	}
	facts := []session.Fact{
		{Label: "frames", Text: fmt.Sprintf("%s%d bytes, FECF %s, %s", length, p.sendBytes, p.fecf, p.explainIdentity())},
		p.line.ExplainCoding(p.sendBytes),
		{Label: "goodput", Text: goodput},
		{Label: "overhead", Text: fmt.Sprintf("%.1f%%: %d payload bytes in %.0f on the line; Ethernet and IP take 2 to 5 more bytes a packet",
			100*(1-share), p.bulkRoom(), lineBits/8)},
	}
	if p.open && p.link.Receives {
		facts = append(facts, session.Fact{Label: "channels", Text: "whatever arrives on any channel is taken"})
	}
	for _, c := range p.channels {
		if p.link.Sends || !p.open {
			facts = append(facts, session.Fact{Label: fmt.Sprint("channel ", c.id), Text: c.explain()})
		}
	}
	for _, scid := range slices.Sorted(maps.Keys(p.forwarding)) {
		where := "a port"
		if f := p.forwarding[scid]; f.link != "" {
			where = "the link " + f.link
		}
		facts = append(facts, session.Fact{Label: "forwarding", Text: fmt.Sprintf("frames of spacecraft %d go to %s", scid, where)})
	}
	if !p.verified && p.link.Layer == session.LineLayer {
		facts = append(facts, session.Fact{Label: "warning", Text: "neither a FECF nor a block code finds bit errors; set fecf"})
	}
	return facts
}

func (p *plan) explainIdentity() string {
	i := &p.identity
	var parts []string
	if p.link.Sends && i.toDestination {
		parts = append(parts, fmt.Sprint("sent to spacecraft ", i.sent))
	} else if p.link.Sends {
		parts = append(parts, fmt.Sprint("sent as spacecraft ", i.sent))
	}
	if p.link.Receives && i.sources == nil {
		parts = append(parts, "taken from any spacecraft")
	} else if p.link.Receives {
		parts = append(parts, "taken from spacecraft "+strings.Trim(fmt.Sprint(i.sources), "[]"))
	}
	return strings.Join(parts, ", ")
}

func (c *channelPlan) explain() string {
	var parts []string
	if c.readyMade {
		parts = append(parts, string(session.Frames))
	}
	for _, s := range c.streams {
		text := strings.Trim(fmt.Sprint(s.cargo), "[]")
		if text = strings.ReplaceAll(text, " ", " and "); len(s.dscp) > 0 {
			text += fmt.Sprint(" of DSCP ", s.dscp)
		}
		if c.grouped {
			text += fmt.Sprint(" on sub-channel ", s.subchannel)
		}
		parts = append(parts, text)
	}
	parts = append(parts, fmt.Sprint("priority ", c.priority))
	if c.segmentHeader {
		parts = append(parts, "segment header")
	}
	if c.reliable {
		parts = append(parts, "reliable")
	}
	if c.security != nil {
		parts = append(parts, c.security.String())
	}
	return strings.Join(parts, ", ")
}

// explainWindow gives the ceiling of a channel that may have one window in flight.
func (p *plan) explainWindow(c *channelPlan) string {
	windowBits := float64(8 * c.cop1.Window * p.streamRoom(c, c.streams[0]))
	var ceilings []string
	for _, roundTrip := range []time.Duration{20 * time.Millisecond, 600 * time.Millisecond, 2600 * time.Millisecond} {
		ceilings = append(ceilings, fmt.Sprintf("%s at %v", status.FormatRate(windowBits/roundTrip.Seconds()), roundTrip))
	}
	text := fmt.Sprintf("channel %d: a window of %d frames sets a ceiling, by round trip, of %s",
		c.id, c.cop1.Window, strings.Join(ceilings, ", "))
	if p.paced() {
		full := session.Airtime(float64(c.cop1.Window)*p.line.LineBitsOf(p.sendBytes), p.link.RateBps)
		text += fmt.Sprintf("; it fills the line up to a round trip of %s ms", status.FormatFigure(full.Seconds()*1e3, 4))
	}
	return text
}
