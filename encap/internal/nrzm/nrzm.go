// Package nrzm is the differential code in which a one changes the line's level, also
// called NRZI. It makes the line's polarity of no account.
package nrzm

import "encoding/binary"

// Coder codes or decodes one stream.
type Coder struct {
	level byte // of the last bit on the line
}

// Encode works in place.
func (n *Coder) Encode(data []byte) {
	for ; len(data) >= 8; data = data[8:] {
		levels := runningSum(binary.BigEndian.Uint64(data)) ^ -uint64(n.level)
		binary.BigEndian.PutUint64(data, levels)
		n.level = byte(levels & 1)
	}
	for i, b := range data {
		data[i] = byte(runningSum(uint64(b))) ^ -n.level
		n.level = data[i] & 1
	}
}

// runningSum adds to each bit all those above it.
func runningSum(x uint64) uint64 {
	x ^= x >> 1
	x ^= x >> 2
	x ^= x >> 4
	x ^= x >> 8
	x ^= x >> 16
	return x ^ x>>32
}

// Decode works in place.
func (n *Coder) Decode(line []byte) {
	for ; len(line) >= 8; line = line[8:] {
		levels := binary.BigEndian.Uint64(line)
		binary.BigEndian.PutUint64(line, levels^levels>>1^uint64(n.level)<<63)
		n.level = byte(levels & 1)
	}
	for i, levels := range line {
		line[i] = levels ^ levels>>1 ^ n.level<<7
		n.level = levels & 1
	}
}
