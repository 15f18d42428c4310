package recording

import (
	"cmp"
	"slices"

	"spacegw/encap"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/detect"
)

// outcome is what came of a decoding, with the evidence for it.
type outcome struct {
	status.Decoded
	line       encap.LineStats
	frameBytes uint64
	// packetPoints is as in detect.PacketEvidence.
	packetPoints int64
	refusal      string // why the session turned frames away
	// As in framing.Filter.
	steady                     bool
	checked, forward, backward uint64
}

// damage counts what was taken for a frame and was none.
func damage(dropped status.Drops) uint64 {
	return dropped["stray_frame"] + dropped["bad_fecf"] + dropped["bad_header"] + dropped["bad_frame_length"]
}

func (o *outcome) faults() uint64  { return detect.Faults(o.Dropped) }
func (o *outcome) damaged() uint64 { return o.Uncorrectable + damage(o.Dropped) }

// score ranks the outcomes of one input.
func (o *outcome) score() int64 {
	framePoints := int64(o.Frames - o.Dropped["not_packets"])
	if o.checked > 0 {
		framePoints *= 2
	}
	return 1024*(o.packetPoints+framePoints-2*int64(o.faults())) - int64(min(o.Corrected, 1023))
}

// clean reports whether no other reading of the input could be much better.
func (o *outcome) clean() bool {
	return o.Frames > 0 && o.faults() == 0 && 8*o.damaged() < o.Frames && 8*o.Frames >= 7*o.line.Markers && 8*o.NoiseBytes < o.LineBytes
}

// dataFrames counts those that were not fill.
func (o *outcome) dataFrames() uint64 {
	if o.DataLink == nil {
		return o.Frames
	}
	return o.Frames - min(o.Frames, o.DataLink.FillFrames)
}

// add takes in the outcome of another part of the input.
func (o *outcome) add(p outcome) {
	if o.LineBytes == 0 && o.Dropped.Total() == 0 {
		*o = p
		return
	}
	for total, part := range map[*uint64]uint64{
		&o.Packets: p.Packets, &o.Bytes: p.Bytes, &o.Frames: p.Frames, &o.LineBytes: p.LineBytes, &o.NoiseBytes: p.NoiseBytes,
		&o.Corrected: p.Corrected, &o.Uncorrectable: p.Uncorrectable, &o.SyncLosses: p.SyncLosses, &o.UnmeasuredGaps: p.UnmeasuredGaps,
		&o.line.Markers: p.line.Markers, &o.frameBytes: p.frameBytes, &o.checked: p.checked, &o.forward: p.forward, &o.backward: p.backward,
	} {
		*total += part
	}
	o.addDrops(p.Dropped)
	o.packetPoints += p.packetPoints
	o.steady, o.Inverted, o.line.Hint, o.refusal = o.steady || p.steady, p.Inverted, p.line.Hint, cmp.Or(p.refusal, o.refusal)
	o.OISL, o.Skylink, o.HRDL, o.PN23 = cmp.Or(p.OISL, o.OISL), cmp.Or(p.Skylink, o.Skylink), cmp.Or(p.HRDL, o.HRDL), cmp.Or(p.PN23, o.PN23)
	o.APIDs = append(o.APIDs, p.APIDs...)
	if o.Frames == p.Frames { // what was said of noise, or of nothing, no longer holds
		o.Warnings = nil
	}
	o.warn(p.Warnings...)
	if o.DataLink == nil || p.DataLink == nil {
		o.DataLink = cmp.Or(o.DataLink, p.DataLink)
		return
	}
	o.DataLink.FillFrames += p.DataLink.FillFrames
	o.DataLink.InsertMessages += p.DataLink.InsertMessages
	o.DataLink.OnlyFill = o.DataLink.OnlyFill && p.DataLink.OnlyFill
	o.DataLink.Channels = append(o.DataLink.Channels, p.DataLink.Channels...)
}

func (o *outcome) addDrops(dropped status.Drops) {
	if o.Dropped == nil {
		o.Dropped = status.Drops{}
	}
	for reason, n := range dropped {
		o.Dropped.Add(reason, n)
	}
}

func (o *outcome) warn(texts ...string) {
	for _, text := range texts {
		if text != "" && !slices.Contains(o.Warnings, text) {
			o.Warnings = append(o.Warnings, text)
		}
	}
}
