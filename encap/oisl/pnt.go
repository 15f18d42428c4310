package oisl

import "math"

// PNT is the payload of a MGMT frame (Table 2-14). Its bits are numbered in a BitOrder.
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

// BitOrder is a reading of Table 2-14's bit positions, which the standard leaves open.
type BitOrder uint8

// The orders.
const (
	LSBFirst BitOrder = iota // bit 0 is the first byte's lowest, and a field starts with its lowest
	MSBFirst                 // bit 0 is the first byte's highest, and a field starts with its highest
)

// place returns which bit of a group of width bits comes nth.
func (o BitOrder) place(n, width int) int {
	if o == MSBFirst {
		return width - 1 - n
	}
	return n
}

// Put is PutIn, lowest bit first.
func (p *PNT) Put(payload []byte) { p.PutIn(payload, LSBFirst) }

// PutIn writes p over the first PNTBytes of payload. Fields are cut to their width.
func (p *PNT) PutIn(payload []byte, order BitOrder) {
	clear(payload[:PNTBytes])
	at := 0
	put := func(width int, value uint64) {
		for bit := range width {
			payload[at/8] |= byte(value>>order.place(bit, width)&1) << order.place(at%8, 8)
			at++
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

// ParsePNT is ParsePNTIn, lowest bit first.
func ParsePNT(payload []byte) (p PNT, ok bool) { return ParsePNTIn(payload, LSBFirst) }

// ParsePNTIn reads a MGMT frame's payload. It fails if that is too short, if a time is
// out of range, or if a range that is called valid is not a finite number.
func ParsePNTIn(payload []byte, order BitOrder) (p PNT, ok bool) {
	if len(payload) < PNTBytes {
		return p, false
	}
	at := 0
	take := func(width int) (value uint64) {
		for bit := range width {
			value |= uint64(payload[at/8]>>order.place(at%8, 8)&1) << order.place(bit, width)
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
