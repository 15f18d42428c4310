package detect

import (
	"slices"
	"sync"

	"spacegw/encap"
	"spacegw/encap/coding"
	"spacegw/encap/fecf"
	"spacegw/encap/tm"
	"spacegw/linkmgr/internal/framing"
)

const (
	minPeriod = 16
	// splitBytes of a sample are cut into frames, for each candidate.
	splitBytes = 384 << 10
	maxChains  = 8
)

// masks are what the randomizers of telemetry add to a header.
var masks = sync.OnceValue(func() (masks [][]byte) {
	for _, name := range []coding.Randomizer{coding.TM255, coding.TM131071} {
		chain, _ := coding.New(coding.Config{FrameBytes: framing.HeadBytes, NoMarker: true, Randomize: true, Randomizer: name}) // it is valid
		masks = append(masks, chain.NewEncoder().AppendLine(nil, make([]byte, framing.HeadBytes)))
	}
	return masks
})

// findBare takes the sample for frames, or code blocks, that lie back to back.
func findBare(s Sample, known Known) (readings []Reading) {
	for _, format := range framing.Formats {
		if format.SelfDelimiting {
			readings = append(readings, findChain(s, format, known)...)
			continue
		}
		for _, g := range likeliest(findGrids(s.Bytes, format, nil, known), s.Bytes, known) {
			readings = append(readings, g.readFrames(s, known)...)
		}
	}
	if len(readings) == 0 && s.Offset == 0 && len(s.Bytes) <= tm.MaxFrameBytes { // a single frame
		for _, format := range []*framing.Format{framing.AOS, framing.TM} {
			readings = append(readings, grid{format: format, period: len(s.Bytes)}.readFrames(s, known)...)
		}
	}
	readings = best(readings)
	if len(readings) > 0 && readings[0].Layout.points > 0 {
		return readings
	}
	for _, mask := range masks() {
		for _, format := range []*framing.Format{framing.AOS, framing.TM} {
			grids := findGrids(s.Bytes, format, mask, known)
			for _, g := range grids[:min(len(grids), 2)] {
				g.refine(s.Bytes)
				readings = append(readings, g.readBlocks(s, known)...)
			}
		}
	}
	return best(readings)
}

// split cuts some of the sample from a frame's start on.
func split(data []byte, stream framing.Stream) (records [][]byte, syncLosses int) {
	stream.Recorded = true
	splitter := framing.NewSplitter(stream)
	keep := func(f encap.Frame) { records = append(records, data[f.StartBit/8:][:len(f.Data)]) }
	splitter.Decode(data[:min(len(data), splitBytes)], keep)
	splitter.Flush(keep)
	return records, int(splitter.Stats().SyncLosses)
}

// records returns the frames, each with the bytes up to the next.
func (g grid) records(data []byte) [][]byte {
	records, _ := split(data[g.start:], framing.Stream{Format: g.format, Mask: g.mask, Length: func(prefix []byte) int {
		if _, ok := g.format.Parse(prefix); !ok && len(prefix) >= framing.HeadBytes {
			return -1
		}
		return g.period
	}})
	return records
}

// form shares the bytes between two frames out. What comes before the input's first is a header.
func (g grid) form(s Sample, spareBytes int) Form {
	first, _ := g.headerAt(s.Bytes, g.start)
	f := Form{Bare: true, SCID: first.SCID, Period: g.period, Phase: int((s.Offset + int64(g.start)) % int64(g.period)), Mask: string(g.mask)}
	if f.Phase <= spareBytes {
		f.HeaderBytes, f.Phase = f.Phase, 0
	}
	f.TrailerBytes = spareBytes - f.HeaderBytes
	return f
}

func (g grid) readFrames(s Sample, known Known) []Reading {
	records := g.records(s.Bytes)
	readings := readingsOf(records, unchecked, known, g.format)
	for i := range readings {
		l := &readings[i].Layout
		// Four bytes before each frame are no OCF of the one before it.
		if header := g.form(s, l.spareBytes+ocfBytes).HeaderBytes; l.OCF && l.FECF == 0 && header > l.spareBytes {
			l.OCF, l.FrameBytes, l.spareBytes = false, l.FrameBytes-ocfBytes, l.spareBytes+ocfBytes
			readings[i].Settings = l.Settings()
		}
		if readings[i].Form = g.form(s, l.spareBytes); readings[i].Form.TrailerBytes >= minParityBytes {
			readings = append(g.readBlocks(s, known), readings...)
			break
		}
	}
	return readings
}

func (g grid) readBlocks(s Sample, known Known) []Reading {
	readings, blockBytes := readBlocks(g.records(s.Bytes), known)
	for i := range readings {
		format := readings[i].Form.Symbols
		readings[i].Form = g.form(s, max(0, g.period-blockBytes[i]))
		readings[i].Form.Symbols = format
	}
	return slices.DeleteFunc(readings, func(r Reading) bool { return r.Layout.Format != g.format })
}

// findChain looks for frames that give their own length, with one gap between them.
func findChain(s Sample, format *framing.Format, known Known) []Reading {
	data, tries := s.Bytes, 0
	length := func(prefix []byte) int {
		if h, ok := format.Parse(prefix); ok && h.FrameBytes > 0 {
			return h.FrameBytes
		} else if len(prefix) < framing.HeadBytes {
			return 0
		}
		return -1
	}
	for start := 0; start < min(len(data), 4*anchorBytes) && tries < maxChains; start++ {
		first, ok := format.Parse(data[start:])
		for gap := 0; ok && first.FrameBytes > 0 && gap <= maxHeaderBytes; gap++ {
			// The gap is a header like the one before the first frame, or a short trailer, or both.
			if gap > 0 && start > maxHeaderBytes || gap > start+maxHeaderBytes/4 {
				break
			}
			frames, at := 1, start+first.FrameBytes+gap
			for ; frames < 4 && at < len(data); frames++ {
				h, ok := format.Parse(data[at:])
				if !ok || h.SCID != first.SCID || h.FrameBytes == 0 {
					break
				}
				at += h.FrameBytes + gap
			}
			if frames < 4 && (at != len(data)+start || gap != start) {
				continue
			}
			tries++
			records, losses := split(data[start:], framing.Stream{Format: format, Length: length, TrailerBytes: gap})
			readings := readingsOf(records, unchecked, known, format)
			// That each fits its length proves nothing here, but that the next follows does.
			if len(readings) > 0 && 8*losses <= len(records) && (format != framing.TC || readings[0].Layout.FECF != fecf.None || readings[0].Layout.HasPackets()) {
				readings[0].Form = Form{Bare: true, HeaderBytes: min(start, gap), TrailerBytes: gap - min(start, gap)}
				return readings
			}
		}
	}
	return nil
}
