package ccsds

import (
	"encoding/hex"
	"time"

	"spacegw/encap"
	"spacegw/encap/aos"
	"spacegw/encap/fecf"
	"spacegw/encap/ngslp"
	"spacegw/encap/packet"
	"spacegw/linkmgr/internal/protocol/ccsds/sdls"
	"spacegw/linkmgr/internal/session"
)

const (
	maxPacketBytes    = packet.MaxSpaceBytes
	maxInsertBytes    = ngslp.MaxInsertBytes
	maxBitstreamBytes = aos.MaxBitstreamBytes
)

// lineCoding is a direction's channel coding.
type lineCoding interface {
	NewEncoder() encap.Encoder
	NewDecoder() encap.Decoder
	LineBitsOf(frameBytes int) float64
	ExplainCoding(frameBytes int) session.Fact
}

// plan is the settings of a direction, or of two that are alike.
type plan struct {
	preset
	role
	// link has the direction's rate and layer. Sends and Receives say which it serves.
	link   session.Link
	format format
	line   lineCoding
	pn23   bool

	fixedBytes int // 0 where the length varies
	// The longest frame that the link builds, and the longest that it takes or forwards.
	sendBytes, acceptBytes int
	fecf                   fecf.Kind
	// verified says that a FECF or a block code keeps noise from passing for a frame.
	verified bool
	// fillsLine says that idle frames take every free slot.
	fillsLine     bool
	keepAlives    bool
	ocf           bool
	insertBytes   int // of the insert zone in every frame
	insertService bool
	// isochronous says that every fixed insert zone is a message, even one of zeros.
	isochronous  bool
	sendsUnheard bool

	identity   identity
	forwarding map[int]forwarding // by spacecraft ID
	hasMasters bool

	channels []*channelPlan
	// open says that no channel was configured. The link then sends on one of its
	// own, which byVCID does not list, and takes whatever any channel brings.
	open     bool
	idleVCID int
	byVCID   [idleVCID + 1]*channelPlan
}

func (p *plan) fixed() bool { return p.fixedBytes > 0 }
func (p *plan) paced() bool { return p.link.RateBps > 0 }

func (p *plan) airtime(frameBytes int) time.Duration {
	return session.Airtime(p.line.LineBitsOf(frameBytes), p.link.RateBps)
}

// ocfOn reports whether a channel's frames have an OCF, where no flag tells.
func (p *plan) ocfOn(vcid int) bool {
	if c := p.byVCID[vcid]; c != nil {
		return c.ocf
	}
	return p.ocf
}

// contentOf is what a stream is taken to carry, where its frames do not tell.
func (p *plan) contentOf(vcid, subchannel int) content {
	if c := p.byVCID[vcid]; c != nil {
		if s := c.stream(subchannel); s != nil {
			return s.content
		}
	}
	return packets
}

// blankZone is the content of an insert zone without a message. Nothing writes to it.
var blankZone [maxInsertBytes]byte

func (p *plan) idleHeader() header {
	return header{
		scid: p.identity.sent, toDestination: p.identity.toDestination, vcid: p.idleVCID, idle: true, hasOCF: p.ocf,
		pointed: p.fixed() && !p.signalsInserts, insert: blankZone[:p.insertBytes],
	}
}

func (p *plan) dataHeader(c *channelPlan) header {
	h := p.idleHeader()
	h.vcid, h.idle, h.countBits, h.hasOCF, h.grouped = c.id, false, c.countBits, c.ocf, c.grouped && p.signalsInserts
	h.segmented = c.segmentHeader
	if c.reliable {
		h.kind = sequenced
	}
	return h
}

// margins returns the bytes of a frame before and behind its data field.
func (p *plan) margins(h *header, security *sdls.Settings) (before, behind int) {
	before, behind = p.format.headerBytes(h), p.trailerBytes(h)
	if security != nil {
		before, behind = before+security.HeaderBytes(), behind+sdls.TrailerBytes
	}
	return before, behind
}

