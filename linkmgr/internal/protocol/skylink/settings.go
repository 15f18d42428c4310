package skylink

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"spacegw/encap/packet"
	"spacegw/encap/skylink"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/keyfile"
	"spacegw/linkmgr/internal/protocol/skylink/arq"
	"spacegw/linkmgr/internal/protocol/skylink/tdd"
	"spacegw/linkmgr/internal/session"
)

const (
	nominalBps = 9600
	// longestWindow is what the TDD extension can announce.
	longestWindow = math.MaxUint16 * time.Millisecond
	// amateurChannel is the one that the flown radios do not sign.
	amateurChannel = 3
)

// settings is a link's skylink section.
type settings struct {
	identity, peer []byte // either may be empty
	format         skylink.Format
	line           skylink.Line
	burstGap       time.Duration
	key            keyfile.File
	maxJump        int
	initiate       bool
	passChatter    bool
	timing         tdd.Config
	arqTimeout     time.Duration
	channels       [skylink.Channels]channelSettings
}

// channelSettings describes one virtual channel, whether the configuration names it or not.
type channelSettings struct {
	session.Stream
	configured                 bool
	reliable                   bool
	authenticate, checkCounter bool
	horizon                    int
}

func configure(section *config.Section, link session.Link) session.Plan {
	p := &plan{link: link}
	p.readIdentities(section)
	p.line = skylink.Line{
		Sync:          section.Hex("sync", nil, 2, 8),
		PreambleBytes: section.Int("preamble_bytes", 6, 1, 255),
		LengthFlags:   uint8(section.Int("length_flags", 0, 0, 15)),
	}
	p.key = keyfile.Configure(section, "key_file")
	p.maxJump = section.Int("max_counter_jump", 24, resetLead, skylink.CounterPeriod/2)
	p.initiate = section.Bool("initiate", true)
	p.passChatter = section.Bool("multicast_chatter", link.Mode != session.Live)
	if config.Choice(section, "format", "fs1", "fs1", "fs1p") == "fs1p" {
		if p.format = skylink.FS1p; link.Sends {
			section.Errorf("format", "fs1p can only be received; use fs1, or give the link `direction: receive`")
		}
		if p.key.Given() {
			section.Errorf("key_file", "cannot check fs1p frames, whose tag algorithm is unconfirmed; remove the key")
		}
	}
	p.readTiming(section)
	p.readChannels(section)
	return p
}

func (p *plan) readIdentities(section *config.Section) {
	var fallback []byte
	if p.link.Mode == session.Encoding {
		fallback = []byte("NOCALL")
	} else if p.link.Sends {
		section.Require("identity", "this station's call sign, of up to 6 characters")
	}
	p.identity = config.Value(section, "identity", fallback, parseIdentity)
	p.peer = config.Value(section, "peer", nil, parseIdentity)
	if p.peer != nil && string(p.peer) == string(p.identity) {
		section.Errorf("peer", "is this station's own identity; give the far end's")
	}
}

// parseIdentity fills a short identity out with zeros.
func parseIdentity(text string) ([]byte, error) {
	if text == "" || len(text) > skylink.IdentityBytes || !isText([]byte(text)) {
		return nil, fmt.Errorf("%q is not an identity; use 1 to 6 ASCII characters, such as N0CALL", text)
	}
	identity := make([]byte, skylink.IdentityBytes)
	copy(identity, text)
	return identity, nil
}

func identityText(identity []byte) string { return strings.TrimRight(string(identity), "\x00") }

// isText reports whether an identity is printable, but for zeros at its end.
func isText(identity []byte) bool {
	for i, c := range identity {
		if c > '~' || c < ' ' && (c != 0 || i == 0) {
			return false
		}
	}
	return true
}

// readTiming has the defaults of the flown ground station, which ran at 9600 bit/s.
// On a slower line they stretch with the frames.
func (p *plan) readTiming(section *config.Section) {
	const ms = time.Millisecond
	longest := p.airtime(skylink.MaxFrameBytes)
	stretch := max(1, longest.Seconds()/(225*ms).Seconds())
	read := func(s *config.Section, key string, flown, least, most time.Duration) time.Duration {
		return s.Duration(key, min(time.Duration(stretch*float64(flown)).Round(ms), most), least, most)
	}
	s := section.Section("tdd")
	p.timing = tdd.Config{
		MinWindow:    read(s, "min_window", 250*ms, 10*ms, longestWindow),
		MaxWindow:    read(s, "max_window", 5000*ms, 10*ms, longestWindow),
		Step:         read(s, "step", 250*ms, ms, longestWindow),
		Gap:          read(s, "gap", 1000*ms, 10*ms, time.Hour),
		Tail:         s.Duration("tail", 60*ms, ms, time.Minute),
		Holdoff:      s.Duration("holdoff", max(200*ms, longest), 0, time.Minute),
		KeepAlive:    read(section, "keep_alive", 3000*ms, 100*ms, time.Hour),
		LongestFrame: longest,
	}
	p.burstGap = read(section, "burst_gap", 300*ms, ms, time.Hour)
	t := &p.timing
	if t.MinWindow > t.MaxWindow {
		s.Errorf("min_window", "is %v, which exceeds max_window, %v", t.MinWindow, t.MaxWindow)
	}
	// The far end is unheard for as long as this end's window lasts.
	silence := t.MaxWindow + t.Gap + 2*t.Tail + longest
	s = section.Section("arq")
	p.arqTimeout = s.Duration("timeout", max(time.Duration(stretch*float64(12*time.Second)).Round(ms), 9*silence/5), 100*ms, 24*time.Hour)
	if p.arqTimeout <= t.MinWindow+t.Gap+2*t.Tail {
		s.Errorf("timeout", "is %v, and the far end may not have had its turn by then; give more than %v, or shorten tdd.gap",
			p.arqTimeout, t.MinWindow+t.Gap+2*t.Tail)
	}
}

