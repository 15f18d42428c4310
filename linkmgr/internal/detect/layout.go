package detect

import (
	"bytes"
	"fmt"
	"slices"

	"spacegw/encap/aos"
	"spacegw/encap/fecf"
	"spacegw/encap/tm"
	"spacegw/linkmgr/internal/framing"
)

const (
	// maxFrames of a sample are examined.
	maxFrames = 2048
	// maxSpareBytes may follow a frame in its record: a recorder's trailer and header, or parity.
	maxSpareBytes  = 384
	minParityBytes = 16
	minFrameBytes  = 6
	ocfBytes       = 4

	// What a correct FECF, a length that fits its record, and a point for packets are worth, in bits.
	fecfBits, lengthBits, pointBits = 16, 8, 8
	// A layout needs so much evidence in all, and so much for each record.
	leastBits, leastBitsEach = 48, 2
)

// origin is what vouches for records, before their content does.
type origin int

const (
	unchecked origin = iota
	marked           // each followed a marker
	decoded          // each passed a block code
)

// Layout is what the frames of a link are made of.
type Layout struct {
	Format *framing.Format
	// FrameBytes is 0 if the length varies.
	FrameBytes, InsertZone int
	FHEC, OCF              bool
	FECF                   fecf.Kind
	// Channels is nil unless only some have an OCF.
	Channels []ChannelOCF
	// Opaque has a bit for each channel whose data is not packets, where another's is.
	Opaque uint64
	// SCID is the spacecraft of most frames. Frames counts its own, and DataFrames those not idle.
	SCID               uint16
	Frames, DataFrames int
	// Unrepaired says that what may be parity follows each frame, and does not check.
	Unrepaired bool
	// Doubts tell what the sample leaves open.
	Doubts []string

	bits       int // of evidence
	points     int // for packets
	coded      bool
	spareBytes int
	meanBytes  int
}

// HasPackets reports whether packets bear the layout out.
func (l *Layout) HasPackets() bool { return l.points > 0 }

type frame struct {
	framing.Header
	data []byte
}

// findLayout fails unless the records hang together as frames of a format.
func findLayout(format *framing.Format, records [][]byte, source origin, known Known) (Layout, bool) {
	records = records[:min(len(records), maxFrames)]
	l := Layout{Format: format, coded: source == decoded}
	frames := l.mainFrames(records)
	// Noise may have been recorded for frames, but not where a code has passed it.
	if len(frames) == 0 || len(frames) < min(len(records), 2) || 8*len(frames) < len(records) || l.coded && 3*len(frames) < len(records) {
		return l, false
	}
	var memory framing.Memory
	// Frames prove themselves by counts that go on, or a length that fits.
	proven := 0
	for i, f := range frames {
		bits := 0
		if earlier, ok := memory.Latest(f.Header); ok {
			bits = max(framing.Advance(f.Header, earlier), framing.Advance(f.Header, frames[i-1].Header), framing.Advance(earlier, f.Header))
		}
		if f.FrameBytes == len(f.data) && format.SelfDelimiting {
			bits += lengthBits
		}
		if format == framing.AOS && f.Channel == aos.IdleVCID && f.Count == 0 && f.data[5] == 0 { // fill need not be counted
			bits += lengthBits
		}
		if l.bits += bits; bits >= 6 {
			proven++
		}
		memory.Learn(f.Header)
	}
	if source != unchecked {
		l.bits += (len(frames) - 1) * lengthBits
	}
	if l.coded {
		l.bits += leastBits
	}
	if !format.SelfDelimiting {
		frames = l.cutToOneLength(frames, known)
	}
	l.Frames = len(frames)
	frames = l.findFECF(frames)
	for _, f := range frames {
		l.meanBytes += len(f.data)
	}
	l.meanBytes /= len(frames)
	l.findFHEC(frames)
	l.findFields(frames, known)
	l.bits += pointBits * l.points
	if len(records) == 1 && l.FECF != fecf.None && l.spareBytes == 0 {
		l.bits += leastBits / 2 // the input is nothing else
	}
	hangsTogether := 3*proven >= l.Frames || l.FECF != fecf.None || 2*l.points >= max(l.Frames, 12) || source != unchecked && 2*l.Frames > len(records)
	return l, hangsTogether && l.bits >= leastBits && l.bits >= leastBitsEach*len(records)
}

// mainFrames returns the frames of the spacecraft that has the most.
func (l *Layout) mainFrames(records [][]byte) (frames []frame) {
	counts := map[uint16]int{}
	for i, record := range records {
		if i == 64 && 8*counts[l.SCID] < i && len(frames) < i/2 { // save time on a format that it is not
			return nil
		}
		if h, ok := l.Format.Parse(record); ok && h.FrameBytes <= len(record) && (h.FrameBytes >= minFrameBytes || !l.Format.SelfDelimiting) {
			frames = append(frames, frame{h, record})
			if counts[h.SCID]++; counts[h.SCID] > counts[l.SCID] {
				l.SCID = h.SCID
			}
		}
	}
	frames = slices.DeleteFunc(frames, func(f frame) bool { return f.SCID != l.SCID })
	// One pattern over and over may be a code word, but is no evidence of frames.
	if n := len(frames); n >= 8 && frames[0].Channel != aos.IdleVCID && !l.Format.SelfDelimiting {
		if unlike := slices.CompactFunc(slices.Clone(frames), func(a, b frame) bool { return bytes.Equal(a.data, b.data) }); 4*len(unlike) <= n {
			return nil
		}
	}
	return frames
}

