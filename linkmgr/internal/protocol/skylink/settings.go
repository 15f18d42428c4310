package skylink

import (
	"cmp"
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
	longestTimeout = 24 * time.Hour
	// defaultTurnaround lets a relay and an amplifier switch over, and the receiver settle.
	defaultTurnaround = 150 * time.Millisecond
)

// settings is a link's skylink section.
type settings struct {
	identity, peer []byte // either may be empty
	format         skylink.Format
	formatRules
	line                  skylink.Line
	burstGap              time.Duration
	key                   keyfile.File // of the channels that name none
	signsAny, verifiesAny bool
	maxJump               int // 0 is half the cycle
	callInterval          time.Duration
	initiate              bool
	packetLength          session.PacketLength
	passChatter           bool
	timing                tdd.Config
	arqTimeout            time.Duration
	channels              [skylink.Channels]channelSettings
}

// channelSettings describes one virtual channel, whether the configuration names it or not.
type channelSettings struct {
	session.Stream
	configured                  bool
	reliable                    bool
	sendKeyFile, receiveKeyFile keyfile.File
	checkCounter                bool
	horizon                     int
}

func (c *channelSettings) signs() bool    { return c.sendKeyFile.Given() }
func (c *channelSettings) verifies() bool { return c.receiveKeyFile.Given() }

var whitenings = map[string]skylink.Whitening{"ccsds": skylink.CCSDS, "pn9": skylink.PN9, "none": skylink.NoWhitening}

var packetLengths = map[string]session.PacketLength{"auto": session.EitherLength, "standard": session.StandardLength, "foresail": session.WholeLength}

func configure(section *config.Section, link session.Link) session.Plan {
	p := &plan{link: link}
	if config.Choice(section, "format", "fs1", "fs1", "fs1p") == "fs1p" {
		p.format = skylink.FS1p
	}
	p.formatRules = rulesOf[p.format]
	p.readIdentities(section)
	p.line = skylink.Line{
		Sync:          section.Hex("sync", nil, 2, 8),
		PreambleBytes: section.Int("preamble_bytes", 6, 1, 255),
		LengthFlags:   uint8(section.Int("length_flags", 0, 0, 15)),
		Whitening:     whitenings[config.Choice(section, "whitening", "ccsds", "ccsds", "pn9", "none")],
		NoFEC:         config.Choice(section, "fec", "rs", "rs", "none") == "none",
	}
	p.key = keyfile.Configure(section, "key_file")
	p.maxJump = section.Int("max_counter_jump", 0, resetLead, int(p.counters)/2)
	p.packetLength = packetLengths[config.Choice(section, "packet_length", "auto", "auto", "standard", "foresail")]
	p.initiate = section.Bool("initiate", true)
	p.passChatter = section.Bool("multicast_chatter", link.Mode != session.Live)
	p.readTiming(section)
	p.readChannels(section)
	for i := range p.channels {
		c := &p.channels[i]
		p.signsAny, p.verifiesAny = p.signsAny || c.signs(), p.verifiesAny || c.verifies()
	}
	return p
}

func (p *plan) readIdentities(section *config.Section) {
	var fallback []byte
	if p.link.Mode == session.Encoding {
		fallback = []byte("NOCALL")
	} else if p.link.Sends {
		section.Require("identity", fmt.Sprintf("this station's call sign, of up to %d characters", p.mostIdentity))
	}
	p.identity = config.Value(section, "identity", fallback, p.parseIdentity)
	p.peer = config.Value(section, "peer", nil, p.parseIdentity)
	if p.peer != nil && string(p.peer) == string(p.identity) {
		section.Errorf("peer", "is this station's own identity; give the far end's")
	}
}

