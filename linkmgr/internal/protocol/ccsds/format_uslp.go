package ccsds

import (
	"errors"

	"spacegw/encap/coding"
	"spacegw/encap/fecf"
	"spacegw/encap/uslp"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/protocol/ccsds/sdls"
	"spacegw/linkmgr/internal/session"
)

var uslpProtocol = protocol{
	name: "uslp", maxSCID: 1<<16 - 1, maxSubchannel: uslp.MaxMAP, fecf: fecf.CRC16,
	maxVCID: idleVCID - 1, maxFrameBytes: coding.MaxFrameBytes, unified: true, hasInserts: true,
	headBytes: uslp.PrefixBytes, segments: true, truncates: true, securityMask: sdls.USLPMask,
	readFormat: func(_ *config.Section, p *plan) format { return uslpFormat{p} },
}

// uslpFormat uses rules 0 to 2 where a field has a pointer, and rules 3 to 7 elsewhere.
type uslpFormat struct{ *plan }

func (f uslpFormat) frameBytes(prefix []byte) int {
	length, err := uslp.FrameBytes(prefix)
	if errors.Is(err, uslp.ErrTruncated) {
		h, _ := uslp.ParseHeader(prefix)
		if c := f.byVCID[h.VCID]; c != nil && c.truncatedBytes > 0 {
			return c.truncatedBytes
		}
	}
	return measured(length, err, uslp.ErrShort)
}

// looksTruncated knows a truncated frame whose length comes from a listing, not from a setting.
func looksTruncated(frame []byte) bool {
	h, err := uslp.ParseHeader(frame)
	if err != nil || !h.Truncated || len(frame) < uslp.MinTruncatedBytes || len(frame) > uslp.MaxTruncatedBytes {
		return false
	}
	d, _, err := uslp.ParseDataField(frame[h.Bytes():])
	return err == nil && d.Rule == uslp.Unsegmented && d.UPID == uslp.MissionSpecific
}

func (uslpFormat) hasFECF(frame []byte) bool {
	const endOfHeader = 1
	return frame[3]&endOfHeader == 0
}

func (f uslpFormat) parseHeader(frame []byte, h *header) (int, bool) {
	primary, err := uslp.ParseHeader(frame)
	start := primary.Bytes()
	end := start + f.insertBytes
	if primary.Truncated {
		end = start
	}
	if err != nil || end > len(frame) || primary.Command && !primary.Bypass {
		return 0, false
	}
	*h = header{
		scid: int(primary.SCID), toDestination: primary.Destination, vcid: int(primary.VCID), subchannel: int(primary.MAP),
		count: primary.Count, countBits: 8 * primary.CountBytes, hasOCF: primary.OCF, insert: frame[start:end],
		idle: primary.VCID == idleVCID,
	}
	switch {
	case primary.Truncated:
		h.kind = truncated
	case primary.Command:
		h.kind = command
	case !primary.Bypass:
		h.kind = sequenced
	}
	return end, true
}

func (f uslpFormat) headerBytes(h *header) int {
	return uslp.Header{Truncated: h.kind == truncated, CountBytes: h.countBits / 8}.Bytes() + f.insertBytes
}

func (uslpFormat) putHeader(frame []byte, h *header) {
	n := uslp.Header{
		SCID: uint16(h.scid), Destination: h.toDestination, VCID: uint8(h.vcid), MAP: uint8(h.subchannel),
		Truncated: h.kind == truncated, FrameBytes: len(frame), Bypass: h.kind != sequenced, Command: h.kind == command,
		OCF: h.hasOCF, CountBytes: h.countBits / 8, Count: h.count,
	}.Put(frame)
	copy(frame[n:], h.insert)
}

func (uslpFormat) readdress(frame []byte, to *identity) {
	h, _ := uslp.ParseHeader(frame)
	h.SCID, h.Destination = uint16(to.sent), to.toDestination
	h.Put(frame)
}

func (uslpFormat) parseField(field []byte, _ *header, z *zone) bool {
	d, data, err := uslp.ParseDataField(field)
	z.data, z.first, z.spanning = data, d.Pointer, d.Rule == uslp.SpanningPackets
	z.begins = d.Rule == uslp.SDUStart || d.Rule == uslp.FirstSegment || d.Rule == uslp.Unsegmented
	z.ends = d.Pointer != uslp.NoPointer || d.Rule == uslp.LastSegment || d.Rule == uslp.Unsegmented
	switch {
	case d.UPID == uslp.IdleData:
		z.content = nothing
	case z.spanning || d.UPID == uslp.Packets && d.Rule != uslp.OctetStream:
		z.content = packets
	case d.Rule == uslp.OctetStream || d.UPID == uslp.Octets:
		z.content = octets
	default:
		z.content = messages
	}
	return err == nil
}

func (uslpFormat) fieldHeaderBytes(h *header) int {
	if h.pointed {
		return uslp.SpanningPackets.HeaderBytes()
	}
	return uslp.Unsegmented.HeaderBytes()
}

var upids = [...]uslp.UPID{packets: uslp.Packets, messages: uslp.MissionSpecific, octets: uslp.Octets}

func (uslpFormat) putFieldHeader(field []byte, h *header, z *zone) {
	d := uslp.DataHeader{UPID: upids[z.content], Pointer: uslp.NoPointer}
	if h.kind == command {
		d.UPID = uslp.COP1Commands
	}
	if z.ends {
		d.Pointer = len(z.data) - 1
	}
	switch {
	case z.spanning:
		d.Rule, d.Pointer = uslp.SpanningPackets, z.first
	case h.pointed && z.begins:
		d.Rule = uslp.SDUStart
	case h.pointed:
		d.Rule = uslp.SDUContinued
	case z.content == octets:
		d.Rule = uslp.OctetStream
	case z.begins && z.ends:
		d.Rule = uslp.Unsegmented
	case z.begins:
		d.Rule = uslp.FirstSegment
	case z.ends:
		d.Rule = uslp.LastSegment
	default:
		d.Rule = uslp.MiddleSegment
	}
	d.Put(field)
}

func (f uslpFormat) putFill(frame []byte, _ *header, start, end int, sequence *uslp.IdleFill) {
	if f.fixed() {
		sequence.PutDataField(frame[start:end])
	} else {
		start += uslp.DataHeader{Rule: uslp.Unsegmented, UPID: uslp.IdleData}.Put(frame[start:end])
		sequence.Fill(frame[start:end])
	}
}

func (uslpFormat) describe(frame, field []byte) []session.Field {
	h, _ := uslp.ParseHeader(frame)
	fields := []session.Field{
		{Name: "destination", Value: h.Destination}, {Name: "map", Value: h.MAP}, {Name: "truncated", Value: h.Truncated},
		{Name: "bypass", Value: h.Bypass}, {Name: "command", Value: h.Command},
	}
	if d, _, err := uslp.ParseDataField(field); err == nil {
		fields = append(fields, session.Field{Name: "rule", Value: int(d.Rule)}, session.Field{Name: "upid", Value: int(d.UPID)})
		if d.Pointer != uslp.NoPointer {
			fields = append(fields, session.Field{Name: "pointer", Value: d.Pointer})
		}
	}
	return fields
}
