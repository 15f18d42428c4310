package ngslp

import (
	"encoding/binary"

	"spacegw/encap/packet"
)

// Content is the contained data type of a sub-channel. Values 0 and 3 are spare.
type Content uint8

// The types of content.
const (
	Packets Content = 1
	Octets  Content = 2
)

// Subchannel is the VC sub-channel group.
type Subchannel struct {
	Content Content
	ID      uint8
	Count   uint8 // rises by one with each frame of this sub-channel
}

// NoPointer says that no packet begins in the information field.
const NoPointer = packet.NoStart

const (
	subchannelBytes = 2
	pointerBytes    = 2
	pointerOnes     = 0xFFFF
)

// DataHeader is what comes before the information in the data field (Figure 2-4).
// The frame's Header says which of its two parts are there. SDLS encrypts it
// together with the information.
//
//	if Subchannels: | content (2) | sub-channel (6) | count (8) |
//	if Streaming:   | pointer (16) |
type DataHeader struct {
	Subchannel Subchannel
	// Pointer is for packets the offset of the first one that begins here, or
	// NoPointer. For octets it is how many are valid; the others are fill.
	Pointer int
}

// DataHeaderBytes returns the length of the frame's DataHeader.
func (h Header) DataHeaderBytes() int {
	return int(flag(h.Subchannels, subchannelBytes) + flag(h.Streaming, pointerBytes))
}

// Put writes the parts that h announces at the start of field, and returns their length.
func (d DataHeader) Put(field []byte, h Header) int {
	if h.Subchannels {
		field[0], field[1] = byte(d.Subchannel.Content)<<6|d.Subchannel.ID&MaxSubchannel, d.Subchannel.Count
		field = field[subchannelBytes:]
	}
	if h.Streaming {
		binary.BigEndian.PutUint16(field, uint16(d.Pointer))
	}
	return h.DataHeaderBytes()
}

// ParseDataField splits the whole data field of a frame with header h. Without
// streaming, Pointer is NoPointer. What a pointer means may be configured and not
// signalled, so it is checked later, by packet.Unpacker or ValidOctets.
func ParseDataField(field []byte, h Header) (d DataHeader, information []byte, err error) {
	if len(field) < h.DataHeaderBytes() {
		return d, nil, ErrShort
	}
	d.Pointer = NoPointer
	if h.Subchannels {
		d.Subchannel = Subchannel{Content(field[0] >> 6), field[0] & MaxSubchannel, field[1]}
		field = field[subchannelBytes:]
	}
	if h.Streaming {
		if pointer := binary.BigEndian.Uint16(field); pointer != pointerOnes {
			d.Pointer = int(pointer)
		}
		field = field[pointerBytes:]
	}
	return d, field, nil
}

// ValidOctets returns an information field of octets without its fill. It fails if
// the pointer claims more than there is.
func (d DataHeader) ValidOctets(information []byte) (octets []byte, ok bool) {
	switch {
	case d.Pointer == NoPointer:
		return information, true
	case d.Pointer > len(information):
		return nil, false
	}
	return information[:d.Pointer], true
}
