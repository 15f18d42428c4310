package oisl

import (
	"bytes"
	"encoding/binary"

	"spacegw/encap/internal/crc"
)

// Fault is the reason for which an Unpacker discards something.
type Fault string

// The faults of section 2.6.3.7.7, and a wrong FCS.
const (
	BadPayloadHeader Fault = "bad_payload_header" // the whole payload is discarded
	BadPacketHeader  Fault = "bad_packet_header"  // the rest of the payload is discarded
	BadPacketLength  Fault = "bad_packet_length"
	IncompletePacket Fault = "incomplete_packet"
	BadFCS           Fault = "bad_fcs"
)

// PayloadSequence returns the number of a DATA frame's payload. It fails if the
// payload has the wrong length or magic number.
func PayloadSequence(payload []byte) (s Sequence, ok bool) {
	if len(payload) != PayloadBytes {
		return 0, false
	}
	word := binary.LittleEndian.Uint32(payload)
	return Sequence(word >> lengthBits % SequenceModulus), word>>24 == payloadMagic
}

// Unpacker reassembles Ethernet frames from the payloads of DATA frames
// (section 2.6.3.7.7). Set Deliver before use.
type Unpacker struct {
	// NoFCS takes frames as they are. Otherwise each one's FCS is checked and removed.
	NoFCS bool
	// Deliver is given each frame, which is valid until it returns.
	Deliver func(packet []byte)
	// Discard, if set, is told of whatever is not delivered.
	Discard func(Fault)

	expected Sequence
	partial  []byte // the start of a segmented packet
	wanted   int    // the bytes that it lacks; 0 if there is none
	skipping bool   // a packet that was already discarded may continue
}

// Unpack takes the next payload, whose CRC-32 the caller has checked.
func (u *Unpacker) Unpack(payload []byte) {
	sequence, ok := PayloadSequence(payload)
	if !ok {
		u.discard(BadPayloadHeader)
		return
	}
	if sequence != u.expected {
		u.Reset()
	}
	u.expected = sequence.Next()
	continued := int(binary.LittleEndian.Uint32(payload) & lengthMask)
	zone := payload[wordBytes:]
	u.resume(zone, continued)
	u.split(zone[min(wholeWords(continued), zoneBytes):])
}

// Pending reports whether the last payload ended in the middle of a packet.
func (u *Unpacker) Pending() bool { return u.wanted > 0 }

// Reset discards that packet. Call it when the stream ends, and after a break
// that the sequence number may not show.
func (u *Unpacker) Reset() { u.abandon(IncompletePacket) }

func (u *Unpacker) abandon(fault Fault) {
	if u.wanted > 0 {
		u.wanted, u.skipping = 0, true
		u.discard(fault)
	}
}

// resume takes the part of a packet that began in an earlier payload. Some senders
// cap its length at what this payload holds.
func (u *Unpacker) resume(zone []byte, continued int) {
	if continued != u.wanted && continued != min(u.wanted, zoneBytes) {
		u.abandon(BadPacketLength)
	}
	if u.wanted == 0 {
		if continued > 0 && !u.skipping {
			u.discard(IncompletePacket)
		}
		u.skipping = continued >= zoneBytes
		return
	}
	part := zone[:min(u.wanted, zoneBytes)]
	u.partial, u.wanted = append(u.partial, part...), u.wanted-len(part)
	if u.wanted == 0 {
		u.finish(u.partial)
	}
}

// split takes the packets that begin in this payload.
func (u *Unpacker) split(words []byte) {
	for len(words) > 0 {
		header := binary.LittleEndian.Uint32(words)
		if header>>16 != packetMagic {
			if bytes.Count(words, []byte{0}) != len(words) {
				u.discard(BadPacketHeader)
			}
			return
		}
		length := int(header & lengthMask)
		words = words[wordBytes:]
		if length > len(words) {
			if u.partial == nil {
				u.partial = make([]byte, 0, lengthMask)
			}
			u.partial, u.wanted = append(u.partial[:0], words...), length-len(words)
			return
		}
		u.finish(words[:length:length])
		words = words[wholeWords(length):]
	}
}

func (u *Unpacker) finish(packet []byte) {
	end := len(packet)
	if !u.NoFCS {
		end -= fcsBytes
	}
	switch {
	case end <= 0:
		u.discard(BadPacketLength)
	case !u.NoFCS && crc.Ethernet(packet[:end]) != binary.LittleEndian.Uint32(packet[end:]):
		u.discard(BadFCS)
	default:
		u.Deliver(packet[:end])
	}
}

func (u *Unpacker) discard(fault Fault) {
	if u.Discard != nil {
		u.Discard(fault)
	}
}
