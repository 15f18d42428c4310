// Package skylink runs Skylink, the half-duplex UHF protocol of the Foresail
// satellites: four virtual channels by priority, each with its own ARQ and its own
// frame counters, behind one time-division schedule.
package skylink

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"spacegw/encap"
	"spacegw/encap/skylink"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/protocol/skylink/mux"
	"spacegw/linkmgr/internal/session"
)

// Profile is the protocol "skylink".
var Profile = session.Profile{Name: "skylink", Section: "skylink", NominalBps: nominalBps, Configure: configure}

type plan struct {
	link session.Link
	settings
}

// twoWay reports whether there is a far end to take turns with.
func (p *plan) twoWay() bool { return p.link.Mode == session.Live && p.link.Sends && p.link.Receives }

func (p *plan) airtime(frameBytes int) time.Duration {
	return session.Airtime(8*float64(p.line.Bytes(frameBytes)), p.link.RateBps)
}

func (p *plan) receivedAirtime(frameBytes int) time.Duration {
	return session.Airtime(8*float64(p.line.Bytes(frameBytes)), p.link.Receiving().RateBps)
}

// checksCode reports whether received frames have passed this end's Reed-Solomon decoder.
func (p *plan) checksCode() bool {
	return p.link.Receiving().Layer == session.LineLayer && !p.line.NoFEC
}

// peerTimeout is how long the far end may be silent. Its keep-alives wait for its window.
func (p *plan) peerTimeout() time.Duration {
	return cmp.Or(p.link.Timeout, max(p.arqTimeout, 4*(p.timing.KeepAlive+p.idleCycle())))
}

func (p *plan) idleCycle() time.Duration { return 2*p.timing.MinWindow + p.timing.Gap + p.timing.Tail }

func (p *plan) Shape() session.Shape {
	shape := session.Shape{
		MaxFrameBytes:  skylink.MaxFrameBytes,
		MaxPacketBytes: mux.MaxPacketBytes,
		PacketLength:   p.packetLength,
		BurstGap:       p.burstGap,
	}
	for _, file := range p.keyFiles() {
		shape.Files = append(shape.Files, file.Paths()...)
	}
	for i := range p.channels {
		if c := &p.channels[i]; c.configured {
			shape.Streams = append(shape.Streams, c.Stream)
			shape.SendsUnheard = shape.SendsUnheard || !c.OnInterface() && !c.reliable && (p.initiate || !p.twoWay())
			if shape.PayloadShare == 0 || c.OnInterface() {
				shape.PayloadShare = p.payloadShare(c)
			}
		}
	}
	return shape
}

// overheadBytes is what a frame of a channel has beside its payload, without coding.
func (p *plan) overheadBytes(c *channelSettings) int {
	const headerAndTDD = 10
	n := headerAndTDD + cmp.Or(len(p.identity), skylink.IdentityBytes)
	if c.reliable {
		n += p.sessionBytes
	}
	if c.signs() {
		n += p.tagBytes
	}
	return n
}

// payloadShare is the part of the line that a one-way transfer gets, once its window has grown.
func (p *plan) payloadShare(c *channelSettings) float64 {
	frameBytes := p.overheadBytes(c) + p.maxPayloadBytes
	share := float64(p.maxPayloadBytes) / float64(p.line.Bytes(frameBytes))
	if !p.twoWay() || p.link.RateBps == 0 {
		return share
	}
	t := &p.timing
	burst, pause := t.MaxWindow, t.Turnaround+t.Gap+t.MinWindow+t.Tail
	if c.reliable {
		burst, pause = min(burst, time.Duration(c.horizon+1)*p.airtime(frameBytes)), 2*max(t.Tail, t.Turnaround)+p.airtime(p.overheadBytes(c))
	}
	return share * burst.Seconds() / (burst + pause).Seconds()
}

