package oisl

import (
	"cmp"
	"fmt"
	"time"

	"spacegw/encap"
	"spacegw/encap/oisl"
	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/protocol/oisl/pat"
	"spacegw/linkmgr/internal/session"
)

const (
	nominalBps = 312.5e6
	lineBits   = 8 * oisl.LineBytes

	// The limits of Table 2-11.
	holdoffStep      = 16
	maxHoldoffFrames = 4080
	maxResends       = 5

	lightKmPerSecond = 299792.458
)

// Profile is the protocol "oisl".
var Profile = session.Profile{Name: "oisl", Section: "oisl", NominalBps: nominalBps, Configure: configure}

type plan struct {
	link          session.Link
	holdoffFrames int
	adaptive      bool // holdoffFrames is the default, and the timers follow the round trip
	maxResends    int  // 0 turns ARQ off
	fcs           bool
	scramblerTap  int
	reports       reportSettings
	ranging       rangingSettings
	pat           *pat.Settings // nil on a link that comes up on frame sync
}

var route = session.Route{Cargo: session.Ethernet}

func configure(section *config.Section, link session.Link) session.Plan {
	arq := section.Section("arq")
	p := &plan{
		link:          link,
		holdoffFrames: arq.Int("holdoff_frames", 256, 0, maxHoldoffFrames),
		adaptive:      !arq.Has("holdoff_frames"),
		maxResends:    arq.Int("max_retx", 0, 0, maxResends),
		fcs:           section.Bool("fcs", true),
		scramblerTap:  section.Int("scrambler_tap", oisl.DefaultScramblerTap, 1, 24),
	}
	p.reports, p.ranging = readReports(section, p.lineBps()), readRanging(section)
	if keys := section.Section("pat"); keys.Present() {
		settings := pat.Defaults().With(keys)
		p.pat = &settings
	}
	switch {
	case p.holdoffFrames%holdoffStep != 0:
		arq.Errorf("holdoff_frames", "is %d; give a multiple of %d from 0 to %d", p.holdoffFrames, holdoffStep, maxHoldoffFrames)
	case p.arq() && p.holdoffFrames == 0:
		arq.Errorf("holdoff_frames", "is 0, which leaves no time for an acknowledgement; give %d to %d, or set max_retx to 0",
			holdoffStep, maxHoldoffFrames)
	case p.arq() && link.Mode == session.Live && !link.Receives:
		arq.Errorf("max_retx", "needs acknowledgements, and this link only sends; set it to 0")
	}
	if link.Interface != session.Ethernet {
		section.Errorf("", "OISL carries only Ethernet; give the link an interface with `mode: tap`")
	}
	return p
}

func (p *plan) arq() bool   { return p.maxResends > 0 }
func (p *plan) paced() bool { return p.link.RateBps > 0 }

// twoWay reports whether there is a far end to answer and to be answered by.
func (p *plan) twoWay() bool { return p.link.Mode == session.Live && p.link.Sends && p.link.Receives }

// lineBps is the rate by which frames are counted as time.
func (p *plan) lineBps() float64 {
	if p.paced() {
		return p.link.RateBps
	}
	return nominalBps
}

func (p *plan) airtime(frames int) time.Duration {
	return session.Airtime(float64(frames)*lineBits, p.lineBps())
}

// frameTimeAt takes an unpaced line for one at the nominal rate.
func frameTimeAt(rateBps float64) time.Duration {
	return max(session.Airtime(lineBits, cmp.Or(rateBps, nominalBps)), 1)
}

func (p *plan) farFrameTime() time.Duration { return frameTimeAt(p.link.Receiving().RateBps) }

func (p *plan) Shape() session.Shape {
	return session.Shape{
		MaxFrameBytes:  oisl.FrameBytes,
		MaxPacketBytes: oisl.MaxPacketBytes,
		PayloadShare:   float64(oisl.PayloadBytes) / oisl.LineBytes,
		Streams:        []session.Stream{{Route: route}},
	}
}

func (p *plan) NewSession(env session.Env) (session.Session, error) { return newTerminal(p, env), nil }

func (p *plan) NewEncoder() encap.Encoder { return checked(oisl.NewEncoder(p.scramblerTap)) }
func (p *plan) NewDecoder() encap.Decoder { return checked(oisl.NewDecoder(p.scramblerTap)) }

// checked returns a coder, which can fail only on a tap that configure refuses.
func checked[Coder any](coder Coder, err error) Coder {
	if err != nil {
		panic(err)
	}
	return coder
}

