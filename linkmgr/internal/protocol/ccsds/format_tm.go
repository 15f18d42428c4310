package ccsds

import (
	"encoding/binary"
	"encoding/hex"

	"spacegw/encap/packet"
	"spacegw/encap/tm"
	"spacegw/encap/uslp"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/protocol/ccsds/sdls"
	"spacegw/linkmgr/internal/session"
)

var tmProtocol = protocol{
	name: "tm", maxSCID: tm.MaxSCID, maxVCID: tm.MaxVCID, maxFrameBytes: tm.MaxFrameBytes, alwaysFixed: true, fixedCountBits: 8,
	securityMask: sdls.TMMask, readFormat: readTM,
}

// tmFormat sends octets as opaque data. TM has no field for their length, so a frame that
// is not full sets the order flag and gives it in the pointer; 132.0-B leaves both to the mission.
type tmFormat struct {
	*plan
	secondaryBytes int
	fill           fillPattern
}

// The data of an idle frame may begin with "spcgw" and a tag.
const (
	tmTagPrefix = 0x7370636777 << tagBits
	tmTagBytes  = 8
)

func readTM(section *config.Section, p *plan) format {
	f := &tmFormat{plan: p, secondaryBytes: section.Int("secondary_header", 0, 0, tm.MaxSecondaryBytes), fill: readFill(section)}
	if f.secondaryBytes == 1 {
		section.Errorf("secondary_header", "counts its own first byte; give 2 to %d, or 0 for none", tm.MaxSecondaryBytes)
	}
	return f
}

func (f *tmFormat) frameBytes(prefix []byte) int {
	_, err := tm.ParseHeader(prefix)
	return measured(f.fixedBytes, err, tm.ErrShort)
}

func (f *tmFormat) hasFECF([]byte) bool { return true }

func (f *tmFormat) parseHeader(frame []byte, h *header) (int, bool) {
	primary, err := tm.ParseHeader(frame)
	*h = header{
		scid: int(primary.SCID), vcid: int(primary.VCID), count: uint64(primary.Count), countBits: f.fixedCountBits,
		idle: !primary.Opaque && primary.Pointer == tm.OnlyIdle, hasOCF: primary.OCF, pointed: true,
		outline: outline{content: packets, spanning: true, first: primary.Pointer},
	}
	if primary.Opaque {
		if h.outline = (outline{content: octets, first: packet.NoStart}); primary.OrderFlag {
			h.outline.first = primary.Pointer
		}
	}
	end := tm.HeaderBytes + primary.SecondaryBytes
	if h.idle && len(frame) >= end+tmTagBytes {
		h.dataTag = tag(binary.BigEndian.Uint64(frame[end:]) ^ tmTagPrefix)
	}
	return end, err == nil
}

func (f *tmFormat) headerBytes(*header) int { return tm.HeaderBytes + f.secondaryBytes }

func (f *tmFormat) putHeader(frame []byte, h *header) {
	primary := tm.Header{
		SCID: uint16(h.scid), VCID: uint8(h.vcid), OCF: h.hasOCF, MasterCount: h.masterCount, Count: uint8(h.count),
		Pointer: h.outline.first, SecondaryBytes: f.secondaryBytes,
	}
	if h.idle {
		primary.Pointer = tm.OnlyIdle
	} else if h.outline.content == octets {
		primary.Opaque, primary.OrderFlag = true, primary.Pointer != packet.NoStart
	}
	clear(frame[:f.headerBytes(h)])
	primary.Put(frame)
}

func (f *tmFormat) readdress(frame []byte, to *identity) {
	h, _ := tm.ParseHeader(frame)
	h.SCID = uint16(to.sent)
	h.Put(frame)
}

func (f *tmFormat) parseField(field []byte, h *header, z *zone) bool {
	z.outline, z.data = h.outline, field
	if z.content == octets && z.first != packet.NoStart && z.first < len(field) {
		z.data = field[:z.first]
	}
	return z.content == octets || z.first < len(field)
}

func (f *tmFormat) fieldHeaderBytes(*header) int { return 0 }

func (f *tmFormat) putFieldHeader(field []byte, h *header, z *zone) {
	if h.outline = z.outline; z.content == octets {
		if h.outline.first = len(z.data); len(z.data) == len(field) {
			h.outline.first = packet.NoStart
		}
	}
}

func (f *tmFormat) putFill(frame []byte, h *header, start, end int, sequence *uslp.IdleFill) {
	f.fill.put(frame[start:end], sequence)
	if h.dataTag != 0 {
		binary.BigEndian.PutUint64(frame[start:], tmTagPrefix|uint64(h.dataTag))
	}
}

func (f *tmFormat) describe(frame, _ []byte) []session.Field {
	h, _ := tm.ParseHeader(frame)
	fields := []session.Field{
		{Name: "master_count", Value: h.MasterCount}, {Name: "opaque", Value: h.Opaque},
		{Name: "idle", Value: !h.Opaque && h.Pointer == tm.OnlyIdle},
	}
	if !h.Opaque && h.Pointer != tm.OnlyIdle && h.Pointer != packet.NoStart {
		fields = append(fields, session.Field{Name: "first_header", Value: h.Pointer})
	}
	if h.SecondaryBytes > 0 {
		fields = append(fields, session.Field{Name: "secondary_header", Value: hex.EncodeToString(frame[tm.HeaderBytes:][:h.SecondaryBytes])})
	}
	return fields
}