func (p *plan) NewSession(env session.Env) (session.Session, error) {
	s, err := newStation(p, env)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// NewEncoder and NewDecoder can fail only on a line that configure refuses.
func (p *plan) NewEncoder() encap.Encoder { return must(skylink.NewEncoder(p.line)) }
func (p *plan) NewDecoder() encap.Decoder { return must(skylink.NewDecoder(p.line)) }

func must[T any](result T, impossible error) T {
	if impossible != nil {
		panic(impossible)
	}
	return result
}

// LineBits is the same at both layers: a radio that codes has the same air to fill.
func (p *plan) LineBits(frame []byte) float64 { return 8 * float64(p.line.Bytes(len(frame))) }

// FrameBytes finds no frame, since only the channel coding holds a frame's length.
func (p *plan) FrameBytes([]byte) int { return -1 }

func (p *plan) Describe(frame []byte) []session.Field {
	f, err := skylink.Parse(frame, p.format)
	if err != nil {
		return nil
	}
	var fields []session.Field
	add := func(present bool, field session.Field) {
		if present {
			fields = append(fields, field)
		}
	}
	add(true, session.Field{Name: "identity", Value: identityText(f.Identity)})
	add(true, session.Field{Name: "vc", Value: f.Channel})
	add(true, session.Field{Name: "counter", Value: f.Counter})
	add(true, session.Field{Name: "arq_on", Value: f.ARQOn})
	add(true, session.Field{Name: "authenticated", Value: len(f.Tag) > 0})
	add(f.Has(skylink.WithTDD), session.Field{Name: "tdd", Value: f.TDD})
	add(f.Has(skylink.WithCounterReset), session.Field{Name: "counter_reset", Value: f.CounterReset})
	add(f.Has(skylink.WithHandshake), session.Field{Name: "arq_handshake", Value: f.Handshake})
	add(f.Has(skylink.WithRequest), session.Field{Name: "arq_request", Value: f.Request})
	add(f.Has(skylink.WithControl), session.Field{Name: "arq_control", Value: f.Control})
	add(f.Has(skylink.WithSequence), session.Field{Name: "arq_sequence", Value: f.Sequence})
	add(f.HasPayload, session.Field{Name: "payload", Value: hex.EncodeToString(f.Payload)})
	add(len(f.Tag) > 0, session.Field{Name: "tag", Value: hex.EncodeToString(f.Tag)})
	return fields
}

func (p *plan) Explain() []session.Fact {
	share := p.Shape().PayloadShare
	goodput := fmt.Sprintf("%.1f%% of what the modem takes", 100*share)
	if p.link.RateBps > 0 {
		goodput = status.FormatRate(share*p.link.RateBps) + " in one direction at a time"
	}
	reach := "none: no channel is reliable"
	var channels []session.Fact
	for i := range p.channels {
		c := &p.channels[i]
		if !c.configured {
			continue
		}
		traits := []string{c.carries(), "unreliable", "not authenticated"}
		if c.reliable {
			traits[1] = fmt.Sprintf("reliable with %d frames in flight", c.horizon+1)
			reach = fmt.Sprintf("a round trip of %v through both radios; a session ends after %v of silence", p.timing.Gap, p.arqTimeout)
		}
		switch {
		case c.signs() && c.verifies():
			traits[2] = "authenticated"
		case c.signs():
			traits[2] = "signed, but what arrives is not checked"
		case c.verifies():
			traits[2] = "checked, but what is sent is not signed"
		}
		if p.line.NoFEC && !c.verifies() && p.link.Receives {
			traits = append(traits, "and without FEC or a tag nothing finds a damaged frame")
		}
		channels = append(channels, session.Fact{Label: fmt.Sprintf("VC %d", i), Text: strings.Join(traits, ", ")})
	}
	return append([]session.Fact{
		{Label: "goodput", Text: goodput},
		{Label: "overhead", Text: fmt.Sprintf("%.1f%%: coding, headers and taking turns, with %d payload bytes a frame",
			100*(1-share), p.maxPayloadBytes)},
		{Label: "ARQ reach", Text: reach},
	}, channels...)
}

// carries is the channel's cargo as the configuration names it.
func (c *channelSettings) carries() string {
	if c.OnInterface() {
		return string(c.Cargo)
	}
	return string(session.Packets)
}
