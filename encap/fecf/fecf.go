// Package fecf is the Frame Error Control Field that may end an AOS, USLP or
// NGSLP frame: a CRC of all the bytes before it.
package fecf

import (
	"encoding/binary"
	"fmt"
	"slices"

	"spacegw/encap/internal/crc"
)

// Kind is a link's choice of field. No frame signals it.
type Kind uint8

// The kinds of field.
const (
	None  Kind = iota
	CRC16      // polynomial 0x1021, starting from all ones
	CRC32      // that of Proximity-1, not Ethernet's: 0x00A00805, starting from zero
)

var names = []string{None: "none", CRC16: "crc16", CRC32: "crc32"}

// Bytes returns the field's length.
func (k Kind) Bytes() int { return 2 * int(k) }

// Put fills in the field, for which frame has room at its end.
func (k Kind) Put(frame []byte) {
	end := len(frame) - k.Bytes()
	switch k {
	case CRC16:
		binary.BigEndian.PutUint16(frame[end:], crc.CCSDS16.Sum(frame[:end]))
	case CRC32:
		binary.BigEndian.PutUint32(frame[end:], crc.Proximity32.Sum(frame[:end]))
	}
}

// Check reports whether frame ends in a correct field. With None, any frame does.
func (k Kind) Check(frame []byte) bool {
	switch k {
	case CRC16:
		return len(frame) >= k.Bytes() && crc.CCSDS16.Sum(frame) == 0
	case CRC32:
		return len(frame) >= k.Bytes() && crc.Proximity32.Sum(frame) == 0
	}
	return true
}

// String returns none, crc16 or crc32.
func (k Kind) String() string {
	if int(k) >= len(names) {
		return fmt.Sprintf("Kind(%d)", k)
	}
	return names[k]
}

// MarshalText returns what String does.
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText reads what String returns.
func (k *Kind) UnmarshalText(text []byte) error {
	index := slices.Index(names, string(text))
	if index < 0 {
		return fmt.Errorf("%q is not none, crc16 or crc32", text)
	}
	*k = Kind(index)
	return nil
}