// LineBits is the same at both layers: a modem that codes has the same line to fill.
func (p *plan) LineBits([]byte) float64 { return lineBits }

func (p *plan) FrameBytes([]byte) int { return oisl.FrameBytes }

func (p *plan) Describe(frame []byte) []session.Field {
	h, ok := oisl.ParseHeader(frame)
	if !ok || len(frame) != oisl.FrameBytes {
		return nil
	}
	fields := []session.Field{
		{Name: "txfn", Value: h.TXFN},
		{Name: "rxfn", Value: h.RXFN},
		{Name: "ack_valid", Value: h.AckValid},
		{Name: "ack", Value: h.Ack},
		{Name: "type", Value: h.Type.String()},
		{Name: "tod_seconds", Value: h.Sent.Seconds},
		{Name: "tx_ts", Value: h.Sent.Picoseconds},
		{Name: "ts_applies", Value: h.SentApplies},
		{Name: "fcch_opcode", Value: h.FCCH.Opcode},
		{Name: "fcch_payload", Value: h.FCCH.Payload},
	}
	if sequence, ok := oisl.PayloadSequence(oisl.Payload(frame)); ok && h.Type == oisl.Data {
		fields = append(fields, session.Field{Name: "sequence", Value: sequence})
	}
	if h.Type == oisl.Management {
		fields = append(fields, p.ranging.describePNT(&h, frame)...)
	}
	return fields
}

func (p *plan) Explain() []session.Fact {
	share := p.Shape().PayloadShare
	goodput := fmt.Sprintf("%.1f%% of what the modem takes", 100*share)
	if p.paced() {
		goodput = fmt.Sprintf("%s, in %.6g frames a second", status.FormatRate(share*p.link.RateBps), p.link.RateBps/lineBits)
	}
	perPacket := "4 to 7"
	if p.fcs {
		perPacket = "8 to 11"
	}
	facts := []session.Fact{
		{Label: "goodput", Text: goodput},
		{Label: "overhead", Text: fmt.Sprintf("%.1f%%: %d payload bytes in %d on the line; headers take 4 more bytes a frame, and %s bytes a packet",
			100*(1-share), oisl.PayloadBytes, oisl.LineBytes, perPacket)},
		{Label: "ARQ reach", Text: p.explainARQ()},
	}
	if p.arq() {
		facts = append(facts, session.Fact{Label: "ARQ memory", Text: p.explainMemory()})
	}
	if p.pat != nil {
		facts = append(facts, session.Fact{Label: "PAT", Text: cmp.Or(p.pat.Warning(),
			fmt.Sprintf("%s; the spiral covers the cone in %.4g s", p.pat.Role, p.pat.SpiralSeconds(p.pat.ConeMicrorad)))})
	}
	return facts
}

func (p *plan) explainARQ() string {
	if !p.arq() {
		return "none: ARQ is off (arq.max_retx is 0)"
	}
	s := p.schedule(true, p.link.RoundTrip, p.farFrameTime())
	if !p.adaptive {
		return fmt.Sprintf("a round trip of %.1f ms, or a range of %.0f km; up to %d resends, and a gap is given up after %.1f ms",
			s.holdoff.Seconds()*1e3, s.holdoff.Seconds()/2*lightKmPerSecond, p.maxResends, s.patience().Seconds()*1e3)
	}
	span := p.airtime(s.spanFrames)
	return fmt.Sprintf("up to %d resends, each after the measured round trip; fades of %s or %d round trips, whichever is longer; "+
		"full speed up to a round trip of %s, or a range of %.0f km", p.maxResends, s.reach().Round(time.Millisecond), p.maxResends,
		span.Round(time.Millisecond), span.Seconds()/2*lightKmPerSecond)
}

// explainMemory gives what the windows hold when a fade uses up the whole reach, both ways.
func (p *plan) explainMemory() string {
	s := p.schedule(true, p.link.RoundTrip, p.farFrameTime())
	megabytes := func(frames time.Duration) float64 { return float64(min(frames, maxSpan)) * oisl.FrameBytes / 1e6 }
	const tablesMegabytes = 3.5
	text := fmt.Sprintf("up to %.0f MB", tablesMegabytes+megabytes(s.reach()/frameTimeAt(p.link.RateBps))+megabytes(s.patience()/p.farFrameTime()))
	if p.adaptive && s.keep == 0 {
		text += fmt.Sprintf(", and never more than %.0f MB on a longer path", tablesMegabytes+2*megabytes(maxSpan))
	}
	return text
}
