package ccsds

import (
	"fmt"
	"slices"

	"spacegw/encap/fecf"
	"spacegw/encap/packet"
	"spacegw/encap/tc"
	"spacegw/encap/uslp"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/protocol/ccsds/sdls"
	"spacegw/linkmgr/internal/session"
)

var tcProtocol = protocol{
	name: "tc", maxSCID: tc.MaxSCID, maxVCID: tc.MaxVCID, maxSubchannel: tc.MaxMAP, maxFrameBytes: tc.MaxFrameBytes,
	fecf: fecf.CRC16, commandsOnly: true, fixedCountBits: 8, securityMask: sdls.TCMask,
	readFormat: func(_ *config.Section, p *plan) format { return tcFormat{p} },
}

// tcFormat counts the segment header as part of the header, since SDLS follows it.
type tcFormat struct{ *plan }

func (tcFormat) frameBytes(prefix []byte) int {
	h, err := tc.ParseHeader(prefix)
	return measured(h.FrameBytes, err, tc.ErrShort)
}

func (tcFormat) hasFECF([]byte) bool { return true }

func (f tcFormat) parseHeader(frame []byte, h *header) (int, bool) {
	primary, err := tc.ParseHeader(frame)
	if err != nil || len(frame) <= tc.HeaderBytes+f.fecf.Bytes() {
		return 0, false
	}
	*h = header{scid: int(primary.SCID), vcid: int(primary.VCID), outline: outline{begins: true, ends: true}}
	switch {
	case primary.Command:
		h.kind = command
		return tc.HeaderBytes, true
	case !primary.Bypass:
		h.kind, h.count, h.countBits = sequenced, uint64(primary.Sequence), f.fixedCountBits
	}
	if c := f.byVCID[h.vcid]; c != nil && !c.guessesSegments {
		h.segmented = c.segmentHeader
	} else {
		h.segmented = !looksLikePackets(frame[tc.HeaderBytes : len(frame)-f.fecf.Bytes()])
	}
	if h.segmented {
		segment := tc.ParseSegment(frame[tc.HeaderBytes])
		h.subchannel, h.outline.begins, h.outline.ends = int(segment.MAP), segment.First, segment.Last
	}
	return f.headerBytes(h), true
}

// looksLikePackets tells whole space packets from a segment, where no setting does. Only
// the header of a middle segment has a space packet's version.
func looksLikePackets(field []byte) bool {
	for rest := field; len(rest) > 0; {
		h, err := packet.ParseSpaceHeader(rest)
		length := packet.SpaceHeaderBytes + h.DataBytes
		// A middle segment of zeros would pass for a row of short packets.
		if err != nil || length > len(rest) || field[0] == 0 && length < len(field) {
			return false
		}
		rest = rest[length:]
	}
	return true
}

// misreadsSegments reports whether the frame being taken holds whole space packets, but with
// a segment header where the channel has none, or the reverse.
func (c *inChannel) misreadsSegments(frame []byte) bool {
	const wholeSegment = 0b110 // of a MAP below 32: no packet starts so
	z, field := &c.zone, frame[tc.HeaderBytes:c.parts.bodyEnd]
	switch {
	case z.content != packets || len(field) < packet.MinSpaceBytes:
		return false
	case !c.parts.segmented:
		return field[0]>>5 == wholeSegment && looksLikePackets(field[1:])
	default: // a space packet starts like a middle segment
		return !z.begins && !z.ends && looksLikePackets(field) &&
			!slices.ContainsFunc(c.streams, func(s *inStream) bool { return s.assembling })
	}
}

func (tcFormat) headerBytes(h *header) int {
	if h.segmented && h.kind != command {
		return tc.HeaderBytes + 1
	}
	return tc.HeaderBytes
}

func (f tcFormat) putHeader(frame []byte, h *header) {
	primary := tc.Header{
		Bypass: h.kind != sequenced, Command: h.kind == command, SCID: uint16(h.scid), VCID: uint8(h.vcid), FrameBytes: len(frame),
	}
	if h.kind == sequenced {
		primary.Sequence = uint8(h.count)
	}
	if n := primary.Put(frame); n < f.headerBytes(h) {
		frame[n] = tc.Segment{First: h.outline.begins, Last: h.outline.ends, MAP: uint8(h.subchannel)}.Byte()
	}
}

func (tcFormat) readdress(frame []byte, to *identity) {
	h, _ := tc.ParseHeader(frame)
	h.SCID = uint16(to.sent)
	h.Put(frame)
}

func (tcFormat) parseField(field []byte, h *header, z *zone) bool {
	z.data, z.begins, z.ends = field, h.outline.begins, h.outline.ends
	return true
}

func (tcFormat) fieldHeaderBytes(*header) int { return 0 }

func (tcFormat) putFieldHeader(_ []byte, h *header, z *zone) { h.outline = z.outline }

func (tcFormat) putFill([]byte, *header, int, int, *uslp.IdleFill) {} // there are no idle frames

func (f tcFormat) describe(frame, _ []byte) []session.Field {
	var h header
	f.parseHeader(frame, &h)
	fields := []session.Field{{Name: "bypass", Value: h.kind != sequenced}, {Name: "command", Value: h.kind == command}}
	if h.segmented {
		fields = append(fields, session.Field{Name: "map", Value: h.subchannel},
			session.Field{Name: "first_segment", Value: h.outline.begins}, session.Field{Name: "last_segment", Value: h.outline.ends})
	}
	return fields
}

// cltuLine is TC's channel coding.
type cltuLine struct {
	tc.CLTU
	layer session.Layer
}

func (p *plan) readCLTU(section *config.Section) lineCoding {
	const tailBytes = 8
	return cltuLine{layer: p.link.Layer, CLTU: tc.CLTU{
		Randomize: section.Bool("randomize", false), Tail: section.Hex("tail", nil, tailBytes, tailBytes), Check: p.intact,
	}}
}

func (cltuLine) LineBitsOf(frameBytes int) float64 { return float64(8 * tc.CLTUBytes(frameBytes)) }

func (l cltuLine) ExplainCoding(frameBytes int) session.Fact {
	text := fmt.Sprintf("CLTUs with the BCH code, %s; a frame of %d bytes takes %d on the line",
		map[bool]string{true: "randomized", false: "not randomized"}[l.Randomize], frameBytes, tc.CLTUBytes(frameBytes))
	if l.layer == session.FrameLayer {
		text = "left to the modem, and paced as: " + text
	}
	return session.Fact{Label: "coding", Text: text}
}
