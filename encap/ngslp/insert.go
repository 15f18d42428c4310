package ngslp

import "encoding/binary"

// MaxInsertBytes is the most data that an insert zone holds. Both zones have one
// form (sections 2.1.1.2 and 2.1.2.1), whose length counts the data alone:
//
//	| 0 | length (7)  | data |
//	| 1 | length (15) | data |
const MaxInsertBytes = 1<<15 - 1

const longInsertFlag = 0x80

// InsertBytes returns the length of an insert zone with dataBytes of data.
func InsertBytes(dataBytes int) int {
	if dataBytes < longInsertFlag {
		return 1 + dataBytes
	}
	return 2 + dataBytes
}

// PutInsert writes an insert zone at the start of field and returns its length.
// data is at most MaxInsertBytes long.
func PutInsert(field, data []byte) int {
	length := InsertBytes(len(data))
	if len(data) < longInsertFlag {
		field[0] = byte(len(data))
	} else {
		binary.BigEndian.PutUint16(field, longInsertFlag<<8|uint16(len(data)))
	}
	copy(field[length-len(data):length], data)
	return length
}

// ParseInsert returns the data of the insert zone that field begins with, and what
// follows the zone.
func ParseInsert(field []byte) (data, rest []byte, err error) {
	var length int
	switch {
	case len(field) >= 1 && field[0]&longInsertFlag == 0:
		length, rest = int(field[0]), field[1:]
	case len(field) >= 2:
		length, rest = int(binary.BigEndian.Uint16(field)&MaxInsertBytes), field[2:]
	default:
		return nil, nil, ErrShort
	}
	if length > len(rest) {
		return nil, nil, ErrShort
	}
	return rest[:length:length], rest[length:], nil
}
