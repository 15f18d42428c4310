package tc

import (
	"spacegw/encap"
	"spacegw/encap/internal/prbs"
)

// CLTU describes the line of a TC link. A Communications Link Transmission Unit is
//
//	| EB 90 | code blocks of the frame, filled out with 55 | C5 C5 C5 C5 C5 C5 C5 79 |
//
// One frame is sent in each. Several frames of one spacecraft are received.
type CLTU struct {
	// Randomize adds the TC sequence to the frame before it is coded, and not to the fill.
	Randomize bool
	// Tail, if set, is sent in place of the standard's. Older spacecraft have eight bytes of 55.
	Tail []byte
	// Check, if set, tests what a frame can show of itself, such as its FECF. A frame
	// that fails is counted as uncorrectable and not emitted.
	Check func(frame []byte) bool
}

const (
	startSequence = 0xEB90
	startBytes    = 2
	fillByte      = 0x55
)

// tail is a block that cannot be corrected, even with one bit wrong.
var tail = block{0xC5, 0xC5, 0xC5, 0xC5, 0xC5, 0xC5, 0xC5, 0x79}

// randomizer is one period of the sequence, in bytes.
var randomizer = prbs.TC255(255)

// randomize adds the sequence, from the given byte of it on.
func randomize(data []byte, offset int) {
	for i := range data {
		data[i] ^= randomizer[(offset+i)%len(randomizer)]
	}
}

// CLTUBytes is how much of the line a frame takes.
func CLTUBytes(frameBytes int) int {
	return startBytes + (frameBytes+blockDataBytes-1)/blockDataBytes*blockBytes + len(tail)
}

// NewEncoder returns an encoder, which holds nothing back.
func (c CLTU) NewEncoder() encap.Encoder { return encoder{c} }

type encoder struct{ CLTU }

func (e encoder) AppendLine(line, frame []byte) []byte {
	line = append(line, startSequence>>8, startSequence&0xFF)
	for at := 0; at < len(frame); at += blockDataBytes {
		b := block{fillByte, fillByte, fillByte, fillByte, fillByte, fillByte, fillByte}
		if n := copy(b[:blockDataBytes], frame[at:]); e.Randomize {
			randomize(b[:n], at)
		}
		b[blockDataBytes] = b.checkByte()
		line = append(line, b[:]...)
	}
	if e.Tail != nil {
		return append(line, e.Tail...)
	}
	return append(line, tail[:]...)
}

func (encoder) Flush(line []byte) []byte { return line }
