package detect

import (
	"fmt"
	"maps"
	"slices"

	"spacegw/encap/aos"
	"spacegw/encap/fecf"
	"spacegw/encap/ngslp"
	"spacegw/encap/packet"
	"spacegw/encap/tc"
	"spacegw/encap/tm"
	"spacegw/encap/uslp"
	"spacegw/linkmgr/internal/framing"
)

const (
	maxInsertBytes = 256
	// channelFrames of each channel are unpacked, for each candidate.
	channelFrames = 128
)

// A zone is the packets of a frame, if its optional fields are as supposed.
type zone struct {
	data []byte // nil if there are none
	// first is where the first packet begins, or packet.NoStart, or whole if none crosses a frame's end.
	first int
}

const whole = -2

// zoneOf supposes an insert zone, and so many bytes behind the data that no flag tells of.
func (l *Layout) zoneOf(data []byte, insertBytes, trailerBytes int) zone {
	between := func(start int, hasOCF bool) []byte {
		end := len(data) - trailerBytes
		if hasOCF {
			end -= ocfBytes
		}
		if start >= end {
			return nil
		}
		return data[start:end]
	}
	switch l.Format {
	case framing.AOS:
		start := aos.HeaderBytes + insertBytes
		if l.FHEC {
			start += aos.FHECBytes
		}
		field, first := aos.ParseMPDU(between(start, false))
		return zone{field, first}
	case framing.TM:
		if h, _ := tm.ParseHeader(data); !h.Opaque {
			return zone{between(tm.HeaderBytes+h.SecondaryBytes, h.OCF), h.Pointer}
		}
	case framing.TC:
		h, _ := tc.ParseHeader(data)
		field := between(tc.HeaderBytes, false)
		if segment := tc.ParseSegment(data[tc.HeaderBytes]); len(field) > 1 && segment.First && segment.Last {
			return zone{field[1:], whole}
		} else if !h.Command && packet.IsSpace(field) {
			return zone{field, whole}
		}
	case framing.USLP:
		h, _ := uslp.ParseHeader(data)
		switch d, field, err := uslp.ParseDataField(between(h.Bytes()+insertBytes, h.OCF)); {
		case err != nil || d.UPID != uslp.Packets:
		case d.Rule == uslp.SpanningPackets:
			return zone{field, d.Pointer}
		case d.Rule == uslp.Unsegmented:
			return zone{field, whole}
		}
	case framing.NGSLP:
		h, _ := ngslp.ParseHeader(data)
		rest := between(h.Bytes(), false)
		for _, present := range []bool{h.MCInsert, h.VCInsert} {
			if present {
				_, rest, _ = ngslp.ParseInsert(rest)
			}
		}
		if d, field, err := ngslp.ParseDataField(rest, h); err == nil && h.Streaming {
			return zone{field, d.Pointer}
		} else if err == nil {
			return zone{field, whole}
		}
	}
	return zone{}
}

// IsIdle reports whether a frame is only fill, as far as its header tells.
func IsIdle(format *framing.Format, h framing.Header, data []byte) bool {
	if format == framing.TM {
		primary, _ := tm.ParseHeader(data)
		return !primary.Opaque && primary.Pointer == tm.OnlyIdle
	}
	return format != framing.TC && h.Channel == aos.IdleVCID
}

// channel is the data frames of one virtual channel.
type channel []frame

// starts reports whether the pointers of a channel lead to packet headers, more often than not.
func (l *Layout) starts(c channel, insertBytes int) bool {
	good, bad := 0, 0
	for _, f := range c {
		switch z := l.zoneOf(f.data, insertBytes, l.FECF.Bytes()); {
		case z.data == nil || z.first == packet.NoStart:
		case z.first >= len(z.data):
			bad++
		default:
			if _, err := packet.Length(z.data[max(z.first, 0):]); err == nil {
				good++
			} else {
				bad++
			}
		}
		if bad > 8+good {
			break
		}
	}
	return good > bad
}

