// Package count reads and writes the frame counts of USLP and NGSLP, which are
// big-endian numbers of 0 to 7 bytes.
package count

// Put writes value to field, cut to its width.
func Put(field []byte, value uint64) {
	for i := len(field) - 1; i >= 0; i-- {
		field[i], value = byte(value), value>>8
	}
}

// Get returns the value of field.
func Get(field []byte) (value uint64) {
	for _, b := range field {
		value = value<<8 | uint64(b)
	}
	return value
}