// parseIdentity fills a short identity out with zeros, to the least that the format can send.
func (p *plan) parseIdentity(text string) ([]byte, error) {
	if text == "" || len(text) > p.mostIdentity || !isText([]byte(text)) {
		return nil, fmt.Errorf("%q is not an identity; use 1 to %d ASCII characters, such as N0CALL", text, p.mostIdentity)
	}
	identity := make([]byte, max(len(text), p.leastIdentity))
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

// readTiming has the defaults of the format's ground station, which ran at 9600 bit/s.
// On a slower line they stretch with the frames.
func (p *plan) readTiming(section *config.Section) {
	const ms = time.Millisecond
	longest := max(p.airtime(skylink.MaxFrameBytes), p.receivedAirtime(skylink.MaxFrameBytes))
	stretch := max(1, longest.Seconds()/(225*ms).Seconds())
	read := func(s *config.Section, key string, flown, least, most time.Duration) time.Duration {
		return s.Duration(key, min(time.Duration(stretch*float64(flown)).Round(ms), most), least, most)
	}
	s := section.Section("tdd")
	p.timing = tdd.Config{
		MinWindow:    read(s, "min_window", 250*ms, 10*ms, longestWindow),
		MaxWindow:    read(s, "max_window", p.maxWindow, 10*ms, longestWindow),
		Step:         read(s, "step", 250*ms, ms, longestWindow),
		Gap:          read(s, "gap", p.gap, 10*ms, time.Hour),
		Tail:         s.Duration("tail", p.tail, ms, time.Minute),
		Holdoff:      s.Duration("holdoff", max(200*ms, longest), 0, time.Minute),
		KeepAlive:    read(section, "keep_alive", 3000*ms, 100*ms, time.Hour),
		LongestFrame: longest,
	}
	p.burstGap = read(section, "burst_gap", 300*ms, ms, time.Hour)
	t := &p.timing
	// Ends that answer sooner than any flown radio have radios that turn round as fast.
	if t.Tail >= rulesOf[skylink.FS1].tail {
		t.Turnaround = defaultTurnaround
	}
	t.Turnaround = s.Duration("turnaround", t.Turnaround, 0, longestWindow/2)
	p.callInterval = section.Duration("call_interval", 5*t.KeepAlive, 100*ms, longestTimeout)
	if t.MinWindow > t.MaxWindow {
		s.Errorf("min_window", "is %v, which exceeds max_window, %v", t.MinWindow, t.MaxWindow)
	}
	if s.Has("turnaround") && t.Turnaround+longest > t.MaxWindow {
		s.Errorf("turnaround", "is %v, and a window cannot announce that after a frame of %v; raise max_window at both ends", t.Turnaround, longest.Round(ms))
	}
	// The far end is unheard for as long as this end's window lasts.
	silence := t.MaxWindow + t.Gap + 2*t.Tail + longest
	s = section.Section("arq")
	p.arqTimeout = s.Duration("timeout", max(time.Duration(stretch*float64(p.defaultARQTimeout)).Round(ms), 9*silence/5), 100*ms, longestTimeout)
	if p.arqTimeout <= t.MinWindow+t.Gap+2*t.Tail {
		s.Errorf("timeout", "is %v, and the far end may not have had its turn by then; give more than %v, or shorten tdd.gap",
			p.arqTimeout, t.MinWindow+t.Gap+2*t.Tail)
	}
}

func (p *plan) readChannels(section *config.Section) {
	for id := range p.channels {
		c := channelSettings{Stream: p.plainStream(id), horizon: arq.MaxHorizon}
		if id != amateurChannel {
			c.sendKeyFile, c.receiveKeyFile, c.checkCounter = p.key, p.key, p.key.Given()
		}
		p.channels[id] = c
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
	if p.key.Given() && !has(func(c channelSettings) bool { return c.signs() || c.verifies() }) {
		section.Errorf("key_file", "no channel is authenticated, so the key would protect nothing; remove it, or one `authenticate: false`")
	}
}

func (p *plan) plainStream(id int) session.Stream {
	return session.Stream{Route: session.Route{Cargo: session.Messages, Channel: id}, MaxPacketBytes: p.maxPayloadBytes}
}

// chooseChannels gives the interface VC 1. Ports send on VC 0, and a listener's take every other channel.
func (p *plan) chooseChannels(section *config.Section) {
	if p.link.HasPorts {
		for id := range p.channels {
			p.channels[id].configured = id == 0 || !p.link.Sends && (id != amateurChannel || !p.key.Given())
		}
	}
	switch c := &p.channels[1]; {
	case p.format == skylink.FS1p && p.link.Mode == session.Decoding: // the satellite has packets on every channel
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
	c := channelSettings{Stream: p.plainStream(id), configured: true}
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
	p.readChannelKeys(s, &c)
	p.channels[id] = c
}

func (p *plan) readChannelKeys(s *config.Section, c *channelSettings) {
	send, receive := keyfile.Configure(s, "send_key_file"), keyfile.Configure(s, "receive_key_file")
	hasOwn := send.Given() || receive.Given()
	switch authenticate := s.Bool("authenticate", hasOwn || p.key.Given()); {
	case authenticate && !hasOwn && !p.key.Given():
		s.Errorf("authenticate", "needs a key; set key_file, or the channel's send_key_file and receive_key_file")
	case authenticate:
		c.sendKeyFile, c.receiveKeyFile = cmp.Or(send, p.key), cmp.Or(receive, p.key)
	case hasOwn:
		s.Errorf("authenticate", "is false, so the channel's key would protect nothing; remove one of them")
	}
	if c.checkCounter = s.Bool("check_counter", c.verifies()); c.checkCounter && !c.verifies() {
		s.Errorf("check_counter", "means nothing on a channel that checks no tags; remove it")
	}
}
