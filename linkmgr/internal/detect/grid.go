package detect

import (
	"bytes"
	"cmp"
	"slices"

	"spacegw/encap/coding"
	"spacegw/encap/tm"
	"spacegw/linkmgr/internal/framing"
)

const (
	// Headers are sought in so many stretches of a sample. Each holds the start of a frame
	// or two, unless frames are unusually long.
	stretches, anchorBytes = 8, 2560
	// Until a candidate is worth goodWorth, they follow one another for so many bytes.
	denseBytes, goodWorth = 48 << 10, 64
	// A candidate is followed for so many frames, and at least so many bytes.
	runFrames, runBytes = 16, 16 << 10
	// So many candidates are kept of each kind.
	maxCandidates = 24
	// maxWork bounds the headers that are compared for one stretch, since repetitive data fits everywhere.
	maxWork = 200_000
	// Candidates are tried on so many frames, and so many of them then on the whole sample.
	trialFrames, maxLikeliest = 96, 3
	// maxSkipped frames in a row may be noise.
	maxSkipped = 8
)

// A grid is headers that recur at one distance.
type grid struct {
	format        *framing.Format
	mask          []byte // or nil
	start, period int
	// worth ranks grids. At first it is the mean evidence of the counts, in 1/16 bits a frame.
	worth int
}

func byWorth(a, b grid) int { return cmp.Compare(b.worth, a.worth) }

