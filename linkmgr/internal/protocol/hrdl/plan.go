// Package hrdl runs the two simplex paths of an ISS High Rate Data Link.
package hrdl

import (
	"fmt"
	"math"
	"strings"
	"time"

	"spacegw/encap"
	"spacegw/encap/hrdl"
	"spacegw/encap/packet"
	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// Profile is the protocol hrdl.
var Profile = session.Profile{Name: "hrdl", Section: "hrdl", NominalBps: hrdl.LineBps, Configure: configure}

const (
	defaultAPID     = 1024
	payloadScience  = 6 // a packet type
	minAllocatedBps = 10e3
	// burstFrameBytes is the longest frame of a bitstream that may go without a pause.
	burstFrameBytes = 1092
	maxPacketBytes  = 1 << 16
)

var (
	packetRoute = session.Route{Cargo: session.Packets}
	octetRoute  = session.Route{Cargo: session.Octets}
)

type plan struct {
	link     session.Link
	settings hrdl.Settings
	// header is that of the packets which carry the interface's traffic.
	header hrdl.Header
	// anyAPID finds such packets by their content, in a recording whose APID nobody gave.
	anyAPID bool
	// lockOnData is how long packets of fill follow the SYNCs of the Lock-on state.
	lockOnData time.Duration
}

func configure(section *config.Section, link session.Link) session.Plan {
	p := &plan{link: link}
	s := &p.settings
	s.Mode = config.Choice(section, "mode", hrdl.PacketMode, hrdl.PacketMode, hrdl.BitstreamMode, hrdl.StationMode)
	s.Parsing = config.Value(section, "parsing", hrdl.Parsing{}, hrdl.ParseParsing)
	s.AllocatedBps = hrdl.MaxBitstreamBps
	if s.Mode == hrdl.StationMode {
		s.AllocatedBps = hrdl.FullDataBps
	}
	s.AllocatedBps = config.Value(section, "allocated_rate", s.AllocatedBps, p.parseAllocation)
	if s.FrameBytes = hrdl.MaxFrameBytes; p.packets() {
		p.readHeader(section)
	} else {
		p.readStream(section)
	}
	if p.lockOnData = section.Duration("lock_on_data", 0, 0, time.Minute); p.lockOnData > 0 && !p.packets() {
		section.Errorf("lock_on_data", "would become part of the byte stream; remove it, and begin the stream with data that may be lost")
	}
	if wrong := s.CheckParsing(); wrong != nil {
		section.Errorf("parsing", "%s would send %s", s.Parsing, wrong)
		s.Parsing = hrdl.Parsing{}
	}
	return p
}

func (p *plan) parseAllocation(text string) (int64, error) {
	rateBps, err := config.ParseRateWithin(text, minAllocatedBps, math.MaxInt32)
	if err != nil {
		return 0, err
	}
	allocated := hrdl.Settings{Mode: p.settings.Mode, AllocatedBps: int64(math.Round(rateBps))}
	if wrong := allocated.CheckRate(); wrong != nil {
		return 0, fmt.Errorf("is too high: %w", wrong)
	}
	return allocated.AllocatedBps, nil
}

func (p *plan) readHeader(section *config.Section) {
	p.anyAPID = p.link.Mode == session.Decoding && !section.Has("apid")
	p.header = hrdl.Header{
		SpaceHeader: packet.SpaceHeader{
			Command:   config.Choice(section, "source", "payload", "payload", "core") == "payload",
			Secondary: true,
			APID:      packet.APID(section.Int("apid", defaultAPID, 0, int(packet.IdleAPID))),
			DataBytes: hrdl.MinPacketBytes - packet.SpaceHeaderBytes,
		},
		TimeID: hrdl.CreationTime, Checkword: true,
		Type: uint8(section.Int("packet_type", payloadScience, 0, 15)),
		ID:   uint32(section.Int64("packet_id", 0, 0, math.MaxUint32)),
	}
	if wrong := p.header.Check(); wrong != nil {
		section.Errorf("apid", "%s", wrong)
	}
}

func (p *plan) readStream(section *config.Section) {
	s := &p.settings
	if s.Mode == hrdl.BitstreamMode && s.Parsing.Method == hrdl.Bursting {
		s.FrameBytes = burstFrameBytes
	}
	most := hrdl.MaxFrameBytes
	if s.Mode == hrdl.BitstreamMode {
		most = math.MaxInt32 // so that the rule is named
	}
	s.FrameBytes = section.Int("frame_length", s.FrameBytes, 1, most)
	if wrong := s.CheckFrameBytes(); wrong != nil {
		section.Errorf("frame_length", "%s", wrong)
		s.FrameBytes = burstFrameBytes
	}
	if p.link.Mode == session.Live && p.link.Interface != "" {
		section.Errorf("mode", "%s carries a byte stream through a port; remove the interface, or set mode to packet", s.Mode)
	}
}

func (p *plan) packets() bool   { return p.settings.Mode == hrdl.PacketMode }
func (p *plan) codesLine() bool { return p.link.Layer == session.LineLayer }

// tunnels reports whether the link carries an interface's traffic.
func (p *plan) tunnels() bool { return p.packets() && p.link.Interface != "" }

func (p *plan) Shape() session.Shape {
	shape := session.Shape{
		MaxFrameBytes: p.settings.FrameBytes, MaxPacketBytes: maxPacketBytes, StationPackets: true,
		PayloadShare: p.dataBps(p.settings.FrameBytes) / hrdl.LineBps,
	}
	if p.codesLine() {
		shape.CueBytes = cueBytes
	} else if p.link.RateBps > 0 {
		shape.PayloadShare = min(p.dataBps(p.settings.FrameBytes)/p.link.RateBps, 1)
	}
	if p.tunnels() {
		shape.Streams = append(shape.Streams, session.Stream{Route: session.Route{Cargo: p.link.Interface}})
	}
	switch {
	case !p.packets():
		shape.Streams = append(shape.Streams, session.Stream{Route: octetRoute})
	case p.link.HasPorts || !p.tunnels():
		shape.Streams = append(shape.Streams, session.Stream{Route: packetRoute})
	}
	return shape
}

func (p *plan) dataBps(frameBytes int) float64 {
	return p.settings.Layout(frameBytes).DataBps(frameBytes)
}

func (p *plan) NewEncoder() encap.Encoder { return &cuedEncoder{delimited: p.packets()} }

func (p *plan) NewDecoder() encap.Decoder {
	settings := p.settings
	if p.link.Mode == session.Live {
		// The far end's allocation is its own, and may change.
		settings.AllocatedBps = hrdl.FullDataBps
	}
	return hrdl.NewDecoder(settings)
}

func (p *plan) LineBits(frame []byte) float64 {
	if p.codesLine() {
		return hrdl.ByteTimeBits * float64(readCue(frame).ByteTimes)
	}
	return 8 * float64(len(frame))
}

func (p *plan) FrameBytes(prefix []byte) int {
	if !p.packets() {
		return min(len(prefix), p.settings.FrameBytes)
	}
	switch length, err := packet.Length(prefix); {
	case len(prefix) < packet.SpaceHeaderBytes:
		return 0
	case err != nil || !packet.IsSpace(prefix):
		return -1
	default:
		return length
	}
}

func (p *plan) Describe(frame []byte) []session.Field {
	if !p.packets() {
		return []session.Field{{Name: "length", Value: len(frame)}}
	}
	h, _, _ := hrdl.ParsePacket(frame)
	return []session.Field{
		{Name: "payload", Value: h.Command}, {Name: "apid", Value: h.APID},
		{Name: "sequence_flags", Value: h.Segment}, {Name: "sequence_count", Value: h.Count},
		{Name: "length", Value: len(frame)}, {Name: "coarse_time", Value: h.GPSSeconds}, {Name: "fine_time", Value: h.Fine},
		{Name: "time_id", Value: h.TimeID}, {Name: "checkword", Value: h.Checkword}, {Name: "zoe", Value: h.ZOE},
		{Name: "packet_type", Value: h.Type}, {Name: "packet_id", Value: h.ID},
	}
}

func (p *plan) Explain() []session.Fact {
	const ethernetBytes = 1514
	s, scale := p.settings, 1.0
	if p.codesLine() && p.link.RateBps > 0 {
		scale = p.link.RateBps / hrdl.LineBps
	}
	sizes := []int{s.FrameBytes}
	if p.packets() {
		sizes = []int{hrdl.MinPacketBytes, hrdl.MaxFrameBytes}
	}
	var rates []string
	for _, size := range sizes {
		layout := s.Layout(size)
		rates = append(rates, fmt.Sprintf("%s in frames of %d bytes, parsed %d:%d",
			status.FormatRate(scale*layout.DataBps(size)), size, layout.RunBytes, layout.RunSyncs))
	}
	facts := []session.Fact{
		{Label: "hrdl", Text: fmt.Sprintf("%s protocol, %s allocated", s.Mode, status.FormatRate(float64(s.AllocatedBps)))},
		{Label: "data rate", Text: strings.Join(rates, "; ")},
	}
	if p.tunnels() {
		size := paddedBytes(ethernetBytes + 4)
		share := float64(ethernetBytes) / float64(size)
		facts = append(facts, session.Fact{Label: "goodput", Text: fmt.Sprintf("%s of full Ethernet frames, on APID %d (%.1f%% overhead)",
			status.FormatRate(scale*share*p.dataBps(size)), p.header.APID, 100*(1-share))})
	}
	if scale != 1 {
		facts = append(facts, session.Fact{Label: "warning", Text: "the standard's line runs at 125M; at another rate the allocation scales with it"})
	}
	return append(facts, session.Fact{Label: "arq", Text: "none: each direction is a simplex path"})
}
