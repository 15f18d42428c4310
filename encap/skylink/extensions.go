package skylink

import (
	"encoding/binary"
	"errors"
)

// Extensions are the optional parts of a header. Each starts with one byte, whose
// length counts that byte in FS1 and leaves it out in FS1p.
//
//	 7      4 3      0
//	+--------+--------+------
//	| length |  type  | body
//	+--------+--------+------
type Extensions struct {
	// Present says which of the other fields are in the frame.
	Present ExtensionSet
	// Sequence is the ARQ number of the frame's payload.
	Sequence  uint16
	Request   Request
	Control   Control
	Handshake Handshake
	TDD       TDD
	// CounterReset is the frame counter that the receiver should send next.
	CounterReset uint16
}

// ExtensionSet has bit n set for the extension of type n.
type ExtensionSet uint8

// The extensions.
const (
	WithSequence ExtensionSet = 1 << iota
	WithRequest
	WithControl
	WithHandshake
	WithTDD
	WithCounterReset
)

// Has reports whether the frame has any extension of the set.
func (e *Extensions) Has(set ExtensionSet) bool { return e.Present&set != 0 }

// Request asks for packets again.
type Request struct {
	// First is the first missing number.
	First uint16 `json:"first"`
	// Held has bit i set if packet First+1+i has arrived.
	Held uint16 `json:"held"`
}

// Control says where the sender's side of an ARQ session stands.
type Control struct {
	// TX is the first number that was not sent before this frame.
	TX uint16 `json:"tx"`
	// RX is the next number wanted, and acknowledges all before it.
	RX uint16 `json:"rx"`
}

// Handshake opens an ARQ session, or accepts one.
type Handshake struct {
	State   ARQState `json:"state"`
	Session uint32   `json:"session"`
}

// ARQState is the state of one channel's ARQ.
type ARQState uint8

// The states.
const (
	ARQOff ARQState = iota
	ARQInit
	ARQOn
)

// TDD describes the sender's window, as of the frame's start.
type TDD struct {
	WindowMillis    uint16 `json:"window_ms"`
	RemainingMillis uint16 `json:"remaining_ms"`
}

// bodyBytes is the length of each type's body. FS1p has ARQ numbers of one byte.
var bodyBytes = [...][6]int{FS1: {2, 4, 4, 5, 4, 2}, FS1p: {1, 3, 2, 5, 4, 2}}

var errExtension = errors.New("skylink: an extension is malformed")

// parse follows the flown receivers. That of FS1 stops at a length of zero, and passes
// over unknown and repeated types. That of FS1p refuses them.
func (e *Extensions) parse(data []byte, format Format) error {
	lengths, numberBytes := &bodyBytes[FS1], 2
	if format != FS1 {
		lengths, numberBytes = &bodyBytes[FS1p], 1
	}
	for len(data) > 0 {
		size, kind := int(data[0]>>4), int(data[0]&0x0F)
		if format != FS1 {
			size++
		}
		if size == 0 {
			break
		}
		known := kind < len(lengths)
		if size > len(data) || known && size-1 != lengths[kind] {
			return errExtension
		}
		if known && !e.Has(1<<kind) {
			e.read(1<<kind, data[1:size], numberBytes)
		} else if format != FS1 {
			return errExtension
		}
		data = data[size:]
	}
	return nil
}

func (e *Extensions) read(kind ExtensionSet, body []byte, numberBytes int) {
	u16 := binary.BigEndian.Uint16
	number := func(b []byte) uint16 {
		if numberBytes == 1 {
			return uint16(b[0])
		}
		return u16(b)
	}
	e.Present |= kind
	switch kind {
	case WithSequence:
		e.Sequence = number(body)
	case WithRequest:
		e.Request = Request{number(body), u16(body[numberBytes:])}
	case WithControl:
		e.Control = Control{number(body), number(body[numberBytes:])}
	case WithHandshake:
		e.Handshake = Handshake{ARQState(body[0]), binary.BigEndian.Uint32(body[1:])}
	case WithTDD:
		e.TDD = TDD{u16(body), u16(body[2:])}
	case WithCounterReset:
		e.CounterReset = u16(body)
	}
}

// appendTo writes the extensions in the order of the flown sender.
func (e *Extensions) appendTo(dst []byte, format Format) []byte {
	u16 := binary.BigEndian.AppendUint16
	number, lengths, ownByte := u16, &bodyBytes[FS1], 1
	if format != FS1 {
		number, lengths, ownByte = appendLowByte, &bodyBytes[FS1p], 0
	}
	for _, kind := range [...]int{4, 5, 3, 1, 2, 0} {
		if !e.Has(1 << kind) {
			continue
		}
		dst = append(dst, byte((lengths[kind]+ownByte)<<4|kind))
		switch ExtensionSet(1 << kind) {
		case WithSequence:
			dst = number(dst, e.Sequence)
		case WithRequest:
			dst = u16(number(dst, e.Request.First), e.Request.Held)
		case WithControl:
			dst = number(number(dst, e.Control.TX), e.Control.RX)
		case WithHandshake:
			dst = binary.BigEndian.AppendUint32(append(dst, byte(e.Handshake.State)), e.Handshake.Session)
		case WithTDD:
			dst = u16(u16(dst, e.TDD.WindowMillis), e.TDD.RemainingMillis)
		case WithCounterReset:
			dst = u16(dst, e.CounterReset)
		}
	}
	return dst
}

func appendLowByte(dst []byte, number uint16) []byte { return append(dst, byte(number)) }
