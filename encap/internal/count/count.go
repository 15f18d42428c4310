// Package count reads and writes what the headers of USLP and NGSLP share: a frame length
// of 16 bits, and at their end a frame count, a big-endian number of 0 to 7 bytes.
package count

import "encoding/binary"

// Layout is a format's header, with its own errors.
type Layout struct {
	// LengthAt is the place of the frame's length less one, and CountAt that of the count.
	LengthAt, CountAt int
	// ErrShort is for too few bytes, and ErrLength for a frame shorter than its header.
	ErrShort, ErrLength error
}

// Put writes both fields, each cut to its width.
func (l *Layout) Put(frame []byte, frameBytes, countBytes int, count uint64) {
	binary.BigEndian.PutUint16(frame[l.LengthAt:], uint16(frameBytes-1))
	for i := l.CountAt + countBytes - 1; i >= l.CountAt; i-- {
		frame[i], count = byte(count), count>>8
	}
}

// FrameBytes reads the length of the frame that begins with prefix.
func (l *Layout) FrameBytes(prefix []byte) (int, error) {
	if len(prefix) < l.LengthAt+2 {
		return 0, l.ErrShort
	}
	length := int(binary.BigEndian.Uint16(prefix[l.LengthAt:])) + 1
	if length < l.CountAt {
		return 0, l.ErrLength
	}
	return length, nil
}

// Count reads the count of a frame whose length is frameBytes.
func (l *Layout) Count(frame []byte, frameBytes, countBytes int) (count uint64, err error) {
	switch end := l.CountAt + countBytes; {
	case frameBytes < end:
		return 0, l.ErrLength
	case len(frame) < end:
		return 0, l.ErrShort
	}
	for _, b := range frame[l.CountAt:][:countBytes] {
		count = count<<8 | uint64(b)
	}
	return count, nil
}
