package uslp

import (
	"encoding/binary"
	"errors"

	"spacegw/encap/internal/prbs"
	"spacegw/encap/packet"
)

// Rule is the construction rule of a data zone. The first three are for zones of
// fixed length, and have a pointer.
type Rule uint8

// The construction rules. An SDU is a unit of the user's whose ends are kept.
const (
	SpanningPackets Rule = iota // packets end to end; the pointer is to the first header
	SDUStart                    // the start or all of an SDU; the pointer is to its last byte
	SDUContinued                // a later part of it, likewise
	OctetStream
	FirstSegment // of one SDU or packet
	MiddleSegment
	LastSegment
	Unsegmented // whole packets, one whole SDU, or a command
)

// HeaderBytes returns the length of a data header with this rule.
func (r Rule) HeaderBytes() int {
	if r <= SDUContinued {
		return 3
	}
	return 1
}

// UPID is the USLP protocol identifier: what a data zone holds.
type UPID uint8

// The identifiers that are not particular to Proximity-1.
const (
	Packets         UPID = 0 // Space and Encapsulation Packets
	COP1Commands    UPID = 1
	Octets          UPID = 4
	MissionSpecific UPID = 5
	IdleData        UPID = 31
)

// NoPointer says that no packet begins in the zone, or that the SDU does not end there.
const NoPointer = packet.NoStart

const pointerOnes = 0xFFFF

// ErrPointer is a data header whose pointer is outside its zone.
var ErrPointer = errors.New("the USLP frame's pointer is outside its data zone")

// DataHeader is the header of the Transfer Frame Data Field. SDLS encrypts it
// together with the zone.
//
//	| rule (3) | UPID (5) | pointer (16), for rules 0 to 2 |
type DataHeader struct {
	Rule    Rule
	UPID    UPID
	Pointer int // an offset in the zone, or NoPointer
}

// Put writes the header at the start of field and returns its length.
func (d DataHeader) Put(field []byte) int {
	field[0] = byte(d.Rule)<<5 | byte(d.UPID&IdleData)
	if d.Rule.HeaderBytes() > 1 {
		binary.BigEndian.PutUint16(field[1:], uint16(d.Pointer))
	}
	return d.Rule.HeaderBytes()
}

// ParseDataField splits a whole data field into its header and its zone. The fill
// behind an SDU's last byte is left out of the zone. With a rule that has no
// pointer, Pointer is NoPointer.
func ParseDataField(field []byte) (d DataHeader, zone []byte, err error) {
	if len(field) == 0 || len(field) < Rule(field[0]>>5).HeaderBytes() {
		return d, nil, ErrShort
	}
	d = DataHeader{Rule(field[0] >> 5), UPID(field[0]) & IdleData, NoPointer}
	zone = field[d.Rule.HeaderBytes():]
	if d.Rule.HeaderBytes() == 1 || binary.BigEndian.Uint16(field[1:]) == pointerOnes {
		return d, zone, nil
	}
	d.Pointer = int(binary.BigEndian.Uint16(field[1:]))
	switch {
	case d.Pointer >= len(zone):
		return d, nil, ErrPointer
	case d.Rule != SpanningPackets:
		zone = zone[:d.Pointer+1]
	}
	return d, zone, nil
}

// IdleFill is the pseudo-random sequence of idle frames, in USLP and in AOS. It
// carries on from one frame to the next. The zero value is at its start.
type IdleFill struct {
	sequence prbs.Generator
	started  bool
}

// Fill writes the next bytes of the sequence to zone.
func (f *IdleFill) Fill(zone []byte) {
	if !f.started {
		f.sequence, f.started = prbs.New(0xFFFFFFFF, 1, 2, 22, 32), true
	}
	f.sequence.Fill(zone)
}

// PutDataField writes the whole data field of an idle frame, of three bytes or more.
func (f *IdleFill) PutDataField(field []byte) {
	zone := field[SDUStart.HeaderBytes():]
	DataHeader{SDUStart, IdleData, len(zone) - 1}.Put(field)
	f.Fill(zone)
}
