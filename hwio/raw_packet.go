package hwio

import (
	"encoding/binary"
	"math/rand/v2"

	"spacegw/hwio/internal/drops"
)

// A packet of the raw modem, big-endian. It holds one or more pieces, each a frame or
// part of one. Whatever follows the last is padding.
//
//	┌─────────────┬────────┬───────────┬──────────┬──────────────────┬───────┬───┐
//	│ destination │ source │ EtherType │ sequence │ length of pieces │ piece │ … │
//	│ 6           │ 6      │ 2         │ 4        │ 2                │       │   │
//	└─────────────┴────────┴───────────┴──────────┴──────────────────┴───────┴───┘
//	piece: first (1 bit), last (1 bit), length (14 bits), then so many bytes
const (
	sourceOffset        = 6
	ethernetHeaderBytes = 14
	sequenceOffset      = ethernetHeaderBytes
	lengthOffset        = sequenceOffset + 4
	piecesOffset        = lengthOffset + 2
	pieceHeaderBytes    = 2

	// maxRawMTU keeps every piece's length within its field.
	maxRawMTU = 1 << 14
	minRawMTU = 46
)

type pieceHeader uint16

const (
	pieceFirst pieceHeader = 1 << 15
	pieceLast  pieceHeader = 1 << 14
)

func (h pieceHeader) length() int { return int(h & (pieceLast - 1)) }

// rawPacker fills packets with frames. It never waits for a later frame.
type rawPacker struct {
	header   [piecesOffset]byte
	maxBytes int // of a packet
	sequence uint32

	packets []byte
	ends    []int
}

func newRawPacker(destination, source MAC, etherType uint16, mtu int) *rawPacker {
	// A sender that restarts must not seem to continue the frame that it left unfinished.
	p := &rawPacker{maxBytes: ethernetHeaderBytes + mtu, sequence: rand.Uint32()}
	copy(p.header[:], destination[:])
	copy(p.header[sourceOffset:], source[:])
	binary.BigEndian.PutUint16(p.header[ethernetHeaderBytes-2:], etherType)
	return p
}

// pack returns packets back to back, and their ends. They are valid until the next call.
func (p *rawPacker) pack(data []byte, frameEnds []int) (packets []byte, ends []int) {
	p.packets, p.ends = p.packets[:0], p.ends[:0]
	start, room := 0, 0
	for _, end := range frameEnds {
		for header := pieceFirst; start < end; header = 0 {
			if room <= pieceHeaderBytes {
				p.seal()
				p.packets, room = append(p.packets, p.header[:]...), p.maxBytes-piecesOffset
			}
			n := min(end-start, room-pieceHeaderBytes)
			if start+n == end {
				header |= pieceLast
			}
			p.packets = binary.BigEndian.AppendUint16(p.packets, uint16(header)|uint16(n))
			p.packets = append(p.packets, data[start:start+n]...)
			start, room = start+n, room-pieceHeaderBytes-n
		}
	}
	p.seal()
	return p.packets, p.ends
}

// seal finishes the open packet, if there is one, and pads it to Ethernet's minimum.
func (p *rawPacker) seal() {
	start := 0
	if len(p.ends) > 0 {
		start = p.ends[len(p.ends)-1]
	}
	packet := p.packets[start:]
	if len(packet) == 0 {
		return
	}
	binary.BigEndian.PutUint32(packet[sequenceOffset:], p.sequence)
	binary.BigEndian.PutUint16(packet[lengthOffset:], uint16(len(packet)-piecesOffset))
	var padding [ethernetHeaderBytes + minRawMTU]byte
	p.packets = append(p.packets, padding[min(len(packet), len(padding)):]...)
	p.ends = append(p.ends, len(p.packets))
	p.sequence++
}

// rawUnpacker finds the frames in packets. A frame with a missing piece is dropped.
type rawUnpacker struct {
	frameAssembler
	lost *drops.Counter

	source   MAC    // of the last packet
	sequence uint32 // expected next
}

func (u *rawUnpacker) unpack(packet []byte, stamp Stamp) {
	if len(packet) < piecesOffset || int(binary.BigEndian.Uint16(packet[lengthOffset:])) > len(packet)-piecesOffset {
		u.refuse(packet)
		return
	}
	source, sequence := MAC(packet[sourceOffset:]), binary.BigEndian.Uint32(packet[sequenceOffset:])
	if source != u.source || sequence != u.sequence {
		u.giveUp("incomplete_frame")
	}
	u.source, u.sequence = source, sequence+1

	pieces := packet[piecesOffset:][:binary.BigEndian.Uint16(packet[lengthOffset:])]
	for len(pieces) >= pieceHeaderBytes {
		header := pieceHeader(binary.BigEndian.Uint16(pieces))
		end := pieceHeaderBytes + header.length()
		if header.length() == 0 || end > len(pieces) {
			break
		}
		u.take(header, pieces[pieceHeaderBytes:end:end], stamp)
		pieces = pieces[end:]
	}
	if len(pieces) > 0 {
		u.refuse(pieces)
	}
}

func (u *rawUnpacker) take(header pieceHeader, piece []byte, stamp Stamp) {
	first, last := header&pieceFirst != 0, header&pieceLast != 0
	if first {
		u.giveUp("incomplete_frame")
	}
	switch {
	case first && last:
		u.chunks = append(u.chunks, Chunk{Data: piece, Stamp: stamp})
	case !first && len(u.unfinished()) == 0:
		u.noise(piece)
	case len(u.unfinished())+len(piece) > maxFrameBytes:
		u.giveUp("too_big")
	default:
		if u.add(piece, stamp); last {
			u.emit(0)
		}
	}
}

func (u *rawUnpacker) refuse(data []byte) {
	u.giveUp("incomplete_frame")
	u.lost.Receiving("malformed_packet", 1)
	u.noise(data)
}

func (u *rawUnpacker) giveUp(reason string) {
	if len(u.unfinished()) > 0 {
		u.lost.Receiving(reason, 1)
		u.discard()
	}
}
