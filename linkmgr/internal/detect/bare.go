package detect

import (
	"bytes"
	"cmp"
	"slices"
	"sync"

	"spacegw/encap"
	"spacegw/encap/coding"
	"spacegw/encap/fecf"
	"spacegw/encap/packet"
	"spacegw/encap/tm"
	"spacegw/linkmgr/internal/framing"
)

const (
	minPeriod = 16
	// anchorBytes hold the start of a frame or two, unless frames are unusually long.
	anchorBytes = 2560
	// splitBytes of a sample are cut into frames, for each candidate.
	splitBytes = 384 << 10
	// A candidate is followed for so many frames, and at least so many bytes.
	runFrames, runBytes = 12, 16 << 10
	// So many candidates are tried of those whose counts advance, and of those whose counts stand still.
	maxAdvancing, maxStanding = 24, 48
	// maxWork bounds the headers that are compared for one stretch, since repetitive data fits everywhere.
	maxWork   = 400_000
	maxChains = 8
	// They are tried on so many frames, and so many of them then on the whole sample.
	trialFrames, maxLikeliest = 96, 3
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
				readings = append(readings, g.readBlocks(s, known)...)
			}
		}
	}
	return best(readings)
}

// likeliest returns the few grids that do best on the frames that follow their start without a slip.
func likeliest(grids []grid, data []byte, known Known) []grid {
	for i := range grids {
		g := &grids[i]
		var records [][]byte
		first, _ := g.headerAt(data, g.start)
		for at, misses := g.start, 0; at+g.period <= len(data) && len(records) < trialFrames && misses < 3; at += g.period {
			if h, ok := g.headerAt(data, at); ok && h.SCID == first.SCID {
				records, misses = append(records, data[at:][:g.period]), 0
			} else {
				misses++
			}
		}
		l, ok := findLayout(g.format, records, unchecked, known)
		// The right grid explains the most bytes, where small packets fit a short one too.
		if g.advance = l.bits * min(len(records)*g.period, runBytes) / runBytes; !ok && len(grids) > maxLikeliest {
			g.advance /= 16
		}
	}
	slices.SortStableFunc(grids, func(a, b grid) int { return cmp.Compare(b.advance, a.advance) })
	for i, g := range grids {
		if i == maxLikeliest || 4*g.advance <= grids[0].advance {
			return grids[:i]
		}
	}
	return grids
}

// A grid is headers that recur at one distance.
type grid struct {
	format        *framing.Format
	mask          []byte // or nil
	start, period int
	// advance is the mean evidence of the counts, in 1/16 bits a frame.
	advance int
}

func (g *grid) headerAt(data []byte, at int) (framing.Header, bool) {
	if g.mask == nil || at+framing.HeadBytes > len(data) {
		return g.format.Parse(data[min(at, len(data)):])
	}
	var head [framing.HeadBytes]byte
	for i := range head {
		head[i] = data[at+i] ^ g.mask[i]
	}
	return g.format.Parse(head[:])
}

// findGrids tries each byte of some stretches of data as the start of a header.
func findGrids(data []byte, format *framing.Format, mask []byte, known Known) []grid {
	var advancing, earliest, standing []grid
	data = slices.Clip(data)
	for _, from := range slices.Compact([]int{0, anchorBytes, len(data) / 2 / anchorBytes * anchorBytes, max(0, len(data)-runBytes) / anchorBytes * anchorBytes}) {
		for start, work := from, 0; start < min(from+anchorBytes, len(data)) && work < maxWork; start++ {
			if head := data[start:min(start+6, len(data))]; bytes.Count(head, head[:1]) == len(head) {
				continue // padding, whatever a mask makes of it
			}
			g := grid{format: format, mask: mask, start: start}
			first, ok := g.headerAt(data, start)
			longest := tm.MaxFrameBytes + maxSpareBytes
			if format == framing.AOS {
				longest = map[bool]int{false: 4 * tm.MaxFrameBytes, true: coding.MaxFrameBytes}[start <= maxHeaderBytes] + maxSpareBytes
			}
			next := data[start:min(len(data), start+max(longest, known.FrameBytes)+1)]
			for found, before := 0, work; ok && found < 2 && work-before < maxWork/64 && g.seek(next); {
				same := g.follow(data, first)
				work += 4 + same
				isNew := func(known []grid) bool {
					return !slices.ContainsFunc(known, func(k grid) bool { return k.period == g.period && (start-k.start)%k.period == 0 })
				}
				switch {
				case g.advance > 0 && same > 0:
					if found++; isNew(advancing) {
						advancing = append(advancing, g)
						slices.SortStableFunc(advancing, func(a, b grid) int { return cmp.Compare(b.advance, a.advance) })
						// Counters in the packets may outdo the frames', but most files begin with a frame.
						if start <= maxHeaderBytes && len(earliest) < maxAdvancing {
							earliest = append(earliest, g)
						}
						advancing = advancing[:min(len(advancing), maxAdvancing)]
					}
				case same >= runFrames/2 && format == framing.AOS:
					if found += 2; len(standing) < maxStanding && isNew(standing) {
						standing = append(standing, g)
					}
				}
			}
		}
	}
	earliest = slices.DeleteFunc(earliest, func(g grid) bool {
		return slices.ContainsFunc(advancing, func(k grid) bool { return k.start == g.start && k.period == g.period })
	})
	return slices.Concat(advancing, earliest, standing)
}

