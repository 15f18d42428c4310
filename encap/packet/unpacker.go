package packet

import (
	"cmp"
	"errors"
)

// Fault is the reason for which an Unpacker discards something.
type Fault string

// After any fault an Unpacker starts again at the next first header pointer.
const (
	Incomplete      Fault = "incomplete_packet" // a frame was lost, or the stream ended
	PointerMismatch Fault = "pointer_mismatch"  // a packet's length and the next pointer disagree
	BadPointer      Fault = "bad_pointer"       // it points outside the zone, which is discarded
	BadHeader       Fault = "bad_packet_header" // the rest of the zone is discarded
	ZeroPadding     Fault = "zero_padding"      // likewise
	TooLong         Fault = "packet_too_long"
)

// DefaultMaxBytes has room for any Space Packet, IP datagram or Ethernet frame.
const DefaultMaxBytes = 1<<16 + 64

// Unpacker finds the packets in the data zones of one channel. It copies only
// those that straddle zones. Set Deliver before use.
type Unpacker struct {
	// Deliver is given each whole packet but idle ones, with its header. The packet
	// is valid until it returns.
	Deliver func(packet []byte)
	// Discard, if set, is told of whatever is not delivered. The end of a packet
	// that began before the first zone, or before a Reset, is not reported.
	Discard func(Fault)
	// MaxBytes bounds a packet, and so the memory held. Zero is DefaultMaxBytes.
	MaxBytes int
	// IdlePackets counts the idle packets that were passed over.
	IdlePackets uint64

	inStep   bool   // the next zone is known to follow on from the last
	partial  []byte // the start of a packet that goes on in the next zone
	wanted   int    // the bytes that it lacks; 0 while its header is incomplete
	skipping bool   // it is idle or too long, and only its header is kept
}

// Unpack takes the next zone, in which the first packet begins at offset first,
// or none does if that is NoStart. Call Reset first if a zone was lost.
func (u *Unpacker) Unpack(zone []byte, first int) {
	switch {
	case first == NoStart:
		u.resume(zone, false)
	case first < 0 || first >= len(zone):
		u.forget()
		u.discard(BadPointer)
	default:
		u.resume(zone[:first], true)
		u.split(zone[first:])
	}
}

// UnpackWhole takes a zone that holds only whole packets.
func (u *Unpacker) UnpackWhole(zone []byte) {
	u.Reset()
	u.split(zone)
	u.Reset()
}

// Pending reports whether the last zone ended inside a packet that is wanted.
func (u *Unpacker) Pending() bool {
	// One byte does not tell an idle Space Packet, but it is how ours begin.
	startsIdle := len(u.partial) == 1 && u.partial[0] == shortestSpaceIdle[0]
	return len(u.partial) > 0 && !u.skipping && !startsIdle && !IsIdle(u.partial)
}

// Reset discards that packet. Call it after a lost frame and when the stream ends.
func (u *Unpacker) Reset() {
	if u.Pending() {
		u.discard(Incomplete)
	}
	u.forget()
}

func (u *Unpacker) forget() {
	u.partial, u.wanted, u.skipping, u.inStep = u.partial[:0], 0, false, false
}

// resume takes the bytes that come before a zone's first header. If a header
// does follow, they must end the packet in progress exactly.
func (u *Unpacker) resume(part []byte, headerFollows bool) {
	if !u.inStep {
		return
	}
	for len(u.partial) > 0 && u.wanted == 0 && len(part) > 0 {
		u.partial, part = append(u.partial, part[0]), part[1:]
		length, err := Length(u.partial)
		if errors.Is(err, ErrShort) {
			continue
		}
		if err != nil {
			u.refuse(err)
			return
		}
		u.wanted, u.skipping = length-len(u.partial), !u.admit(u.partial, length)
		if u.wanted == 0 {
			u.finish()
		}
	}
	if len(part) > u.wanted || headerFollows && len(u.partial) > 0 && (u.wanted == 0 || len(part) < u.wanted) {
		// Some senders do not carry an idle packet over into the next zone.
		if u.Pending() || len(part) > 0 {
			u.discard(PointerMismatch)
		}
		u.forget()
		return
	}
	if len(part) == 0 {
		return
	}
	if !u.skipping {
		u.partial = append(u.partial, part...)
	}
	if u.wanted -= len(part); u.wanted == 0 {
		u.finish()
	}
}

func (u *Unpacker) finish() {
	if !u.skipping {
		u.Deliver(u.partial)
	}
	u.partial, u.skipping = u.partial[:0], false
}

// split takes the packets that begin in this zone.
func (u *Unpacker) split(rest []byte) {
	u.inStep = true
	for len(rest) > 0 {
		length, err := Length(rest)
		if err != nil {
			if errors.Is(err, ErrShort) {
				u.partial = append(u.partial, rest...)
			} else {
				u.refuse(err)
			}
			return
		}
		admitted := u.admit(rest, length)
		if length > len(rest) {
			u.wanted, u.skipping = length-len(rest), !admitted
			if u.skipping {
				rest = rest[:min(len(rest), MaxHeaderBytes)]
			}
			u.partial = append(u.partial, rest...)
			return
		}
		if admitted {
			u.Deliver(rest[:length:length])
		}
		rest = rest[length:]
	}
}

// admit decides by its header whether a packet is to be delivered.
func (u *Unpacker) admit(header []byte, length int) bool {
	switch {
	case IsIdle(header):
		u.IdlePackets++
	case length > cmp.Or(u.MaxBytes, DefaultMaxBytes):
		u.discard(TooLong)
	default:
		return true
	}
	return false
}

func (u *Unpacker) refuse(err error) {
	u.forget()
	if errors.Is(err, ErrPadding) {
		u.discard(ZeroPadding)
	} else {
		u.discard(BadHeader)
	}
}

func (u *Unpacker) discard(fault Fault) {
	if u.Discard != nil {
		u.Discard(fault)
	}
}