func (g *grid) same(other grid) bool {
	return g.period == other.period && (g.start-other.start)%g.period == 0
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

// gridSearch keeps the candidates whose counts advance best. Counters in the packets may
// outdo the frames' own, and those may jump or stand still, so it keeps the first ones too.
type gridSearch struct {
	data                          []byte
	advancing, earliest, standing []grid
	work                          int
}

// findGrids tries each byte of some stretches of data as the start of a header.
func findGrids(data []byte, format *framing.Format, mask []byte, known Known) []grid {
	s := gridSearch{data: slices.Clip(data)}
	step := max(anchorBytes, (len(data)-runBytes)/(stretches-1))
	for from := 0; from < len(data) && (mask == nil || len(s.advancing) == 0); from += step {
		s.work = 0
		for start := from; start < min(from+anchorBytes, len(data)) && s.work < maxWork; start++ {
			s.tryStart(grid{format: format, mask: mask, start: start}, known)
		}
		// Where most frames are noise, few stretches have two good ones in reach.
		if mask == nil && from < denseBytes && (len(s.advancing) == 0 || s.advancing[0].worth < goodWorth) {
			from += anchorBytes - step
		}
	}
	return slices.Concat(s.advancing, s.earliest, s.standing)
}

func (s *gridSearch) tryStart(g grid, known Known) {
	first, ok := g.headerAt(s.data, g.start)
	// Padding is no header, whatever a mask makes of it.
	if head := s.data[g.start:min(g.start+6, len(s.data))]; !ok || bytes.Count(head, head[:1]) == len(head) {
		return
	}
	early, longest := g.start <= maxHeaderBytes, tm.MaxFrameBytes
	if g.format == framing.AOS {
		longest = map[bool]int{false: 4 * tm.MaxFrameBytes, true: coding.MaxFrameBytes}[early]
	}
	reach := s.data[g.start:min(len(s.data), g.start+max(longest, known.FrameBytes)+maxSpareBytes+1)]
	keep := func(list []grid) []grid {
		if len(list) < maxCandidates && !slices.ContainsFunc(list, g.same) {
			return append(list, g)
		}
		return list
	}
	for found, before := 0, s.work; found < 2 && s.work-before < maxWork/32 && g.seek(reach); {
		same := g.follow(s.data, first)
		switch s.work += 4 + same; {
		case g.worth > 0:
			if found++; early {
				s.earliest = keep(s.earliest)
			}
			if n := len(s.advancing); n == maxCandidates && s.advancing[n-1].worth < g.worth && !slices.ContainsFunc(s.advancing, g.same) {
				s.advancing = s.advancing[:n-1]
			}
			s.advancing = keep(s.advancing)
			slices.SortStableFunc(s.advancing, byWorth)
		case same >= runFrames/2 && (g.format == framing.AOS || g.start == 0):
			s.standing, found = keep(s.standing), found+2
		}
	}
}

// seek moves the period on to the next place in data that may be the header after its first.
func (g *grid) seek(data []byte) bool {
	rest := data[:cap(data)]
	for g.period = max(g.period+1, minPeriod); g.period < len(data); g.period++ {
		i := bytes.IndexByte(data[g.period:], data[0])
		if g.period += i; i < 0 {
			break
		}
		next := rest[g.period:]
		if len(next) < 5 || (next[1]^data[1])&0xC0 != 0 || g.format == framing.TM && !g.mayFollow(data, next) {
			continue
		}
		// One of the next few must begin alike too.
		for at := 2 * g.period; at < maxSkipped*g.period; at += g.period {
			if at >= len(rest) || rest[at] == data[0] {
				return true
			}
		}
	}
	return false
}

// mayFollow is a quick test for TM, whose first bytes are too like zeros: one of its two counts
// must move a little. At a sample's start it is enough that the flags stay.
func (g *grid) mayFollow(first, next []byte) bool {
	switch {
	case (first[1]^next[1])&0xF0 != 0:
		return false
	case g.mask != nil:
		return (next[2]^first[2]|next[3]^first[3])&1 == 1
	}
	return next[2]-first[2]-1 < maxSkipped || next[1] == first[1] && next[3]-first[3] == 1 || g.start == 0 && (first[4]^next[4])&0xF8 == 0
}

// follow sets worth, and returns how many headers of the first one's spacecraft follow it.
func (g *grid) follow(data []byte, first framing.Header) (same int) {
	var latest [64]framing.Header
	latest[first.Channel] = first
	frames, bits, previous := min(max(runFrames, runBytes/g.period), (len(data)-g.start-1)/g.period), 0, first
	for i := 1; i <= frames && i-same <= maxSkipped+i/2; i++ {
		if h, ok := g.headerAt(data, g.start+i*g.period); ok && h.SCID == first.SCID {
			bits += max(framing.Advance(h, previous), framing.Advance(h, latest[h.Channel]))
			latest[h.Channel], previous, same = h, h, same+1
		}
	}
	if g.worth = 0; same >= min(frames, 3) && bits >= 2*same && (same > 1 || g.mask == nil && g.start <= maxHeaderBytes) {
		g.worth = 16 * bits / max(frames, 3)
	}
	return same
}

// run returns the frames of one spacecraft that follow the grid's start without a slip.
func (g *grid) run(data []byte) (records [][]byte) {
	first, _ := g.headerAt(data, g.start)
	for at, misses := g.start, 0; at+g.period <= len(data) && len(records) < trialFrames && misses < 2*maxSkipped; at += g.period {
		if h, ok := g.headerAt(data, at); ok && h.SCID == first.SCID {
			records, misses = append(records, data[at:][:g.period]), 0
		} else {
			misses++
		}
	}
	return records
}

// refine divides the period, if headers lie between the grid's own: it may have been found across frames of noise.
func (g *grid) refine(data []byte) {
	for parts := maxSkipped; parts > 1; parts-- {
		if finer := (grid{g.format, g.mask, g.start, g.period / parts, g.worth}); g.period%parts == 0 && finer.period >= minPeriod {
			var seen [maxSkipped]int
			records := finer.run(data)
			for _, record := range records {
				seen[(cap(records[0])-cap(record))/finer.period%parts]++
			}
			// Each place between must have its share.
			if least := slices.Min(seen[:parts]); least > 0 && 6*parts*least >= len(records) && len(records) >= 2*parts {
				*g = finer
				return
			}
		}
	}
}

// likeliest returns the few grids that do best on the frames that follow their start.
func likeliest(candidates []grid, data []byte, known Known) (grids []grid) {
	for _, g := range candidates {
		if g.refine(data); slices.ContainsFunc(grids, g.same) {
			continue
		}
		records := g.run(data)
		l, ok := findLayout(g.format, records, unchecked, known)
		// The right grid explains the most bytes, where small packets fit a short one too.
		if g.worth = l.bits * min(len(records)*g.period, runBytes) / runBytes; !ok {
			g.worth /= 16
		}
		grids = append(grids, g)
	}
	slices.SortStableFunc(grids, byWorth)
	for i, g := range grids {
		if i == maxLikeliest || 4*g.worth <= grids[0].worth {
			return grids[:i]
		}
	}
	return grids
}
