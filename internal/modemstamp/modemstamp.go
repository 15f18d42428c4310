// Package modemstamp is the header by which a UDP modem reports its own timestamps.
// docs/reference/ranging.md describes the exchange.
package modemstamp

import "encoding/binary"

// HeaderBytes precede the data in every datagram, both ways.
const HeaderBytes = 16

const magic = "ST\x01"

// Kind says what a datagram holds.
type Kind uint8

// The kinds. Data goes both ways; from the modem, its time is the arrival of its first bit.
const (
	Data      Kind = iota
	Probe          // data to the modem, which answers with a Departure
	Departure      // no data; the time at which the first bit of the Probe with this tag leaves
)

// Header is stored high byte first.
//
//	0-1 "ST"   2 version 1   3 kind   4-11 Unix nanoseconds   12-13 picoseconds   14-15 tag
type Header struct {
	Kind Kind
	// UnixNanos is 0 where there is no time.
	UnixNanos int64
	Picos     uint16 // 0 to 999, beyond UnixNanos
	Tag       uint16
}

// Append appends the header to dst.
func (h Header) Append(dst []byte) []byte {
	dst = append(append(dst, magic...), byte(h.Kind))
	dst = binary.BigEndian.AppendUint64(dst, uint64(h.UnixNanos))
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(dst, h.Picos), h.Tag)
}

// Parse splits a datagram. It fails unless that begins with a sound header.
func Parse(datagram []byte) (h Header, data []byte, ok bool) {
	if len(datagram) < HeaderBytes || string(datagram[:len(magic)]) != magic {
		return h, nil, false
	}
	h = Header{
		Kind:      Kind(datagram[3]),
		UnixNanos: int64(binary.BigEndian.Uint64(datagram[4:])),
		Picos:     binary.BigEndian.Uint16(datagram[12:]),
		Tag:       binary.BigEndian.Uint16(datagram[14:]),
	}
	return h, datagram[HeaderBytes:], h.Kind <= Departure && h.UnixNanos >= 0 && h.Picos < 1000
}
