package ccsds

import (
	"spacegw/encap/coding"
	"spacegw/encap/fecf"
	"spacegw/encap/ngslp"
	"spacegw/encap/uslp"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/protocol/ccsds/sdls"
	"spacegw/linkmgr/internal/session"
)

var ngslpProtocol = protocol{
	name: "ngslp", maxSCID: ngslp.MaxSCID, maxSubchannel: ngslp.MaxSubchannel, fecf: fecf.CRC32,
	maxVCID: idleVCID - 1, maxFrameBytes: coding.MaxFrameBytes, unified: true, hasInserts: true,
	headBytes: ngslp.PrefixBytes, signalsInserts: true, securityMask: sdls.NGSLPMask,
	readFormat: func(section *config.Section, p *plan) format {
		return &ngslpFormat{plan: p, scidUse: uint8(section.Int("scid_use", 0, 0, ngslp.InFlight))}
	},
}

// commandVCID carries NGSLP's COP-1 commands, each behind the ID of its channel,
// since the draft has no flag for them.
const commandVCID = 62

// ngslpFormat sends messages as octets, one in each frame.
type ngslpFormat struct {
	*plan
	scidUse uint8
}

func (f *ngslpFormat) frameBytes(prefix []byte) int {
	length, err := ngslp.FrameBytes(prefix)
	return measured(length, err, ngslp.ErrShort)
}

func (f *ngslpFormat) hasFECF([]byte) bool { return true }

func (f *ngslpFormat) parseHeader(frame []byte, h *header) (int, bool) {
	primary, err := ngslp.ParseHeader(frame)
	if err != nil {
		return 0, false
	}
	*h = header{
		scid: int(primary.SCID), toDestination: primary.Destination, vcid: int(primary.VCID), count: primary.Count,
		countBits: 8 * primary.CountBytes, hasOCF: f.ocfOn(int(primary.VCID)),
		idle: primary.VCID == idleVCID, grouped: primary.Subchannels, pointed: primary.Streaming,
	}
	switch c := f.byVCID[h.vcid]; {
	case c == nil && h.vcid == commandVCID:
		h.kind = command
	case c == nil || c.reliable:
		h.kind = sequenced
	}
	rest := frame[primary.Bytes():]
	if primary.MCInsert {
		h.insert, rest, err = ngslp.ParseInsert(rest)
	}
	if primary.VCInsert && err == nil {
		h.channelInsert, rest, err = ngslp.ParseInsert(rest)
	}
	return len(frame) - len(rest), err == nil
}

func (f *ngslpFormat) headerBytes(h *header) int {
	n := ngslp.MinHeaderBytes + h.countBits/8
	for _, insert := range [...][]byte{h.insert, h.channelInsert} {
		if len(insert) > 0 {
			n += ngslp.InsertBytes(len(insert))
		}
	}
	return n
}

func (f *ngslpFormat) putHeader(frame []byte, h *header) {
	primary := ngslp.Header{
		Destination: h.toDestination, Subchannels: h.grouped, Streaming: h.pointed,
		MCInsert: len(h.insert) > 0, VCInsert: len(h.channelInsert) > 0, FrameBytes: len(frame),
		VCID: uint8(h.vcid), SCIDUse: f.scidUse, SCID: uint16(h.scid), CountBytes: h.countBits / 8, Count: h.count,
	}
	if h.kind == command {
		primary.VCID = commandVCID
	}
	n := primary.Put(frame)
	if primary.MCInsert {
		n += ngslp.PutInsert(frame[n:], h.insert)
	}
	if primary.VCInsert {
		ngslp.PutInsert(frame[n:], h.channelInsert)
	}
}

func (f *ngslpFormat) readdress(frame []byte, to *identity) {
	h, _ := ngslp.ParseHeader(frame)
	h.SCID, h.Destination = uint16(to.sent), to.toDestination
	h.Put(frame)
}

func fieldFlags(h *header) ngslp.Header {
	return ngslp.Header{Subchannels: h.grouped, Streaming: h.pointed}
}

func (f *ngslpFormat) parseField(field []byte, h *header, z *zone) bool {
	d, data, err := ngslp.ParseDataField(field, fieldFlags(h))
	if err != nil {
		return false
	}
	if h.grouped {
		h.subchannel, z.counter = int(d.Subchannel.ID), d.Subchannel.Count
		switch z.content = f.contentOf(h.vcid, h.subchannel); {
		case d.Subchannel.Content == ngslp.Packets:
			z.content = packets
		case d.Subchannel.Content != ngslp.Octets:
			return false
		case z.content == packets:
			z.content = octets
		}
	}
	z.data, z.first, z.begins, z.ends = data, d.Pointer, true, true
	z.spanning = h.pointed && z.content == packets && h.kind != command
	ok := true
	if h.pointed && !z.spanning {
		z.data, ok = d.ValidOctets(data)
	}
	if h.kind == command {
		if !ok || len(z.data) == 0 || z.data[0] >= idleVCID {
			return false
		}
		h.vcid, z.data = int(z.data[0]), z.data[1:]
	}
	return ok
}

func (f *ngslpFormat) fieldHeaderBytes(h *header) int {
	n := fieldFlags(h).DataHeaderBytes()
	if h.kind == command {
		n++
	}
	return n
}

func (f *ngslpFormat) putFieldHeader(field []byte, h *header, z *zone) {
	d := ngslp.DataHeader{
		Subchannel: ngslp.Subchannel{Content: ngslp.Octets, ID: uint8(h.subchannel), Count: z.counter},
		Pointer:    len(z.data),
	}
	switch {
	case h.kind == command:
		d.Pointer++
		field[f.fieldHeaderBytes(h)-1] = uint8(h.vcid)
	case z.content == packets:
		d.Subchannel.Content, d.Pointer = ngslp.Packets, z.first
	}
	d.Put(field, fieldFlags(h))
}

func (f *ngslpFormat) putFill(frame []byte, _ *header, start, end int, sequence *uslp.IdleFill) {
	sequence.Fill(frame[start:end])
}

func (f *ngslpFormat) describe(frame, field []byte) []session.Field {
	h, _ := ngslp.ParseHeader(frame)
	fields := []session.Field{
		{Name: "destination", Value: h.Destination}, {Name: "scid_use", Value: h.SCIDUse}, {Name: "streaming", Value: h.Streaming},
	}
	d, _, err := ngslp.ParseDataField(field, h)
	if err == nil && h.Subchannels {
		fields = append(fields, session.Field{Name: "subchannel", Value: d.Subchannel.ID},
			session.Field{Name: "data_type", Value: int(d.Subchannel.Content)},
			session.Field{Name: "subchannel_count", Value: d.Subchannel.Count})
	}
	if err == nil && d.Pointer != ngslp.NoPointer {
		fields = append(fields, session.Field{Name: "pointer", Value: d.Pointer})
	}
	return fields
}