// unpack gives a channel the points of its packets, and takes some off for each fault.
func (l *Layout) unpack(c channel, insertBytes, trailerBytes int) (points int) {
	evidence := PacketEvidence{RecordBytes: l.FrameBytes}
	unpacker := packet.Unpacker{
		Deliver: evidence.Add,
		Discard: func(fault packet.Fault) {
			if fault != packet.ZeroPadding {
				points -= 2
			}
		},
	}
	discard := unpacker.Discard
	for i, f := range c {
		if i > 0 && f.Step(c[i-1].Header)>>1 != 0 { // a gap is no fault of the layout
			unpacker.Discard = nil
			unpacker.Reset()
			unpacker.Discard = discard
		}
		if z := l.zoneOf(f.data, insertBytes, trailerBytes); z.data != nil && z.first == whole {
			unpacker.UnpackWhole(z.data)
		} else if z.data != nil {
			unpacker.Unpack(z.data, z.first)
		}
	}
	return points + evidence.Points
}

// voteTrailers adds to the trailers for which a packet's length meets the next pointer.
func (l *Layout) voteTrailers(votes map[int]int, c channel, insertBytes int) {
	var ends []int // of the packets that begin in one zone, from its start
	zones := 0     // since then
	for i, f := range c {
		z := l.zoneOf(f.data, insertBytes, 0)
		if zones++; z.data == nil || i > 0 && f.Step(c[i-1].Header)>>1 != 0 {
			ends = ends[:0]
		}
		if z.first < 0 {
			continue
		}
		for _, end := range ends {
			if trailer := len(z.data) - (end-z.first)/zones; (end-z.first)%zones == 0 && trailer >= 0 && trailer <= maxSpareBytes {
				votes[trailer]++
			}
		}
		ends, zones = ends[:0], 0
		for at := z.first; at < len(z.data); ends = append(ends, at) {
			length, err := packet.Length(z.data[at:])
			if err != nil {
				break
			}
			at += length
		}
	}
}

// candidate is a supposed insert zone and trailer, with the points of each channel.
type candidate struct {
	insertBytes, trailerBytes int
	points                    int
}

// findFields finds the insert zone, the OCF and the frame's end, as those with which the packets come out best.
func (l *Layout) findFields(frames []frame, known Known) {
	channels := map[uint8]channel{}
	for _, f := range frames {
		if !IsIdle(l.Format, f.Header, f.data) {
			if l.DataFrames++; len(channels[f.Channel]) < channelFrames {
				channels[f.Channel] = append(channels[f.Channel], f)
			}
		}
	}
	var candidates []candidate
	for insertBytes := 0; insertBytes == 0 || insertBytes <= maxInsertBytes && (l.Format == framing.AOS || l.Format == framing.USLP); insertBytes++ {
		candidates = append(candidates, l.tryInsertZone(channels, insertBytes, known)...)
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return b.points - a.points })
	if len(candidates) == 0 || candidates[0].points <= 0 {
		if l.Format == framing.AOS {
			l.Doubts = append(l.Doubts, "no packets were seen, so an insert zone or an OCF cannot be told")
		}
		return
	}
	top := candidates[0]
	if len(candidates) > 1 && candidates[1].points == top.points {
		top = l.breakTie(top, candidates[1], frames)
	}
	l.InsertZone, l.points = top.insertBytes, top.points
	l.applyTrailer(top.trailerBytes, channels, frames)
}

// tellsOCF reports whether a flag in the header does.
func (l *Layout) tellsOCF() bool { return l.Format != framing.AOS && l.Format != framing.NGSLP }