// trailerBytes is the length of the OCF and the FECF.
func (p *plan) trailerBytes(h *header) int {
	switch {
	case h.kind == truncated:
		return 0
	case h.hasOCF:
		return ocfBytes + p.fecf.Bytes()
	default:
		return p.fecf.Bytes()
	}
}

// zoneRoom is the length of the zone in the longest frame with this header.
func (p *plan) zoneRoom(h *header, security *sdls.Settings) int {
	before, behind := p.margins(h, security)
	return p.sendBytes - before - behind - p.format.fieldHeaderBytes(h)
}

// streamRoom is the zone that a stream can count on.
func (p *plan) streamRoom(c *channelPlan, s *streamPlan) int {
	h := p.dataHeader(c)
	h.pointed = s.pointed || s.content == packets && p.signalsInserts // a long packet brings a pointer
	return p.zoneRoom(&h, c.security)
}

// flaw returns why bytes are not one whole frame of this link, without looking at the FECF.
func (p *plan) flaw(frame []byte) (drop string) {
	switch length := p.format.frameBytes(frame); {
	case length < 0 && p.truncates && p.open && p.link.Mode == session.Decoding && looksTruncated(frame):
	case length < 0:
		return dropHeader
	case length == 0 || length != len(frame) || length > p.acceptBytes || p.fixed() && length != p.fixedBytes:
		return dropFrameLength
	}
	return ""
}

func (p *plan) checksOut(frame []byte) bool { return !p.format.hasFECF(frame) || p.fecf.Check(frame) }

func (p *plan) intact(frame []byte) bool { return p.flaw(frame) == "" && p.checksOut(frame) }

// parts is a frame taken apart.
type parts struct {
	header
	// The security fields and the data field lie in frame[bodyAt:bodyEnd].
	bodyAt, bodyEnd int
	ocf             []byte
}

// split takes apart a frame that has no flaw.
func (p *plan) split(frame []byte, into *parts) (ok bool) {
	into.bodyAt, ok = p.format.parseHeader(frame, &into.header)
	into.bodyEnd, into.ocf = len(frame)-p.trailerBytes(&into.header), nil
	if !ok || into.bodyEnd < into.bodyAt {
		return false
	}
	if into.hasOCF {
		into.ocf = frame[into.bodyEnd:][:ocfBytes]
	}
	return true
}

func (p *plan) payloadShare() float64 {
	return float64(8*max(p.bulkRoom(), 1)) / p.line.LineBitsOf(p.sendBytes)
}

// bulkRoom is the zone of the first channel that has one.
func (p *plan) bulkRoom() int {
	for _, c := range p.channels {
		if !c.readyMade {
			return p.streamRoom(c, c.streams[0])
		}
	}
	return p.sendBytes
}

// frameBytes is session.Plan's FrameBytes.
func (p *plan) frameBytes(prefix []byte) int {
	length := p.format.frameBytes(prefix)
	if length > p.acceptBytes || length > 0 && p.fixed() && length != p.fixedBytes {
		return -1
	}
	return length
}

func (p *plan) describe(frame []byte) []session.Field {
	var f parts
	if p.flaw(frame) != "" || !p.split(frame, &f) {
		return nil
	}
	fields := []session.Field{{Name: "scid", Value: f.scid}, {Name: "vcid", Value: f.vcid}}
	if f.countBits > 0 {
		fields = append(fields, session.Field{Name: "count", Value: f.count})
	}
	field := frame[f.bodyAt:f.bodyEnd]
	if c := p.byVCID[f.vcid]; f.idle || c != nil && c.security != nil && f.kind != command {
		field = nil
	}
	fields = append(fields, p.format.describe(frame, field)...)
	for i, data := range [][]byte{f.insert, f.channelInsert, f.ocf} {
		if len(data) > 0 {
			name := [...]string{"insert_zone", "vc_insert_zone", "ocf"}[i]
			fields = append(fields, session.Field{Name: name, Value: hex.EncodeToString(data)})
		}
	}
	return fields
}
