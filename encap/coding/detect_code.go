package coding

import (
	"bytes"
	"maps"
	"math"
	"slices"

	"spacegw/encap/internal/rs"
)

const (
	// trialUnits are enough to try a code on.
	trialUnits = 6
	// maxGapBytes may lie between a shortened block and the next marker, as a recorder's header does.
	maxGapBytes = 80
)

// trials returns some units from all over the sample.
func (m *marked) trials() (units []received) {
	for i := range min(trialUnits, len(m.units)) {
		units = append(units, m.units[i*len(m.units)/min(trialUnits, len(m.units))])
	}
	return units
}

// blockLengths returns the lengths that a block could have: first the likely ones.
func (m *marked) blockLengths() (likely, others []int) {
	for blocks := 1; blocks <= MaxBlocksPerMarker; blocks++ {
		if m.spacing%blocks == 0 {
			likely = append(likely, m.spacing/blocks)
		}
	}
	for interleave := 1; interleave <= MaxRSInterleave; interleave++ {
		likely = append(likely, interleave*rs.WordBytes)
	}
	for gap := 1; gap <= maxGapBytes && m.steady; gap++ {
		others = append(others, m.spacing-gap)
	}
	return likely, others
}

// findReedSolomon returns the code that needs the fewest repairs, with each randomizer
// that fits. A word that is taken too long or too short may still be within the code's
// reach, and the randomizer's sequence may itself be a code word.
func (m *marked) findReedSolomon(base Config) []Config {
	search := rsSearch{units: m.trials(), leastCost: math.MaxInt}
	for _, c := range withEachRandomizer(base) {
		mask := make([]byte, rs.WordBytes*MaxRSInterleave)
		if c.Randomize {
			mask = randomizerMask(c.Randomizer, rs.WordBytes*MaxRSInterleave, 1)
		}
		search.variants, search.masks = append(search.variants, rsVariant{c, mask}), append(search.masks, mask)
	}
	likely, others := m.blockLengths()
	for _, length := range likely {
		search.tryLength(length)
	}
	if len(search.best) == 0 || search.leastCost >= len(search.units) {
		search.variants = search.variants[:2] // the usual ones
		for _, length := range others {
			search.tryLength(length)
		}
	}
	return search.best
}

type rsSearch struct {
	units     []received
	variants  []rsVariant
	masks     [][]byte // of every randomizer, and of none
	best      []Config
	leastCost int
}

type rsVariant struct {
	Config
	mask []byte
}

func (s *rsSearch) tryLength(blockBytes int) {
	for interleave := 1; interleave <= MaxRSInterleave; interleave++ {
		wordBytes := blockBytes / interleave
		if blockBytes%interleave != 0 || wordBytes > rs.WordBytes {
			continue
		}
		// Every word of the stronger code is one of the weaker, too, so that goes first.
		for _, parity := range []int{rsParityBytes, rsParityBytes / 2} {
			for _, basis := range []Basis{Dual, Conventional} {
				for _, v := range s.variants {
					v.RSInterleave, v.RSParityBytes, v.RSBasis, v.RSDataBytes = interleave, parity, basis, wordBytes-parity
					if v.RSDataBytes > 0 {
						s.try(v)
					}
				}
			}
		}
	}
}

// try decodes the first code word of each unit.
func (s *rsSearch) try(v rsVariant) {
	code, _ := newReedSolomon(1, v.RSParityBytes, v.RSBasis) // these are all valid
	var buffer [rs.WordBytes]byte
	word := buffer[:v.RSDataBytes+v.RSParityBytes]
	cost, passed := 0, 0
	for i, unit := range s.units {
		repairs, ok := 0, len(unit.bits) >= v.RSInterleave*len(word) && (passed > 0 || i < trialUnits/2)
		for column := 0; ok && column < len(word); column++ {
			word[column] = unit.bits[column*v.RSInterleave] ^ v.mask[column*v.RSInterleave]
		}
		if ok {
			repairs, ok = code.Decode(word)
		}
		// Noise passes the weaker code at the limit of its reach, and fill passes any.
		if ok && (v.RSParityBytes == rsParityBytes || repairs < v.RSParityBytes/2-1) && !s.isFill(word, v) {
			cost, passed = cost+repairs, passed+1
		} else {
			cost += rsParityBytes
		}
	}
	switch {
	case passed == 0 || cost > s.leastCost:
	case cost < s.leastCost:
		s.best, s.leastCost = []Config{v.Config}, cost
	case v.RSParityBytes >= s.best[0].RSParityBytes && !slices.ContainsFunc(s.best, v.sameCode):
		s.best = append(s.best, v.Config)
	}
}

func (v rsVariant) sameCode(c Config) bool {
	return c.RSInterleave == v.RSInterleave && c.RSDataBytes == v.RSDataBytes && c.RSBasis == v.RSBasis && c.Randomizer == v.Randomizer
}

// isFill reports whether a decoded word was constant on the line, or just a randomizer's sequence.
func (s *rsSearch) isFill(word []byte, v rsVariant) bool {
	return slices.ContainsFunc(s.masks, func(mask []byte) bool {
		bare := func(column int) byte {
			return word[column] ^ v.mask[column*v.RSInterleave] ^ mask[column*v.RSInterleave]
		}
		for column := range word {
			if bare(column) != bare(0) {
				return false
			}
		}
		return true
	})
}

// findLDPC returns the code and randomizer with which the most data decodes.
func (m *marked) findLDPC(base Config) (best []Config) {
	most := 0
	for _, name := range slices.Sorted(maps.Keys(ldpcCodes)) {
		if string(m.marker) != codeMarker && m.spacing%ldpcCodes[name].WordBytes() != 0 {
			continue
		}
		base.LDPC, base.FrameBytes = name, 4*ldpcCodes[name].DataBytes()
		for _, config := range withEachRandomizer(base) {
			chain, _ := New(config) // these are all valid
			code, parityBytes := chain.newCode(), 0
			for i, unit := range m.trials() {
				if i >= trialUnits/2 && parityBytes == 0 {
					break
				}
				for data := range slices.Chunk(chain.decodeBlocks(code, unit), chain.blockDataBytes) {
					if !bytes.Equal(data[1:], data[:len(data)-1]) { // what is nearly constant passes any code
						parityBytes += chain.blockLineBytes - chain.blockDataBytes
					}
				}
			}
			// Noise does pass the short codes, now and then.
			if parityBytes > most && parityBytes >= 2*rsParityBytes/max(1, 4-len(m.units)) {
				config.FrameBytes = 0
				best, most = []Config{config}, parityBytes
			}
		}
	}
	return best
}
