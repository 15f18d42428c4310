package aos

import (
	"encoding/binary"

	"spacegw/encap/packet"
)

// PDUHeaderBytes is the length of the pointer with which an M_PDU or a B_PDU
// begins. The rest of the data field is its zone.
//
//	M_PDU: | zero (5) | first header pointer (11) | packets |
//	B_PDU: | zero (2) | last valid bit (14)       | bits    |
//
// A pointer of all ones says that no packet begins, or that every bit is valid.
// One less says that the zone is idle.
const PDUHeaderBytes = 2

// MaxBitstreamBytes is the longest zone that a B_PDU's pointer can span.
const MaxBitstreamBytes = bitPointerOnes / 8

const bitPointerOnes = 0x3FFF

// packetPointerOnes returns the mask of an M_PDU's pointer. Issue 5 of the standard
// widens it to 16 bits for zones that 11 cannot span. In a shorter zone the low 11
// bits mean the same in every issue.
func packetPointerOnes(field []byte) uint16 {
	const narrow, wide = 0x07FF, 0xFFFF
	if len(field)-PDUHeaderBytes < narrow-1 {
		return narrow
	}
	return wide
}

// PutMPDU writes the header of the M_PDU that is the whole of field. first is the
// offset in the zone of the first packet that begins there, or packet.NoStart.
func PutMPDU(field []byte, first int) {
	pointer := uint16(first)
	if first == packet.NoStart {
		pointer = packetPointerOnes(field)
	}
	binary.BigEndian.PutUint16(field, pointer)
}

// ParseMPDU returns an M_PDU's zone and first header pointer, as packet.Unpacker
// takes and checks them. The zone is nil if it is idle or field is too short.
func ParseMPDU(field []byte) (zone []byte, first int) {
	if len(field) <= PDUHeaderBytes {
		return nil, packet.NoStart
	}
	ones := packetPointerOnes(field)
	switch pointer := binary.BigEndian.Uint16(field) & ones; pointer {
	case ones - 1:
		return nil, packet.NoStart
	case ones:
		return field[PDUHeaderBytes:], packet.NoStart
	default:
		return field[PDUHeaderBytes:], int(pointer)
	}
}

// PutBPDU writes the header of the B_PDU that is the whole of field, and whose
// zone of at most MaxBitstreamBytes begins with validBits of data.
func PutBPDU(field []byte, validBits int) {
	pointer := validBits - 1
	switch validBits {
	case 0:
		pointer = bitPointerOnes - 1
	case 8 * (len(field) - PDUHeaderBytes):
		pointer = bitPointerOnes
	}
	binary.BigEndian.PutUint16(field, uint16(pointer))
}

// ParseBPDU returns the bytes of a B_PDU that hold data, and how many of their
// bits do. It fails if the pointer is outside the zone.
func ParseBPDU(field []byte) (data []byte, validBits int, ok bool) {
	if len(field) < PDUHeaderBytes {
		return nil, 0, false
	}
	zone := field[PDUHeaderBytes:]
	switch pointer := int(binary.BigEndian.Uint16(field) & bitPointerOnes); {
	case pointer == bitPointerOnes:
		return zone, 8 * len(zone), true
	case pointer == bitPointerOnes-1:
		return nil, 0, true
	case pointer >= 8*len(zone):
		return nil, 0, false
	default:
		return zone[:pointer/8+1], pointer + 1, true
	}
}

// JPSSFill is the default pattern of a JPSS fill frame (SC-GND-2887 of the JPSS-2
// RF ICD). Such a frame has count 0 and no cycle, and the pattern takes up all of
// it behind the header.
const JPSSFill = 0xD67A

// Fill repeats a pattern over field, high byte first.
func Fill(field []byte, pattern uint16) {
	filled := copy(field, []byte{byte(pattern >> 8), byte(pattern)})
	for filled < len(field) {
		filled += copy(field[filled:], field[:filled])
	}
}
