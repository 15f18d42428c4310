package repair

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math"
	"time"
)

// The format is described in docs/reference/repair.md. Numbers are sent high byte first.
//
//	packet = envelope | "SGR" | version | unit
//	unit   = CRC-32C (4) | length (2) | epoch (4) | number (4) | R, lane (2) | index (2) | body
//
// Without R the body is a packet of the host's. With R it is
//
//	count (2) | key (2) | oldest (4) | age (4) | span (2) | overhead (2) | sum of units
const (
	version = 1

	markBytes       = 4
	unitHeaderBytes = 18
	sumHeaderBytes  = 16
	maxUnitBytes    = math.MaxUint16
	// addedBytes is how much longer than the packets that it covers a repair packet is,
	// without its envelope.
	addedBytes = markBytes + 2*unitHeaderBytes + sumHeaderBytes

	repairFlag = 1 << 15
	// maxWindow is the most units in one sum.
	maxWindow = 1024
)

var (
	network    = binary.BigEndian
	mark       = [markBytes]byte{'S', 'G', 'R', version}
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// number counts the packets of a route, from 0 in each epoch.
type number uint32

func (n number) before(other number) bool { return int32(n-other) < 0 }

// laneID names one of a route's sliding windows, and index counts the units in it.
type (
	laneID uint16
	index  uint16
)

// unitHeader describes a packet. In a repair packet, number is that of the next packet to be
// sent, and index is the first of those in the sum.
type unitHeader struct {
	epoch  uint32
	number number
	repair bool
	lane   laneID
	index  index
}

// seal writes the header into the start of a unit whose body is in place.
func (h unitHeader) seal(unit []byte) {
	lane := uint16(h.lane)
	if h.repair {
		lane |= repairFlag
	}
	network.PutUint16(unit[4:], uint16(len(unit)))
	network.PutUint32(unit[6:], h.epoch)
	network.PutUint32(unit[10:], uint32(h.number))
	network.PutUint16(unit[14:], lane)
	network.PutUint16(unit[16:], uint16(h.index))
	network.PutUint32(unit, crc32.Checksum(unit[4:], castagnoli))
}

// parseUnit returns the unit that data begins with, or nil if it is damaged. Padding may follow it.
func parseUnit(data []byte) (h unitHeader, unit []byte) {
	if len(data) <= unitHeaderBytes {
		return h, nil
	}
	length := int(network.Uint16(data[4:]))
	if length <= unitHeaderBytes || length > len(data) || crc32.Checksum(data[4:length], castagnoli) != network.Uint32(data) {
		return h, nil
	}
	lane := network.Uint16(data[14:])
	return unitHeader{
		epoch: network.Uint32(data[6:]), number: number(network.Uint32(data[10:])),
		repair: lane&repairFlag != 0, lane: laneID(lane &^ repairFlag), index: index(network.Uint16(data[16:])),
	}, data[:length]
}

// sumHeader begins the body of a repair packet.
type sumHeader struct {
	count int    // of the units in the sum
	key   uint16 // chooses their coefficients
	// oldest is the first packet that this sum or a later one can cover, in any lane.
	oldest number
	// age is the time since the epoch's first packet.
	age      time.Duration
	settings Settings
}

func (h sumHeader) put(body []byte) {
	network.PutUint16(body, uint16(h.count))
	network.PutUint16(body[2:], h.key)
	network.PutUint32(body[4:], uint32(h.oldest))
	network.PutUint32(body[8:], uint32(min(h.age.Milliseconds(), math.MaxUint32)))
	network.PutUint16(body[12:], uint16(h.settings.Span.Milliseconds()))
	network.PutUint16(body[14:], uint16(h.settings.OverheadPerMille))
}

// parseSum returns a nil sum if the body is not valid.
func parseSum(body []byte) (h sumHeader, sum []byte) {
	if len(body) <= sumHeaderBytes+unitHeaderBytes {
		return h, nil
	}
	h = sumHeader{
		count: int(network.Uint16(body)), key: network.Uint16(body[2:]), oldest: number(network.Uint32(body[4:])),
		age: time.Duration(network.Uint32(body[8:])) * time.Millisecond,
		settings: Settings{
			Span: time.Duration(network.Uint16(body[12:])) * time.Millisecond, OverheadPerMille: int(network.Uint16(body[14:])),
		},
	}
	if h.count == 0 || h.count > maxWindow || h.settings.Span < minSpan {
		return h, nil
	}
	return h, body[sumHeaderBytes:]
}

// coefficient is the factor of a unit in a sum. It is never 0.
func coefficient(key uint16, at index) byte {
	h := uint32(key)<<16 | uint32(at) // mixed as by MurmurHash3's finalizer
	h = (h ^ h>>16) * 0x85EBCA6B
	h = (h ^ h>>13) * 0xC2B2AE35
	return byte(1 + (h^h>>16)%255)
}

// unmark returns the version of what an envelope holds, and what follows it. ok is false
// if there is no mark.
func unmark(content []byte) (version byte, rest []byte, ok bool) {
	if len(content) < markBytes || !bytes.Equal(content[:markBytes-1], mark[:markBytes-1]) {
		return 0, nil, false
	}
	return content[markBytes-1], content[markBytes:], true
}