// seek moves the period on to the next place in data that may be the header after its first.
func (g *grid) seek(data []byte) bool {
	for g.period = max(g.period+1, minPeriod); g.period < len(data); g.period++ {
		i := bytes.IndexByte(data[g.period:], data[0])
		if g.period += i; i < 0 {
			break
		}
		next := data[g.period:cap(data)]
		if len(next) < 4 || (next[1]^data[1])&0xC0 != 0 {
			continue
		}
		// The header after it, or else the one after that, must begin alike too.
		if rest := data[:cap(data)]; 3*g.period < len(rest) && rest[2*g.period] != data[0] && rest[3*g.period] != data[0] {
			continue
		}
		// TM has two counts, of which one must move.
		if g.format != framing.TM || g.mask != nil && (next[2]^data[2]|next[3]^data[3])&1 == 1 ||
			g.mask == nil && (next[2]-data[2]-1 < 4 || next[1] == data[1] && next[3]-data[3] == 1) {
			return true
		}
	}
	return false
}

// follow sets advance, and returns how many headers of the first one's spacecraft follow it.
func (g *grid) follow(data []byte, first framing.Header) (same int) {
	var latest [64]framing.Header
	latest[first.Channel] = first
	frames, bits, previous := min(max(runFrames, runBytes/g.period), (len(data)-g.start-1)/g.period), 0, first
	for i := 1; i <= frames && i-same <= 2+i/4; i++ {
		if h, ok := g.headerAt(data, g.start+i*g.period); ok && h.SCID == first.SCID {
			bits += max(framing.Advance(h, previous), framing.Advance(h, latest[h.Channel]))
			latest[h.Channel], previous, same = h, h, same+1
		}
	}
	if g.advance = 0; same >= min(frames, 3) && bits >= 2*same && (same > 1 || g.mask == nil && g.start <= maxHeaderBytes) {
		g.advance = 16 * bits / max(frames, 3)
	}
	return same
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

// PacketLength is framing.Stream's Length for space packets.
func PacketLength(prefix []byte) int {
	length, err := packet.Length(prefix)
	switch {
	case len(prefix) > 0 && !packet.IsSpace(prefix):
		return -1
	case len(prefix) < packet.SpaceHeaderBytes:
		return 0
	case err != nil:
		return -1
	}
	return length
}

// isPackets reports whether data is space packets back to back, whose counts advance.
func isPackets(data []byte) bool {
	counts, packets, repeats, advances := map[packet.APID]uint16{}, 0, 0, 0
	for ; len(data) >= packet.SpaceHeaderBytes && packets < maxFrames; packets++ {
		length := PacketLength(data)
		if length < 0 {
			return false
		}
		h, _ := packet.ParseSpaceHeader(data)
		if last, ok := counts[h.APID]; ok && h.APID != packet.IdleAPID {
			if repeats++; (h.Count-last)&0x3FFF == 1 {
				advances++
			}
		}
		counts[h.APID], data = h.Count, data[min(length, len(data)):]
	}
	return advances >= 2 && 2*advances > repeats || packets >= 16 && repeats > 0 && advances > 0
}