func (p *plan) readChannels(section *config.Section) {
	for id := range p.channels {
		signed := p.key.Given() && id != amateurChannel
		p.channels[id] = channelSettings{Stream: plainStream(id), authenticate: signed, checkCounter: signed, horizon: arq.MaxHorizon}
	}
	list := section.Sections("channels")
	for _, s := range list {
		p.readChannel(s)
	}
	if len(list) == 0 {
		p.chooseChannels(section)
		return
	}
	has := func(match func(c channelSettings) bool) bool {
		return slices.ContainsFunc(p.channels[:], func(c channelSettings) bool { return c.configured && match(c) })
	}
	if p.link.Mode == session.Live && p.link.Interface != "" &&
		!has(func(c channelSettings) bool { return c.OnInterface() && len(c.DSCP) == 0 }) {
		section.Errorf("channels", "none takes the interface's traffic; add one with `carries: %s` and no dscp list", p.link.Interface)
	}
	if p.key.Given() && !has(func(c channelSettings) bool { return c.authenticate }) {
		section.Errorf("key_file", "no channel is authenticated, so the key would protect nothing; remove it, or one `authenticate: false`")
	}
}

func plainStream(id int) session.Stream {
	return session.Stream{Route: session.Route{Cargo: session.Messages, Channel: id}, MaxPacketBytes: skylink.MaxPayloadBytes}
}

// chooseChannels gives the interface VC 1. Ports send on VC 0, and a listener's take every other channel.
func (p *plan) chooseChannels(section *config.Section) {
	if p.link.HasPorts {
		for id := range p.channels {
			p.channels[id].configured = id == 0 || !p.link.Sends && (id != amateurChannel || !p.key.Given())
		}
	}
	switch c := &p.channels[1]; {
	case p.format == skylink.FS1p && p.link.Mode == session.Decoding: // no spacegw sends it
	case p.link.Interface != "":
		c.Stream = session.Stream{Route: session.Route{Cargo: p.link.Interface, Channel: 1}}
		c.configured, c.reliable = true, p.twoWay()
	case !p.link.HasPorts:
		section.Errorf("", "the link has nothing to carry; give it an interface or ports")
	}
}

func (p *plan) readChannel(s *config.Section) {
	s.Require("id", "the virtual channel's number, from 0 to 3")
	s.Require("carries", "ethernet, ip or packets")
	id := s.Int("id", 0, 0, skylink.Channels-1)
	if p.channels[id].configured {
		s.Errorf("id", "channel %d is listed twice; keep one", id)
	}
	c := channelSettings{Stream: plainStream(id), configured: true}
	switch cargo := config.Choice(s, "carries", session.Packets, session.Ethernet, session.IP, session.Packets); cargo {
	case session.Packets:
		if c.APIDs = s.Ints("apids", 0, int(packet.IdleAPID)-1); s.Bool("space_packets", len(c.APIDs) > 0) {
			c.Cargo = session.Packets
		}
	default:
		c.Stream = session.Stream{Route: session.Route{Cargo: cargo, Channel: id}, DSCP: s.Ints("dscp", 0, 63)}
	}
	c.reliable = s.Bool("reliable", c.OnInterface() && p.twoWay())
	if c.reliable && p.link.Mode == session.Live && !p.link.Receives {
		s.Errorf("reliable", "needs acknowledgements, and this link only sends; set it to false")
	}
	c.reliable = c.reliable && p.twoWay()
	c.horizon = s.Int("horizon", arq.MaxHorizon, 0, arq.MaxHorizon)
	if c.authenticate = s.Bool("authenticate", p.key.Given()); c.authenticate && !p.key.Given() {
		s.Errorf("authenticate", "needs a key; set key_file")
	}
	if c.checkCounter = s.Bool("check_counter", c.authenticate); c.checkCounter && !c.authenticate {
		s.Errorf("check_counter", "means nothing on a channel that is not authenticated; remove it")
	}
	p.channels[id] = c
}
