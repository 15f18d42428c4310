package ccsds

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"spacegw/encap/coding"
	"spacegw/encap/fecf"
	"spacegw/internal/config"
	codingconfig "spacegw/linkmgr/internal/protocol/ccsds/coding"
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

func (d preset) configure(section *config.Section, link session.Link, r role) *plan {
	p := &plan{preset: d, link: link, role: r}
	p.format = d.readFormat(section, p)
	codingSection := section.Section("coding")
	var line coding.Config
	if !d.commandsOnly {
		line = p.readCoding(section, codingSection)
	}
	p.readLengths(section, &line)
	// Independent blocks and the convolutional code run on from frame to frame, and must not pause.
	continuous := link.Layer == session.LineLayer && (line.Blocks == coding.Independent || line.Convolutional)
	p.fillsLine = p.paced() && (p.fixed() || continuous)
	p.fecf = config.Value(section, "fecf", d.fecf, d.parseFECF)
	p.verified = p.fecf != fecf.None || (line.Coded() || d.commandsOnly) && link.Layer == session.LineLayer
	p.sendsUnheard = section.Bool("send_unheard", d.jpss) // a broadcast waits for nobody
	p.keepAlives = !d.commandsOnly && section.Bool("keep_alives", true)
	if d.hasInserts {
		p.readInserts(section)
	}
	p.readIdentity(section)
	p.readForwarding(section)
	p.readChannels(section)
	p.checkRoom(section)
	if d.commandsOnly {
		p.line = p.readCLTU(codingSection)
		return p
	}
	line.FrameBytes, line.Check, p.pn23 = p.acceptBytes, p.intact, line.PN23
	if !p.fixed() {
		line.Length, line.HeadBytes = p.format.frameBytes, d.headBytes
	}
	p.line = codingconfig.NewLine(codingSection, line, p.link)
	// A frame that is filled out to whole code blocks may as well use them.
	for p.sendBytes < p.acceptBytes && p.line.LineBitsOf(p.sendBytes+1) == p.line.LineBitsOf(p.sendBytes) {
		p.sendBytes++
	}
	return p
}

func (p *plan) readCoding(section, codingSection *config.Section) coding.Config {
	soft := p.jpss && p.link.Soft
	defaults := coding.Config{RSInterleave: p.rsInterleave, Randomize: p.alwaysFixed, Convolutional: soft, NRZM: soft}
	if p.protocol == &tmProtocol { // a frame is one code block, as deep as it needs
		if length := section.Int("frame_length", 0, 0, p.maxFrameBytes); length > 0 {
			defaults.RSInterleave = min((length-1)/coding.MaxRSDataBytes+1, coding.MaxRSInterleave)
		}
	}
	line := codingconfig.Read(codingSection, defaults)
	if p.jpss && line.Convolutional && p.link.DefaultRate {
		// The ICD's rate is that of the bits which enter the code.
		p.link.RateBps = min(2*p.nominalBps, cmp.Or(p.link.Modem.MaxBitsPerSecond, math.Inf(1)))
	}
	return line
}

func (p *plan) readLengths(section *config.Section, line *coding.Config) {
	natural := 0
	if p.alwaysFixed {
		natural = cmp.Or(line.RSDataBytes, codingconfig.WholeWordDataBytes(line)) * cmp.Or(line.RSInterleave, p.rsInterleave)
	}
	if !p.commandsOnly {
		p.fixedBytes = section.Int("frame_length", natural, 0, p.maxFrameBytes)
	}
	if p.fixedBytes < minFrameBytes && (p.fixed() || p.alwaysFixed) {
		section.Errorf("frame_length", "is %d; give %d to %d", p.fixedBytes, minFrameBytes, p.maxFrameBytes)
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
		p.acceptBytes = p.maxFrameBytes
	}
	most := p.maxFrameBytes
	if p.link.Modem.MaxFrameBytes > 0 && p.link.Layer == session.FrameLayer {
		most = min(most, p.link.Modem.MaxFrameBytes)
	}
	p.sendBytes, p.acceptBytes = min(p.sendBytes, most), min(p.acceptBytes, most)
	if given := section.Int("max_frame_length", 0, minFrameBytes, p.maxFrameBytes); given > 0 {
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
	if err = kind.UnmarshalText([]byte(text)); kind == fecf.CRC32 && !d.unified {
		err = fmt.Errorf("%s has no 32-bit field; give none or crc16", d.title())
	}
	return kind, err
}

// title is the protocol's name as people write it.
func (d *protocol) title() string { return strings.ToUpper(d.name) }

func (p *plan) readInserts(section *config.Section) {
	p.insertBytes = section.Int("insert_zone", p.insertZone, 0, maxInsertBytes)
	p.insertService = section.Bool("insert_service", false)
	if p.isochronous = section.Bool("insert_isochronous", false); p.isochronous && (!p.insertService || p.insertBytes == 0) {
		section.Errorf("insert_isochronous", "needs insert_service, and an insert_zone in every frame")
	}
	switch {
	case p.signalsInserts:
	case p.insertBytes > 0 && !p.fixed() && p.link.Sends:
		section.Errorf("insert_zone", "needs frames of one length; give a frame_length")
	case p.insertService && p.insertBytes == 0:
		section.Errorf("insert_service", "needs room in every frame; give an insert_zone, in bytes")
	}
}

// checkRoom makes sure that every frame that the link builds has room for data.
func (p *plan) checkRoom(section *config.Section) {
	key := "frame_length"
	if !p.fixed() {
		key = "max_frame_length"
	}
	lacking := 0
	if idle := p.idleHeader(); p.fixed() || p.link.Mode == session.Live && p.keepAlives {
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
			if p.protocol == &aosProtocol && s.content == octets && room > maxBitstreamBytes {
				section.Errorf(key, "is too long for the octets of channel %d; give at most %d", c.id, p.sendBytes-room+maxBitstreamBytes)
			}
		}
	}
	if lacking > 0 {
		section.Errorf(key, "%d bytes leave no room for data behind the headers; give at least %d", p.sendBytes, p.sendBytes+lacking)
	}
}
