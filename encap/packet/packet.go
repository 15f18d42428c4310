// Package packet reads and writes the packets that CCSDS links carry: Space
// Packets (CCSDS 133.0-B) and Encapsulation Packets (133.1-B). Both kinds may
// share a stream, which a Packer cuts into the data zones of frames and an
// Unpacker puts together again.
package packet

import (
	"encoding/binary"
	"errors"
	"math"
)

// MaxHeaderBytes is the most that Length needs to see.
const MaxHeaderBytes = 8

// The reasons why bytes are not a packet.
var (
	ErrShort   = errors.New("the packet is cut short")
	ErrVersion = errors.New("neither a space packet nor an encapsulation packet")
	ErrLength  = errors.New("the packet's length field is wrong")
	// ErrPadding is a header of six zeros. Read as a packet it would be a middle
	// segment of one byte on APID 0, which nothing sends, whereas files and
	// frames do get padded with zeros.
	ErrPadding = errors.New("zero padding in place of a packet")
)

// The first three bits of a packet.
const (
	spaceVersion         = 0
	encapsulationVersion = 7
)

// IsSpace reports whether b begins as a Space Packet does.
func IsSpace(b []byte) bool { return len(b) > 0 && b[0]>>5 == spaceVersion }

// IsIdle reports whether b begins as an idle packet of either kind does.
func IsIdle(b []byte) bool {
	if IsSpace(b) {
		return len(b) >= 2 && APID(binary.BigEndian.Uint16(b))&IdleAPID == IdleAPID
	}
	return len(b) > 0 && b[0]&^sizeCodeMask == firstByte(Idle)
}

// Length returns the length, header included, of the packet that b begins with.
// It fails with ErrShort if b does not hold the whole header.
func Length(b []byte) (int, error) {
	switch {
	case len(b) == 0:
		return 0, ErrShort
	case b[0]>>5 == encapsulationVersion:
		return encapsulationLength(b)
	case b[0]>>5 != spaceVersion:
		return 0, ErrVersion
	case len(b) < SpaceHeaderBytes:
		return 0, ErrShort
	case [SpaceHeaderBytes]byte(b) == [SpaceHeaderBytes]byte{}:
		return 0, ErrPadding
	}
	return MinSpaceBytes + int(binary.BigEndian.Uint16(b[4:])), nil
}

// Check returns an error unless b is exactly one packet.
func Check(b []byte) error {
	length, err := Length(b)
	switch {
	case err != nil:
		return err
	case length > len(b):
		return ErrShort
	case length < len(b):
		return ErrLength
	}
	return nil
}

func encapsulationLength(b []byte) (int, error) {
	headerBytes := encapsulationHeaderBytes(b[0])
	if len(b) < headerBytes {
		return 0, ErrShort
	}
	var length uint32
	switch headerBytes {
	case 1:
		if !IsIdle(b) {
			return 0, ErrLength
		}
		length = 1
	case 2:
		length = uint32(b[1])
	case 4:
		length = uint32(binary.BigEndian.Uint16(b[2:]))
	default:
		length = binary.BigEndian.Uint32(b[4:])
	}
	if length < uint32(headerBytes) || length > math.MaxInt32 {
		return 0, ErrLength
	}
	return int(length), nil
}