func (l *Layout) tryInsertZone(channels map[uint8]channel, insertBytes int, known Known) (candidates []candidate) {
	var likely []channel
	for _, c := range channels {
		if l.starts(c, insertBytes) {
			likely = append(likely, c)
		}
	}
	if len(likely) == 0 {
		return nil
	}
	trailers := []int{l.FECF.Bytes()}
	if !l.tellsOCF() {
		trailers = append(trailers, l.FECF.Bytes()+ocfBytes)
	}
	// Without a FECF, only the packets show where a frame ends.
	if l.FECF == fecf.None && !l.Format.SelfDelimiting && known.FrameBytes != l.FrameBytes {
		votes := map[int]int{}
		for _, c := range likely {
			l.voteTrailers(votes, c, insertBytes)
		}
		ranked := slices.Sorted(maps.Keys(votes))
		// Packets of one length also meet the pointers if each frame is taken to end a packet early.
		if i := slices.IndexFunc(ranked, func(t int) bool { return 2*votes[t] >= slices.Max(slices.Collect(maps.Values(votes))) }); i >= 0 {
			trailers = append(trailers, ranked[i])
		}
		slices.SortStableFunc(ranked, func(a, b int) int { return votes[b] - votes[a] })
		trailers = append(trailers, ranked[:min(len(ranked), 3)]...)
		slices.Sort(trailers)
	}
	for _, trailerBytes := range slices.Compact(trailers) {
		try := candidate{insertBytes: insertBytes, trailerBytes: trailerBytes}
		for _, c := range likely {
			try.points += max(0, l.unpack(c, insertBytes, trailerBytes))
		}
		candidates = append(candidates, try)
	}
	return candidates
}

// breakTie prefers the plainer of two candidates, unless the other has what looks like an OCF.
func (l *Layout) breakTie(plain, other candidate, frames []frame) candidate {
	if plain.insertBytes != other.insertBytes {
		l.Doubts = append(l.Doubts, fmt.Sprintf("insert_zone=%d fits as well", other.insertBytes))
		return plain
	}
	if l.tellsOCF() || other.trailerBytes != plain.trailerBytes+ocfBytes {
		return plain
	}
	if holdsCLCW(frames, other.trailerBytes) {
		l.Doubts = append(l.Doubts, "ocf=false fits as well")
		return other
	}
	l.Doubts = append(l.Doubts, "ocf=true fits as well")
	return plain
}

// holdsCLCW reports whether most frames have what looks like COP-1's report so far from their end.
func holdsCLCW(frames []frame, fromEnd int) bool {
	found := 0
	for _, f := range frames {
		if at := len(f.data) - fromEnd; at >= 0 && f.data[at]&0xE2 == 0 && f.data[at+1]&3 == 0 && (f.data[at] != 0 || f.data[at+1] != 0) {
			found++
		}
	}
	return 2*found > len(frames)
}

// applyTrailer explains the bytes behind the packets, and notes the channels that differ from the rest.
func (l *Layout) applyTrailer(trailerBytes int, channels map[uint8]channel, frames []frame) {
	rest := trailerBytes - l.FECF.Bytes()
	l.OCF = !l.tellsOCF() && (rest == ocfBytes || rest > ocfBytes && holdsCLCW(frames, trailerBytes))
	other := trailerBytes + ocfBytes
	if l.OCF {
		rest, other = rest-ocfBytes, trailerBytes-ocfBytes
	}
	var each []ChannelOCF
	for _, id := range slices.Sorted(maps.Keys(channels)) {
		c := channels[id]
		points := l.unpack(c, l.InsertZone, trailerBytes)
		each = append(each, ChannelOCF{id, l.OCF})
		if otherwise := l.unpack(c, l.InsertZone, other); !l.tellsOCF() && otherwise > max(points, 0)+2 {
			each[len(each)-1].OCF, points = !l.OCF, otherwise
		}
		if h, _ := tm.ParseHeader(c[0].data); points <= -max(4, len(c)/2) || l.Format == framing.TM && h.Opaque {
			l.Opaque |= 1 << id
		}
	}
	if slices.ContainsFunc(each, func(c ChannelOCF) bool { return c.OCF != l.OCF }) {
		l.Channels = each
	}
	if !l.Format.SelfDelimiting {
		l.shorten(l.FrameBytes - rest)
	} else if length, count := commonest(frames, func(f frame) int { return len(f.data) }); l.Format != framing.TC && count == len(frames) && count >= runFrames &&
		l.zoneOf(channels[each[0].ID][0].data, l.InsertZone, trailerBytes).first != whole {
		l.FrameBytes = length
	}
}
