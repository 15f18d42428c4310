package coding

import (
	"bytes"
	"cmp"
	"slices"

	"spacegw/encap/internal/framesync"
)

const (
	// Each rate of the convolutional code is tried on so many parts of a sample, of so many symbols.
	probes, probeSymbols = 3, 40 << 10
	// detectSymbols are then decoded at a rate that has shown a marker.
	detectSymbols = 4 << 20
	// Fewer than leastSymbols cannot hold a frame behind a convolutional code.
	leastSymbols = 512
	// maxUnits are taken from a sample.
	maxUnits = 512
	// clearMarkers are more than chance puts in a sample, and end the search.
	clearMarkers = 3
	// A convolutional code makes a few of any pattern that recurs, so its search ends later.
	manyMarkers = 16
)

// A Finding is one way to read a sample of a line.
type Finding struct {
	// Config has the stages. Its FrameBytes is what lies between two markers once it is
	// decoded, or 0 if their distance varies.
	Config Config
	// MarkerBytes is the commonest distance from one marker to the next, or 0 if there is only one.
	MarkerBytes int
	// Data is what follows each marker, decoded, without those that did not decode.
	// With independent blocks it is what follows the markers inside them.
	Data [][]byte
}

// Detect works out the coding of a sample, which is bits or else int8 symbols. It looks for
// the usual markers, and for marker if that is not empty. The findings differ only in what
// the line cannot show, such as the randomizer: their Data must decide. Those with a block code come first.
// There are none if the sample has no markers.
func Detect(sample []byte, soft bool, marker []byte) []Finding {
	m := findMarkers(sample, soft, marker)
	if len(m.units) == 0 {
		return nil
	}
	base := Config{NRZM: m.form.nrzm, Convolutional: m.form.rate != "", ConvolutionalRate: m.form.rate, Marker: m.marker}
	configs := m.findReedSolomon(base)
	if len(configs) == 0 && m.form.rate == "" && !m.form.nrzm {
		configs = m.findLDPC(base)
	}
	// A code may pass only the fill of an uncoded line, so that is a finding in any case.
	var findings []Finding
	for _, config := range append(configs, withEachRandomizer(base)...) {
		findings = append(findings, m.read(config)...)
	}
	return findings
}

func withEachRandomizer(c Config) []Config {
	configs := []Config{c}
	for _, name := range []Randomizer{TM255, TM131071, TC255} {
		c.Randomize, c.Randomizer = true, name
		configs = append(configs, c)
	}
	return configs
}

// marked is a sample, cut at its markers.
type marked struct {
	form   lineForm
	marker []byte
	units  []received // each up to the next marker, or the sample's end
	// spacing is the commonest length of a unit, or 0; steady says that most have it.
	spacing int
	steady  bool
}

func findMarkers(sample []byte, soft bool, own []byte) (best marked) {
	markers := [][]byte{[]byte(codeMarker), []byte(attachedMarker)}
	if len(own) > 0 && string(own) != codeMarker && string(own) != attachedMarker {
		markers = slices.Insert(markers, 0, own)
	}
	symbolsPerByte := map[bool]int{false: 8, true: 1}[soft]
	probe, probeBytes := sample, probeSymbols/symbolsPerByte
	if len(sample) > probes*probeBytes {
		probe = nil
		for i := range probes {
			probe = append(probe, sample[(len(sample)-probeBytes)*i/(probes-1):][:probeBytes]...)
		}
	}
	for _, rate := range append([]CodeRate{""}, codeRates...) {
		form, whole := lineForm{soft: soft, rate: rate}, sample
		if rate != "" {
			whole = sample[:min(len(sample), detectSymbols/symbolsPerByte)]
			if len(probe) < len(sample) && len(findMarkersAs(probe, form, markers).units) == 0 {
				continue
			}
		}
		if m := findMarkersAs(whole, form, markers); len(m.units) > len(best.units) {
			best = m.withSymbols(whole)
		}
		if len(best.units) >= manyMarkers || len(sample)*symbolsPerByte < leastSymbols {
			break
		}
	}
	return best
}

// findMarkersAs tries each marker, with NRZ-M and without.
func findMarkersAs(sample []byte, form lineForm, markers [][]byte) (best marked) {
	bits := recoverBits(sample, form)
	for _, form.nrzm = range []bool{false, true} {
		if form.nrzm {
			bits = recoverBits(bits, lineForm{nrzm: true})
		}
		for _, marker := range markers {
			if m := cutAtMarkers(bits, marker); len(m.units) > len(best.units) {
				best, best.form = m, form
			}
			if len(best.units) >= clearMarkers {
				return best
			}
		}
	}
	return best
}

