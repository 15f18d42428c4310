// Package skylink implements the frames of Skylink, the half-duplex UHF protocol of
// the Foresail satellites, as they flew: the FS1 layout, the later FS1p layout, and the
// channel coding that both share with the GOMspace AX100 in mode 5.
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
	// HasCRC says that an FS1p frame ends in a CRC-32. The satellite refuses such frames.
	HasCRC bool
}

const (
	version       = 12 // in the top five bits of the first byte, above the identity's length
	fixedBytes    = 5  // of the header, beside the identity
	fs1pTagBytes  = 4
	minIdentity   = 3
	maxIdentity   = 7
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
	errUnfit    = errors.New("skylink: the frame's identity, channel, tag or key does not fit its format")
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
		if f.HasCRC = flags&fs1pHasCRC != 0; f.HasCRC {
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

// Append is AppendAs in the FS1 layout.
func (f *Frame) Append(dst []byte, key *Key) ([]byte, error) { return f.AppendAs(dst, FS1, key) }

// AppendAs appends the frame to dst. With a key it signs the frame, and without one it
// writes Tag as it is. On an error it returns dst unchanged.
func (f *Frame) AppendAs(dst []byte, format Format, key *Key) ([]byte, error) {
	tagBytes := len(f.Tag)
	if key != nil {
		tagBytes = key.tagBytes
	}
	if !f.fits(format, tagBytes) {
		return dst, errUnfit
	}
	out := append(append(dst, version<<3|byte(len(f.Identity))), f.Identity...)
	out = append(out, f.flags(format, tagBytes > 0), 0, 0, 0)
	headerEnd := len(out)
	out = f.appendTo(out, format)
	counterAt, lengthAt := headerEnd-2, headerEnd-3
	if format != FS1 {
		counterAt, lengthAt = headerEnd-3, headerEnd-1
	}
	binary.BigEndian.PutUint16(out[counterAt:], f.Counter)
	out[lengthAt] = byte(len(out) - headerEnd)
	if f.HasPayload {
		out = append(out, f.Payload...)
	}
	if key != nil {
		out = append(out, key.tag(out[len(dst):])...)
	} else {
		out = append(out, f.Tag...)
	}
	if f.HasCRC {
		out = binary.BigEndian.AppendUint32(out, crc32.ChecksumIEEE(out[len(dst):]))
	}
	if len(out)-len(dst) > MaxFrameBytes {
		return dst, errOversize
	}
	return out, nil
}

func (f *Frame) fits(format Format, tagBytes int) bool {
	switch n := len(f.Identity); {
	case f.Channel >= Channels:
		return false
	case format == FS1:
		return n == IdentityBytes && (tagBytes == 0 || tagBytes == TagBytes) && !f.HasCRC
	default:
		return n >= minIdentity && n <= maxIdentity && (tagBytes == 0 || tagBytes == fs1pTagBytes)
	}
}

func (f *Frame) flags(format Format, signed bool) byte {
	bit := func(set bool, flag byte) byte {
		if set {
			return flag
		}
		return 0
	}
	flags := f.Channel | bit(signed, flagSigned)
	if format == FS1 {
		return flags | bit(f.ARQOn, fs1ARQOn) | bit(f.HasPayload, fs1HasPayload)
	}
	return flags | bit(f.ARQOn, fs1pARQOn) | bit(f.HasCRC, fs1pHasCRC)
}
