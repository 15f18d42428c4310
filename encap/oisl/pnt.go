package oisl

import "math"

// PNT is the payload of a MGMT frame (Table 2-14). Bit 0 is the lowest bit of the
// first byte, each field runs from its lowest bit, and the rest of the payload is zeros.
//
//	0-5 RX seconds   6-45 RX picoseconds   46-51 TX seconds   52-91 TX picoseconds
//	92-155 range   156-187 range seconds   188-227 range picoseconds   228 valid
type PNT struct {
	// Received is when a frame reached the sender of this payload, and Sent is that frame's own timestamp.
	Received, Sent Timestamp
	// RangeMeters is the sender's own estimate, at a GPS time since 6 January 1980.
	RangeMeters      float64
	RangeSeconds     uint32
	RangePicoseconds uint64
	RangeValid       bool
}

// PNTBytes is how much of a payload a PNT takes up.
const PNTBytes = 29

// Put writes p over the first PNTBytes of payload. Fields are cut to their width.
func (p *PNT) Put(payload []byte) {
	clear(payload[:PNTBytes])
	at := 0
	put := func(width int, value uint64) {
		for end := at + width; at < end; at, value = at+1, value>>1 {
			payload[at/8] |= byte(value&1) << (at % 8)
		}
	}
	for _, t := range [...]Timestamp{p.Received, p.Sent} {
		put(6, uint64(t.Seconds))
		put(40, t.Picoseconds)
	}
	put(64, math.Float64bits(p.RangeMeters))
	put(32, uint64(p.RangeSeconds))
	put(40, p.RangePicoseconds)
	if p.RangeValid {
		put(1, 1)
	}
}

// ParsePNT reads a MGMT frame's payload. It fails if that is too short, if a time is
// out of range, or if a range that is called valid is not a finite number.
func ParsePNT(payload []byte) (p PNT, ok bool) {
	if len(payload) < PNTBytes {
		return p, false
	}
	at := 0
	take := func(width int) (value uint64) {
		for bit := range width {
			value |= uint64(payload[at/8]>>(at%8)&1) << bit
			at++
		}
		return value
	}
	const picosPerSecond = 1e12
	ok = true
	for _, t := range [...]*Timestamp{&p.Received, &p.Sent} {
		t.Seconds, t.Picoseconds = uint8(take(6)), take(40)
		ok = ok && t.Seconds < 60 && t.Picoseconds < picosPerSecond
	}
	p.RangeMeters = math.Float64frombits(take(64))
	p.RangeSeconds, p.RangePicoseconds, p.RangeValid = uint32(take(32)), take(40), take(1) == 1
	return p, ok && (!p.RangeValid || math.Abs(p.RangeMeters) <= math.MaxFloat64 && p.RangePicoseconds < picosPerSecond)
}