func recoverBits(sample []byte, form lineForm) (bits []byte) {
	if form == (lineForm{}) {
		return sample
	}
	r := newBitRecovery(form, func(more []byte) { bits = append(bits, more...) })
	r.feed(sample)
	r.flush()
	return bits
}

// cutAtMarkers leaves each unit's start in its startBit.
func cutAtMarkers(bits, marker []byte) marked {
	var found []framesync.Candidate
	framing := framesync.Config{Marker: marker, FrameBytes: 1, SearchErrors: len(marker) / 4}
	if len(marker) == MaxMarkerBytes {
		framing.SearchErrors = longMarkerErrors
	}
	sync := framesync.New(framing)
	for piece := range slices.Chunk(bits, 16<<10) {
		if len(found) <= maxUnits {
			sync.Feed(piece, func(c framesync.Candidate) framesync.Verdict {
				found = append(found, c)
				return framesync.Good
			})
		}
	}
	m, lengths := marked{marker: marker}, map[int]int{}
	for i, c := range found[:min(len(found), maxUnits)] {
		start, end := c.StartBit+8*int64(len(marker)), 8*int64(len(bits))
		if i+1 < len(found) {
			end = found[i+1].StartBit
			lengths[int(end-start)/8]++
		}
		unit := make([]byte, min(max(end-start, 0)/8, 2*MaxFrameBytes))
		framesync.Realign(unit, bits[start/8:], uint(start%8), c.Inverted)
		m.units = append(m.units, received{bits: unit, inverted: c.Inverted, startBit: start})
	}
	for length, n := range lengths {
		if cmp.Or(n-lengths[m.spacing], m.spacing-length) > 0 || m.spacing == 0 {
			m.spacing = length
		}
	}
	m.steady = m.spacing > 0 && 2*lengths[m.spacing] >= len(m.units)-1
	if len(m.units) == 1 {
		m.spacing, m.steady = len(m.units[0].bits), true
	}
	return m
}

// withSymbols gives the units their soft symbols, where a block code could use them.
func (m marked) withSymbols(sample []byte) marked {
	for i := range m.units {
		if u := &m.units[i]; m.form == (lineForm{soft: true}) {
			u.bits = u.bits[:min(len(u.bits), max(0, len(sample)-int(u.startBit))/8)]
			u.symbols = sample[min(int(u.startBit), len(sample)):][:8*len(u.bits)]
		}
	}
	return m
}

// read decodes the units with a configuration whose block code is known.
func (m *marked) read(config Config) []Finding {
	for _, unit := range m.units {
		config.FrameBytes = max(config.FrameBytes, min(len(unit.bits), MaxFrameBytes), 1)
	}
	chain, err := New(config)
	if err != nil {
		return nil
	}
	f := Finding{Config: config}
	if f.Config.FrameBytes = 0; len(m.units) > 1 {
		f.MarkerBytes = len(m.marker) + m.spacing
	}
	blocks := m.spacing / chain.blockLineBytes
	if m.steady {
		f.Config.FrameBytes = blocks * chain.blockDataBytes
	}
	var code blockCode
	if chain.newCode != nil {
		code = chain.newCode()
	}
	for _, unit := range m.units {
		if data := chain.decodeBlocks(code, unit); len(data) > 0 {
			f.Data = append(f.Data, data)
		}
	}
	inner := cutAtMarkers(bytes.Join(f.Data, nil), []byte(attachedMarker))
	if !config.Coded() || string(m.marker) != codeMarker || len(inner.units) == 0 || blocks > MaxBlocksPerMarker {
		return []Finding{f}
	}
	independent := Finding{Config: config, MarkerBytes: f.MarkerBytes}
	independent.Config.Blocks, independent.Config.BlocksPerMarker, independent.Config.Marker = Independent, blocks, nil
	if independent.Config.FrameBytes = 0; inner.steady {
		independent.Config.FrameBytes = inner.spacing
	}
	for _, unit := range inner.units {
		independent.Data = append(independent.Data, unit.bits)
	}
	return []Finding{independent, f}
}

// decodeBlocks returns the data of a unit's blocks, up to the first that is beyond repair.
func (c *Chain) decodeBlocks(code blockCode, unit received) []byte {
	unit.bits = unit.bits[:min(len(unit.bits), len(c.mask))]
	if c.config.Randomize {
		unit.mask = c.mask
	}
	data := make([]byte, len(unit.bits))
	if code == nil {
		return unit.copyTo(data)
	}
	n := 0
	for at := 0; at+c.blockLineBytes <= len(data) && code.decode(data[n:], unit.part(at, c.blockLineBytes)) != framesync.Bad; at += c.blockLineBytes {
		n += c.blockDataBytes
	}
	return data[:n]
}
