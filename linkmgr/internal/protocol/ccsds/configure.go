package ccsds

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"spacegw/encap/coding"
	"spacegw/encap/fecf"
	"spacegw/internal/config"
	codingconfig "spacegw/linkmgr/internal/protocol/ccsds/coding"
	"spacegw/linkmgr/internal/protocol/ccsds/pn23"
	"spacegw/linkmgr/internal/session"
)

const (
	minFrameBytes = 7
	// bulkFrameBytes bounds variable frames by default. With its marker, such a frame
	// holds five full Ethernet frames and fits one jumbo datagram.
	bulkFrameBytes = 8192
	// radioFrameBytes is what a paced or coded link sends at most by default: one full
	// Ethernet frame, so that an error costs little and nothing urgent waits long.
	radioFrameBytes = 2048
)

func (d preset) configure(section *config.Section, link session.Link) session.Plan {
	p := &plan{preset: d, link: link}
	p.format = d.readFormat(section, p)
	codingSection := section.Section("coding")
	soft := d.jpss && link.Soft
	line := codingconfig.Read(codingSection, coding.Config{
		RSInterleave: d.rsInterleave, Randomize: d.alwaysFixed, Convolutional: soft, NRZM: soft,
	})
	if d.jpss && line.Convolutional && link.DefaultRate {
		// The ICD's rate is that of the bits which enter the code.
		p.link.RateBps = min(2*d.nominalBps, cmp.Or(link.Modem.MaxBitsPerSecond, math.Inf(1)))
	}
	p.readLengths(section, &line)
	// Independent blocks and the convolutional code run on from frame to frame, and must not pause.
	continuous := link.Layer == session.LineLayer && (line.Blocks == coding.Independent || line.Convolutional)
	p.fillsLine = p.paced() && (p.fixed() || continuous)
	p.fecf = config.Value(section, "fecf", d.fecf, d.parseFECF)
	p.verified = p.fecf != fecf.None || line.Coded() && link.Layer == session.LineLayer
	p.sendsUnheard = section.Bool("send_unheard", d.jpss) // a broadcast waits for nobody
	p.readInserts(section)
	p.readIdentity(section)
	p.readForwarding(section)
	p.readChannels(section)
	p.checkRoom(section)

	line.FrameBytes, line.Check = p.acceptBytes, p.intact
	if !p.fixed() {
		line.Length, line.HeadBytes = p.format.frameBytes, d.headBytes
	}
	p.Line = codingconfig.NewLine(codingSection, line, p.link)
	// A frame that is filled out to whole code blocks may as well use them.
	for p.sendBytes < p.acceptBytes && p.LineBitsOf(p.sendBytes+1) == p.LineBitsOf(p.sendBytes) {
		p.sendBytes++
	}
	if line.PN23 {
		return pn23.Replace(p, p.link, p.fixedBytes)
	}
	return p
}

func (p *plan) readLengths(section *config.Section, line *coding.Config) {
	natural := 0
	if p.alwaysFixed {
		natural = cmp.Or(line.RSDataBytes, coding.MaxRSDataBytes) * cmp.Or(line.RSInterleave, p.rsInterleave)
	}
	p.fixedBytes = section.Int("frame_length", natural, 0, coding.MaxFrameBytes)
	if p.fixedBytes < minFrameBytes && (p.fixed() || p.alwaysFixed) {
		section.Errorf("frame_length", "is %d; give %d to %d", p.fixedBytes, minFrameBytes, coding.MaxFrameBytes)
		p.fixedBytes = radioFrameBytes
	}
	if p.fixed() {
		p.sendBytes, p.acceptBytes = p.fixedBytes, p.fixedBytes
		if !p.alwaysFixed && section.Has("max_frame_length") {
			section.Errorf("max_frame_length", "is for frames of variable length; remove it, or set frame_length to 0")
		}
		return
	}
	p.sendBytes, p.acceptBytes = bulkFrameBytes, bulkFrameBytes
	if p.paced() || line.Coded() || line.Convolutional {
		p.sendBytes = radioFrameBytes
	}
	if p.link.Mode == session.Decoding {
		p.acceptBytes = coding.MaxFrameBytes
	}
	if most := p.link.Modem.MaxFrameBytes; most > 0 && p.link.Layer == session.FrameLayer {
		p.sendBytes, p.acceptBytes = min(p.sendBytes, most), min(p.acceptBytes, most)
	}
	if given := section.Int("max_frame_length", 0, minFrameBytes, coding.MaxFrameBytes); given > 0 {
		p.sendBytes, p.acceptBytes = given, given
	}
}

// parseFECF also takes true for the protocol's usual field, and false.
func (d *protocol) parseFECF(text string) (kind fecf.Kind, err error) {
	if present, err := config.ParseBool(text); err == nil {
		if present {
			kind = cmp.Or(d.fecf, fecf.CRC16)
		}
		return kind, nil
	}
	if text, err = config.ParseChoice(text, "none", "crc16", "crc32"); err != nil {
		return kind, err
	}
	if err = kind.UnmarshalText([]byte(text)); kind == fecf.CRC32 && d.alwaysFixed {
		err = errors.New("AOS has no 32-bit field; give none or crc16")
	}
	return kind, err
}

func (p *plan) readInserts(section *config.Section) {
	p.insertBytes = section.Int("insert_zone", p.insertZone, 0, maxInsertBytes)
	p.insertService = section.Bool("insert_service", false)
	switch {
	case p.signalsInserts:
	case p.insertBytes > 0 && !p.fixed() && p.link.Sends:
		section.Errorf("insert_zone", "needs frames of one length; give a frame_length")
	case p.insertService && p.insertBytes == 0:
		section.Errorf("insert_service", "needs room in every frame; give an insert_zone, in bytes")
	}
}

// identity is whose frames a link sends and takes (NGSLP draft, section 2.1.1.1.2).
type identity struct {
	own           int // -1 if this end has none
	sent          int
	toDestination bool
	sources       []int // nil accepts every frame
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
	if !p.alwaysFixed {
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
		p.forwarding[scid] = f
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

// checkRoom makes sure that every frame that the link builds has room for data.
func (p *plan) checkRoom(section *config.Section) {
	key := "frame_length"
	if !p.fixed() {
		key = "max_frame_length"
	}
	lacking := 0
	if idle := p.idleHeader(); p.fixed() || p.link.Mode == session.Live {
		lacking = -p.zoneRoom(&idle, nil)
	}
	for _, c := range p.channels {
		if !p.link.Sends {
			break
		}
		least := 1
		if c.reliable || c.insertService {
			least = 8 // for a command, or an insert and the data beside it
		}
		for _, s := range c.streams {
			room := p.streamRoom(c, s)
			lacking = max(lacking, least-room)
			if p.alwaysFixed && s.content == octets && room > maxBitstreamBytes {
				section.Errorf(key, "is too long for the octets of channel %d; give at most %d", c.id, p.sendBytes-room+maxBitstreamBytes)
			}
		}
	}
	if lacking > 0 {
		section.Errorf(key, "%d bytes leave no room for data behind the headers; give at least %d", p.sendBytes, p.sendBytes+lacking)
	}
}
