package oisl

import (
	"encoding/binary"
	"hash/crc32"

	"spacegw/encap/internal/crc"
)

// The payload of a DATA frame is made of 32-bit words, low byte first (Table 2-18):
//
//	| 0xAB, sequence(10), bytes left of the continued packet(14) | that packet ... |
//	| 0xCDEF, 00, length(14) | packet, padded to a word | ... | zeros |
const (
	wordBytes    = 4
	payloadMagic = 0xAB
	packetMagic  = 0xCDEF
	lengthBits   = 14
	lengthMask   = 1<<lengthBits - 1
	// zoneBytes is what follows the payload header.
	zoneBytes = PayloadBytes - wordBytes

	fcsBytes         = 4
	minEthernetBytes = 60 // without the FCS
)

const (
	// MaxPacketBytes is the longest Ethernet frame, not counting its FCS, that a link carries.
	MaxPacketBytes = lengthMask - fcsBytes
	// SequenceModulus is where a Sequence wraps.
	SequenceModulus = 1024
)

// Sequence numbers the DATA frames. It is unrelated to TXFN.
type Sequence uint16

// Next returns the number that follows s.
func (s Sequence) Next() Sequence { return (s + 1) % SequenceModulus }

// Since returns how many steps s lies after earlier, from 0 to 1023.
func (s Sequence) Since(earlier Sequence) int { return int((s - earlier) % SequenceModulus) }

func wholeWords(bytes int) int { return (bytes + wordBytes - 1) &^ (wordBytes - 1) }

// Packer packs and segments Ethernet frames into the payloads of DATA frames
// (sections 2.6.3.7.3 to 2.6.3.7.6). The zero value is ready for use.
type Packer struct {
	// NoFCS carries frames as they are. Otherwise each is padded to 60 bytes and given its FCS.
	NoFCS bool
	// Sequence is the number of the next payload.
	Sequence Sequence

	body, tail []byte // what is left of the current packet; tail is its padding and FCS
	tailBuffer [minEthernetBytes + fcsBytes]byte
}

// Pack fills a payload of PayloadBytes with packets from next, which returns nil
// when it has no more. A packet must stay unchanged until next is called again, and
// one longer than MaxPacketBytes is a panic. If there is nothing to send, Pack
// returns false and uses no sequence number.
func (p *Packer) Pack(payload []byte, next func() []byte) bool {
	continued := len(p.body) + len(p.tail)
	free := p.drain(payload[wordBytes:PayloadBytes])
	for len(free) > 0 {
		packet := next()
		if len(packet) == 0 {
			break
		}
		p.begin(packet)
		binary.LittleEndian.PutUint32(free, packetMagic<<16|uint32(len(p.body)+len(p.tail)))
		free = p.drain(free[wordBytes:])
	}
	if len(free) == zoneBytes {
		return false
	}
	clear(free)
	binary.LittleEndian.PutUint32(payload,
		payloadMagic<<24|uint32(p.Sequence%SequenceModulus)<<lengthBits|uint32(continued))
	p.Sequence = p.Sequence.Next()
	return true
}

// Pending reports whether the last payload ended in the middle of a packet.
func (p *Packer) Pending() bool { return len(p.body)+len(p.tail) > 0 }

// Reset forgets the rest of that packet.
func (p *Packer) Reset() { p.body, p.tail = nil, nil }

func (p *Packer) begin(packet []byte) {
	if len(packet) > MaxPacketBytes {
		panic("oisl: packet is longer than MaxPacketBytes")
	}
	p.body = packet
	if p.NoFCS {
		return
	}
	padding := p.tailBuffer[:max(0, minEthernetBytes-len(packet))]
	fcs := crc.Ethernet(packet)
	if len(padding) > 0 {
		clear(padding)
		fcs = crc32.Update(fcs, crc32.IEEETable, padding)
	}
	p.tail = binary.LittleEndian.AppendUint32(padding, fcs)
}

// drain writes as much of the current packet as fits, and returns the words still free.
func (p *Packer) drain(free []byte) []byte {
	fromBody := copy(free, p.body)
	fromTail := copy(free[fromBody:], p.tail)
	p.body, p.tail = p.body[fromBody:], p.tail[fromTail:]
	end := wholeWords(fromBody + fromTail)
	clear(free[fromBody+fromTail : end])
	return free[end:]
}
