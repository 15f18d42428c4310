package framesync

import (
	"encoding/binary"
	"math/bits"
	"sync"
)

// A window is a stretch of the stream that lies in one piece of memory.
type window struct {
	data  []byte
	start int64 // the place in the stream of its first bit
}

func (w window) end() int64 { return w.start + 8*int64(len(w.data)) }

const (
	eachByte = 0x0101010101010101
	// The sieve looks at a marker's first sieveBits, which touch sieveBytes bytes.
	sieveBits  = 32
	sieveBytes = sieveBits/8 + 1
)

// A marker finds a pattern in spite of errors. A sieve tries all eight offsets
// and both polarities of a byte at once, and what passes is compared in full.
type marker struct {
	bits          int64
	pattern, mask [2]uint64 // the marker and its extent, from the top bit down
	searchErrors  int
	// Byte k of sieve[i][b] counts the wrong bits in b, if b is the i-th byte that
	// a marker at bit offset k touches.
	sieve [sieveBytes][256]uint64
	// Added to a count, these carry into its top bit if it is too high for a true
	// marker, and if it is high enough for an inverted one.
	notTrue, isInverted uint64
}

// markers are shared, for their tables take long to build.
var markers sync.Map

func markerFor(pattern []byte, searchErrors int) *marker {
	key := string(pattern) + string(rune(searchErrors))
	m, ok := markers.Load(key)
	if !ok {
		m, _ = markers.LoadOrStore(key, newMarker(pattern, searchErrors))
	}
	return m.(*marker)
}

func newMarker(pattern []byte, searchErrors int) *marker {
	m := &marker{bits: 8 * int64(len(pattern)), searchErrors: searchErrors}
	for i, b := range pattern {
		m.pattern[i/8] |= uint64(b) << (56 - i%8*8)
		m.mask[i/8] |= 0xFF << (56 - i%8*8)
	}
	sieved := min(sieveBits, int(m.bits))
	for i := range m.sieve {
		for offset := range 8 {
			want := byte(m.pattern[0] >> offset >> (56 - 8*i))
			care := byte(^(^uint64(0) >> sieved) >> offset >> (56 - 8*i))
			for b := range m.sieve[i] {
				m.sieve[i][b] |= uint64(bits.OnesCount8((byte(b)^want)&care)) << (8 * offset)
			}
		}
	}
	m.notTrue = eachByte * uint64(127-searchErrors)
	m.isInverted = eachByte * uint64(128-sieved+searchErrors)
	return m
}

// errorsAt counts the wrong bits of a marker that lies wholly in w.
func (m *marker) errorsAt(w window, start int64, inverted bool) int {
	data, shift := w.data[(start-w.start)/8:], uint(start%8)
	var padded [16]byte
	if len(data) < len(padded) {
		copy(padded[:], data)
		data = padded[:]
	}
	high, low := binary.BigEndian.Uint64(data), binary.BigEndian.Uint64(data[8:])
	high, low = high<<shift|low>>(64-shift), low<<shift
	wrong := bits.OnesCount64((high^m.pattern[0])&m.mask[0]) + bits.OnesCount64((low^m.pattern[1])&m.mask[1])
	if inverted {
		return int(m.bits) - wrong
	}
	return wrong
}

// find returns the first marker that starts from first to last, inclusive.
// A marker at last must lie wholly in w.
func (m *marker) find(w window, first, last int64) (sighting, bool) {
	if first > last {
		return sighting{}, false
	}
	stop := int((last-w.start)/8) + 1
	for i := int((first - w.start) / 8); i < stop; i++ {
		var offsets uint64
		i, offsets = m.sift(w.data[:min(len(w.data), stop+sieveBytes)], i)
		for ; offsets != 0; offsets &= offsets - 1 {
			start := w.start + 8*int64(i) + int64(bits.TrailingZeros64(offsets)/8)
			if start < first || start > last {
				continue
			}
			wrong := m.errorsAt(w, start, false)
			if min(wrong, int(m.bits)-wrong) <= m.searchErrors {
				return sighting{start: start, inverted: wrong > m.searchErrors}, true
			}
		}
	}
	return sighting{}, false
}

// sift returns the first byte from i on in which a marker may start, and a word
// with the top bit of byte k set if it may do so at offset k. Too near the end
// of data to tell, every offset passes.
func (m *marker) sift(data []byte, i int) (int, uint64) {
	const topBits = eachByte << 7
	notTrue, isInverted := m.notTrue, m.isInverted
	for ; i+sieveBytes <= len(data); i++ {
		b := (*[sieveBytes]byte)(data[i : i+sieveBytes])
		wrong := m.sieve[0][b[0]] + m.sieve[1][b[1]] + m.sieve[2][b[2]] + m.sieve[3][b[3]] + m.sieve[4][b[4]]
		if offsets := (^(wrong + notTrue) | (wrong + isInverted)) & topBits; offsets != 0 {
			return i, offsets
		}
	}
	return i, topBits
}
