package packet

import (
	"encoding/binary"
	"time"
)

// epochUnix is 1958-01-01, the epoch of both time codes, in Unix seconds.
const epochUnix = -378691200

const (
	secondsPerDay = 86400
	cucTick       = 100 * time.Nanosecond
)

// TimeCode is the eight bytes of time in a JPSS secondary header (section
// 7.1.2.3.2.2 of the JPSS-2 RF ICD). Nothing in a packet tells its format:
// flight software and instruments write CDS, and hardware writes CUC.
//
//	CDS: | day (16) | millisecond of the day (32) | microsecond (16) |
//	CUC: | second (32) | spare (8) | tenths of a microsecond (24) |
type TimeCode [8]byte

// CDS returns the day segmented code of t, which lies between 1958 and 2137.
func CDS(t time.Time) (c TimeCode) {
	seconds, micros := t.Unix()-epochUnix, int64(t.Nanosecond()/1000)
	binary.BigEndian.PutUint16(c[0:], uint16(seconds/secondsPerDay))
	binary.BigEndian.PutUint32(c[2:], uint32(seconds%secondsPerDay*1000+micros/1000))
	binary.BigEndian.PutUint16(c[6:], uint16(micros%1000))
	return c
}

// CDS reads a day segmented code, which is UTC. It fails if a field is out of
// range. A leap second reads as the first second of the next day.
func (c TimeCode) CDS() (t time.Time, ok bool) {
	day := int64(binary.BigEndian.Uint16(c[0:]))
	millis := int64(binary.BigEndian.Uint32(c[2:]))
	micros := int64(binary.BigEndian.Uint16(c[6:]))
	if millis >= (secondsPerDay+1)*1000 || micros >= 1000 {
		return time.Time{}, false
	}
	return time.UnixMicro(((epochUnix+day*secondsPerDay)*1000+millis)*1000 + micros).UTC(), true
}

// CUC returns the unsegmented code of t, which lies between 1958 and 2094.
func CUC(t time.Time) (c TimeCode) {
	binary.BigEndian.PutUint32(c[0:], uint32(t.Unix()-epochUnix))
	binary.BigEndian.PutUint32(c[4:], uint32(time.Duration(t.Nanosecond())/cucTick))
	return c
}

// CUC reads an unsegmented code. That is a plain count of seconds, to which no
// leap seconds are applied. It fails if the fraction is a second or more.
func (c TimeCode) CUC() (t time.Time, ok bool) {
	fraction := time.Duration(binary.BigEndian.Uint32(c[4:])) * cucTick
	if fraction >= time.Second {
		return time.Time{}, false
	}
	return time.Unix(epochUnix+int64(binary.BigEndian.Uint32(c[0:])), int64(fraction)).UTC(), true
}

// SecondaryHeader is the secondary header of a JPSS packet (section 7.1.2.3.2).
// Only unsegmented packets and the first of a group have one.
//
//	unsegmented:   | time (64) |
//	first segment: | time (64) | packets in the group - 1 (8) | spare (8) |
type SecondaryHeader struct {
	Time TimeCode
	// GroupPackets is the size of the group that a first segment opens, 1 to 256.
	// It is 0 in an unsegmented packet.
	GroupPackets int
}

// ParseSecondaryHeader reads the secondary header of a Space Packet and returns
// the user data behind it. It fails if the packet has none.
func ParseSecondaryHeader(packet []byte) (h SecondaryHeader, user []byte, ok bool) {
	primary, err := ParseSpaceHeader(packet)
	if err != nil || !primary.Secondary {
		return h, nil, false
	}
	const timeBytes = len(h.Time)
	switch data := packet[SpaceHeaderBytes:]; {
	case primary.Segment == Unsegmented && len(data) >= timeBytes:
		return SecondaryHeader{Time: TimeCode(data)}, data[timeBytes:], true
	case primary.Segment == FirstSegment && len(data) >= timeBytes+2:
		return SecondaryHeader{TimeCode(data), int(data[timeBytes]) + 1}, data[timeBytes+2:], true
	}
	return h, nil, false
}

// Append appends the header to dst.
func (h SecondaryHeader) Append(dst []byte) []byte {
	dst = append(dst, h.Time[:]...)
	if h.GroupPackets > 0 {
		dst = append(dst, byte(h.GroupPackets-1), 0)
	}
	return dst
}
