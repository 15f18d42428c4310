// Package skylink implements the frames of Skylink, the half-duplex UHF protocol of
// the Foresail satellites, as they flew: the FS1 layout in both directions, the later
// FS1p layout for reading, and the channel coding that both share with the GOMspace
// AX100 in mode 5.
package skylink

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
)

// Format is a frame layout. Both start with the same bytes, so it must be known.
type Format uint8

// The layouts.
const (
	FS1  Format = iota // Foresail-1
	FS1p               // Foresail-1p
)

// The sizes and ranges of FS1.
const (
	MaxFrameBytes = 223
	IdentityBytes = 6
	// MaxPayloadBytes leaves room for every extension and the tag.
	MaxPayloadBytes = 177
	Channels        = 4
	// CounterPeriod and SequencePeriod are where frame counters and ARQ numbers wrap.
	CounterPeriod  = 65000
	SequencePeriod = 32000
)

// Frame is a frame without its channel coding. The last two header fields change
// places in FS1p, whose identity has 3 to 7 bytes and which may end in a CRC-32.
//
//	   1        6        1      1       2          E          rest      8
//	+------+----------+-------+---+---------+------------+---------+-------+
//	| 0x66 | identity | flags | E | counter | extensions | payload | [tag] |
//	+------+----------+-------+---+---------+------------+---------+-------+
type Frame struct {
	// Identity is the sender's. A frame has no destination.
	Identity []byte
	Channel  uint8
	// Counter numbers the frames of one sender on one channel.
	Counter uint16
	// ARQOn says that the sender has an ARQ session on this channel.
	ARQOn bool
	Extensions
	// HasPayload tells an empty packet from none.
	HasPayload bool
	Payload    []byte
	// Tag is empty unless the frame is signed. Key.Verify checks it.
	Tag []byte
}

const (
	version       = 12 // in the top five bits of the first byte, above the identity's length
	fixedBytes    = 5  // of the header, beside the identity
	fs1pTagBytes  = 4
	minIdentity   = 3
	flagSigned    = 0x08
	fs1ARQOn      = 0x10
	fs1HasPayload = 0x20
	fs1Unused     = 0xC4 // two spare flags, and the channel numbers above 3
	fs1pARQOn     = 0x04
	fs1pHasCRC    = 0x10
)

var (
	errLength   = errors.New("skylink: the frame is too short for its header, or too long")
	errHeader   = errors.New("skylink: the header is not Skylink's")
	errCRC      = errors.New("skylink: the frame's CRC is wrong")
	errUnfit    = errors.New("skylink: a frame needs a 6-byte identity, a channel below 4 and an 8-byte tag or none")
	errOversize = errors.New("skylink: the frame would exceed 223 bytes")
)

// Parse reads a frame. The result's slices point into data.
func Parse(data []byte, format Format) (Frame, error) {
	if len(data) == 0 || len(data) > MaxFrameBytes {
		return Frame{}, errLength
	}
	identityBytes := int(data[0] & 7)
	if data[0]>>3 != version || identityBytes < minIdentity || format == FS1 && identityBytes != IdentityBytes {
		return Frame{}, errHeader
	}
	headerBytes := identityBytes + fixedBytes
	if len(data) < headerBytes {
		return Frame{}, errLength
	}
	flags, fields := data[1+identityBytes], data[2+identityBytes:headerBytes]
	f := Frame{Identity: data[1 : 1+identityBytes], Channel: flags % Channels}
	end, extensionBytes, tagBytes := len(data), int(fields[0]), TagBytes
	if format == FS1 {
		if flags&fs1Unused != 0 {
			return Frame{}, errHeader
		}
		f.Counter, f.ARQOn = binary.BigEndian.Uint16(fields[1:]), flags&fs1ARQOn != 0
	} else {
		f.Counter, f.ARQOn = binary.BigEndian.Uint16(fields), flags&fs1pARQOn != 0
		extensionBytes, tagBytes = int(fields[2]), fs1pTagBytes
		if flags&fs1pHasCRC != 0 {
			end -= crc32.Size
			if crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
				return Frame{}, errCRC
			}
		}
	}
	if flags&flagSigned == 0 {
		tagBytes = 0
	}
	payloadStart, payloadEnd := headerBytes+extensionBytes, end-tagBytes
	if payloadStart > payloadEnd {
		return Frame{}, errLength
	}
	if err := f.parse(data[headerBytes:payloadStart], format); err != nil {
		return Frame{}, err
	}
	f.Tag = data[payloadEnd:end]
	if f.HasPayload = format == FS1 && flags&fs1HasPayload != 0 || format != FS1 && payloadStart < payloadEnd; f.HasPayload {
		f.Payload = data[payloadStart:payloadEnd]
	}
	return f, nil
}

// Append appends the frame to dst in the FS1 layout. With a key it signs the frame,
// and without one it writes Tag as it is. On an error it returns dst unchanged.
func (f *Frame) Append(dst []byte, key *Key) ([]byte, error) {
	if len(f.Identity) != IdentityBytes || f.Channel >= Channels || len(f.Tag) != 0 && len(f.Tag) != TagBytes {
		return dst, errUnfit
	}
	flags := f.Channel
	if key != nil || len(f.Tag) > 0 {
		flags |= flagSigned
	}
	if f.ARQOn {
		flags |= fs1ARQOn
	}
	if f.HasPayload {
		flags |= fs1HasPayload
	}
	out := append(append(dst, version<<3|IdentityBytes), f.Identity...)
	out = binary.BigEndian.AppendUint16(append(out, flags, 0), f.Counter)
	headerEnd := len(out)
	out = f.appendTo(out)
	out[headerEnd-3] = byte(len(out) - headerEnd)
	if f.HasPayload {
		out = append(out, f.Payload...)
	}
	if key != nil {
		out = append(out, key.tag(out[len(dst):])...)
	} else {
		out = append(out, f.Tag...)
	}
	if len(out)-len(dst) > MaxFrameBytes {
		return dst, errOversize
	}
	return out, nil
}
