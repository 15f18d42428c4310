package ccsds

import (
	"encoding/binary"
	"strings"

	"spacegw/encap/aos"
	"spacegw/encap/coding"
	"spacegw/encap/uslp"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/protocol/ccsds/sdls"
	"spacegw/linkmgr/internal/session"
)

var aosProtocol = protocol{
	name: "aos", maxSCID: 1<<10 - 1, maxVCID: idleVCID - 1, maxFrameBytes: coding.MaxFrameBytes,
	alwaysFixed: true, fixedCountBits: 28, hasInserts: true,
	securityMask: sdls.AOSMask, readFormat: readAOS,
}

// aosFormat carries packets in M_PDUs and octets in B_PDUs.
type aosFormat struct {
	*plan
	fhec bool
	fill fillPattern
}

// fillPattern is what idle frames repeat, or nil for the pseudo-random sequence that runs on from frame to frame.
type fillPattern []byte

func readFill(section *config.Section) fillPattern {
	switch strings.ToLower(section.Text("fill", "")) {
	case "random":
		return nil
	case "pn32":
		return aos.JPSSFillSequence(coding.MaxFrameBytes)
	}
	return section.Hex("fill", binary.BigEndian.AppendUint16(nil, aos.JPSSFill), 2, 2)
}

func (p fillPattern) put(field []byte, sequence *uslp.IdleFill) {
	switch len(p) {
	case 0:
		sequence.Fill(field)
	case 2:
		aos.Fill(field, binary.BigEndian.Uint16(p))
	default:
		copy(field, p)
	}
}

func readAOS(section *config.Section, p *plan) format {
	return &aosFormat{plan: p, fhec: section.Bool("fhec", false), fill: readFill(section)}
}

func (f *aosFormat) primaryBytes() int {
	if f.fhec {
		return aos.HeaderBytes + aos.FHECBytes
	}
	return aos.HeaderBytes
}

// primary reads the primary header of a frame that is long enough, through its FHEC.
func (f *aosFormat) primary(frame []byte) (h aos.Header, ok bool) {
	var repaired [aos.HeaderBytes + aos.FHECBytes]byte
	if f.fhec {
		copy(repaired[:], frame)
		if _, ok := aos.CorrectHeader(repaired[:]); !ok {
			return h, false
		}
		frame = repaired[:]
	}
	h, err := aos.ParseHeader(frame)
	if f.identity.wide {
		return h, err == nil
	}
	spareBits := h.SCIDExtension
	h.SCIDExtension = 0
	return h, err == nil && (f.verified || spareBits == 0)
}

func (f *aosFormat) frameBytes(prefix []byte) int {
	if len(prefix) < f.primaryBytes() {
		return 0
	}
	if _, ok := f.primary(prefix); !ok {
		return -1
	}
	return f.fixedBytes
}

func (f *aosFormat) hasFECF([]byte) bool { return true }

func (f *aosFormat) parseHeader(frame []byte, h *header) (int, bool) {
	primary, ok := f.primary(frame)
	start, end := f.primaryBytes(), f.headerBytes(h)
	*h = header{
		scid: int(primary.SCIDExtension)<<8 | int(primary.SCID), vcid: int(primary.VCID), count: uint64(primary.Count), countBits: primary.CountBits(),
		idle: primary.VCID == idleVCID, hasOCF: f.ocfOn(int(primary.VCID)), pointed: true, insert: frame[start:end],
	}
	return end, ok
}

func (f *aosFormat) headerBytes(*header) int { return f.primaryBytes() + f.insertBytes }

func (f *aosFormat) putHeader(frame []byte, h *header) {
	f.putPrimary(frame, aos.Header{
		SCID: uint8(h.scid), SCIDExtension: uint8(h.scid >> 8), VCID: uint8(h.vcid), Count: uint32(h.count), Cycle: !h.idle,
	})
	copy(frame[f.primaryBytes():], h.insert)
}

func (f *aosFormat) putPrimary(frame []byte, h aos.Header) {
	if h.Put(frame); f.fhec {
		aos.PutFHEC(frame)
	}
}

func (f *aosFormat) readdress(frame []byte, to *identity) {
	h, _ := f.primary(frame)
	h.SCID, h.SCIDExtension = uint8(to.sent), uint8(to.sent>>8)
	f.putPrimary(frame, h)
}

func (f *aosFormat) parseField(field []byte, _ *header, z *zone) bool {
	if z.content == octets {
		data, _, ok := aos.ParseBPDU(field)
		z.data = data
		return ok
	}
	// Where nothing else vouches for a frame, the spare bits above the pointer must.
	const shortZoneBytes = 1 << 11
	if len(field) < aos.PDUHeaderBytes || !f.verified && len(field) < shortZoneBytes && field[0] > 0x07 && field[0] != 0xFF {
		return false
	}
	z.spanning = true
	if z.data, z.first = aos.ParseMPDU(field); z.data == nil {
		z.content = nothing
	}
	return true
}

func (f *aosFormat) fieldHeaderBytes(*header) int { return aos.PDUHeaderBytes }

func (f *aosFormat) putFieldHeader(field []byte, _ *header, z *zone) {
	if z.content == octets {
		aos.PutBPDU(field, 8*len(z.data))
	} else {
		aos.PutMPDU(field, z.first)
	}
}

func (f *aosFormat) putFill(frame []byte, _ *header, start, end int, sequence *uslp.IdleFill) {
	if f.jpss && !f.insertService { // its pattern also covers the insert zone and the OCF
		start, end = f.primaryBytes(), len(frame)
	}
	f.fill.put(frame[start:end], sequence)
}

func (f *aosFormat) describe(frame, field []byte) []session.Field {
	h, _ := f.primary(frame)
	fields := []session.Field{{Name: "replay", Value: h.Replay}, {Name: "cycle_in_use", Value: h.Cycle}}
	if field != nil && f.contentOf(int(h.VCID), 0) == packets {
		if data, first := aos.ParseMPDU(field); data != nil && first >= 0 {
			fields = append(fields, session.Field{Name: "first_header", Value: first})
		}
	}
	return fields
}
