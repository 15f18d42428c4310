package ports

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"spacegw/encap/packet"
	"spacegw/linkmgr/internal/session"
)

// MaxPacketBytes bounds a packet of any cargo in a port or a file.
const MaxPacketBytes = 256 << 10

// hasLengthPrefix reports whether a cargo needs one on a byte stream, having no length of its own.
func hasLengthPrefix(cargo session.Cargo) bool {
	return cargo == session.Messages || cargo == session.Insert
}

// Splitter returns the function that finds a cargo's packets in a byte stream.
// Octets are cut into pieces of at most pieceBytes.
func Splitter(cargo session.Cargo, plan session.Plan, pieceBytes int) bufio.SplitFunc {
	switch {
	case hasLengthPrefix(cargo):
		return splitPrefixed
	case cargo == session.Octets:
		return func(data []byte, _ bool) (int, []byte, error) { return take(data, min(len(data), max(1, pieceBytes))) }
	case cargo == session.Frames:
		return func(data []byte, _ bool) (int, []byte, error) {
			if length := plan.FrameBytes(data); length >= 0 {
				return take(data, length)
			}
			return 0, nil, errors.New("it is not frames of this link, back to back")
		}
	case plan != nil && plan.Shape().PacketLength == session.WholeLength:
		return splitWholeLength
	default:
		return splitPackets
	}
}

// splitWholeLength finds space packets whose length field is one too high.
func splitWholeLength(data []byte, atEnd bool) (int, []byte, error) {
	if length, err := packet.Length(data); err == nil && packet.IsSpace(data) {
		return take(data, length-1)
	}
	return splitPackets(data, atEnd)
}

// splitEitherLength also takes a datagram that is a byte short of the space packet that it starts.
func splitEitherLength(datagram []byte, atEnd bool) (int, []byte, error) {
	if length, err := packet.Length(datagram); err == nil && packet.IsSpace(datagram) && length == len(datagram)+1 {
		return splitWhole(datagram, atEnd)
	}
	return splitPackets(datagram, atEnd)
}

// take returns the first length bytes, once they are there.
func take(data []byte, length int) (int, []byte, error) {
	switch {
	case length > MaxPacketBytes:
		return 0, nil, fmt.Errorf("a packet claims %d bytes", length)
	case length == 0 || length > len(data):
		return 0, nil, nil
	}
	return length, data[:length], nil
}

func splitWhole(data []byte, _ bool) (int, []byte, error) { return take(data, len(data)) }

func splitPrefixed(data []byte, _ bool) (int, []byte, error) {
	const prefixBytes = 4
	if len(data) < prefixBytes {
		return 0, nil, nil
	}
	length := binary.BigEndian.Uint32(data)
	if length > MaxPacketBytes-prefixBytes {
		return 0, nil, fmt.Errorf("a message claims %d bytes; put a 32-bit big-endian length before each", length)
	}
	advance, message, err := take(data, prefixBytes+int(length))
	return advance, message[min(len(message), prefixBytes):], err
}

// splitPackets passes over zero padding.
func splitPackets(data []byte, atEnd bool) (int, []byte, error) {
	length, err := packet.Length(data)
	zeros := 0
	if err != nil {
		zeros = len(data) - len(bytes.TrimLeft(data, "\x00"))
	}
	switch {
	case err == nil:
		return take(data, length)
	case errors.Is(err, packet.ErrPadding), atEnd && zeros == len(data):
		return zeros, nil, nil
	case errors.Is(err, packet.ErrShort):
		return 0, nil, nil
	default:
		return 0, nil, fmt.Errorf("it is not space packets back to back: %w", err)
	}
}