// commonest returns the value that most frames have, or the least of such.
func commonest(frames []frame, value func(frame) int) (best, count int) {
	counts := map[int]int{}
	for _, f := range frames {
		v := value(f)
		if counts[v]++; counts[v] > count || counts[v] == count && v < best {
			best, count = v, counts[v]
		}
	}
	return best, count
}

func (l *Layout) cutToOneLength(frames []frame, known Known) []frame {
	l.FrameBytes, _ = commonest(frames, func(f frame) int { return len(f.data) })
	frames = slices.DeleteFunc(frames, func(f frame) bool { return len(f.data) < l.FrameBytes })
	if known.FrameBytes > 0 && known.FrameBytes <= l.FrameBytes {
		l.shorten(known.FrameBytes)
	} else if l.Format == framing.TM {
		l.shorten(min(l.FrameBytes, tm.MaxFrameBytes))
	}
	for i := range frames {
		frames[i].data = frames[i].data[:l.FrameBytes]
	}
	return frames
}

func (l *Layout) shorten(frameBytes int) {
	l.FrameBytes, l.spareBytes = frameBytes, l.spareBytes+l.FrameBytes-frameBytes
}

// findFECF cuts frames to their length, and returns those that are good as far as it can tell.
func (l *Layout) findFECF(frames []frame) []frame {
	if l.Format.SelfDelimiting {
		l.spareBytes, _ = commonest(frames, func(f frame) int { return len(f.data) - f.FrameBytes })
		for i, f := range frames {
			frames[i].data = f.data[:f.FrameBytes]
		}
	} else if len(frames) > 1 {
		l.findEndByFECF(frames)
	}
	counts := map[fecf.Kind]int{}
	for _, f := range frames {
		counts[l.Format.FECFOf(f.data)]++
	}
	for _, kind := range []fecf.Kind{fecf.CRC16, fecf.CRC32} {
		if 8*counts[kind] >= len(frames) {
			l.FECF, l.bits = kind, l.bits+fecfBits*counts[kind]
		}
	}
	return slices.DeleteFunc(frames, func(f frame) bool { return !l.FECF.Check(f.data) })
}

// findEndByFECF takes the shortest length that checks, for zeros behind a FECF check too.
func (l *Layout) findEndByFECF(frames []frame) {
	const trials = 5
	// Idle frames may all be alike, and so prove no more than one does.
	var unlike [][]byte
	for i := range min(8*trials, len(frames)) {
		data := frames[i*len(frames)/min(8*trials, len(frames))].data
		if !slices.ContainsFunc(unlike, func(other []byte) bool { return bytes.HasPrefix(other, data[:minFrameBytes]) }) {
			unlike = append(unlike, data)
		}
	}
	if len(unlike) < 2 { // the counts stand still
		unlike = [][]byte{frames[0].data, frames[len(frames)/2].data, frames[len(frames)-1].data}
	}
	for length := max(minPeriod, l.FrameBytes-maxSpareBytes); length < l.FrameBytes; length++ {
		var passed [][]byte
		for i := range min(trials, len(unlike)) {
			if data := unlike[i*len(unlike)/min(trials, len(unlike))][:length]; fecf.CRC16.Check(data) {
				passed = append(passed, data)
			}
		}
		if len(slices.CompactFunc(passed, slices.Equal)) >= 2 {
			l.shorten(length)
			for i := range frames {
				frames[i].data = frames[i].data[:length]
			}
		}
	}
}

func (l *Layout) findFHEC(frames []frame) {
	var head [aos.HeaderBytes + aos.FHECBytes]byte
	if l.Format != framing.AOS || l.FrameBytes <= len(head) {
		return
	}
	passed := 0
	for _, f := range frames {
		copy(head[:], f.data)
		if corrected, ok := aos.CorrectHeader(head[:]); ok && !corrected {
			passed++
		}
	}
	l.FHEC = 2*passed > len(frames)
}

// doubtParity tells of bytes between a frame and the next marker.
func (l *Layout) doubtParity() {
	if l.Unrepaired = l.spareBytes >= minParityBytes && !l.Format.SelfDelimiting; l.Unrepaired {
		l.Doubts = append(l.Doubts, fmt.Sprintf("the %d bytes behind each frame fit no known code and are passed over: "+
			"if they are parity, it is wrong or the signal is too weak, and nothing has been repaired", l.spareBytes))
	}
}
