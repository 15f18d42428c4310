package aos

import (
	"encoding/binary"
	"sync"
)

// The Frame Header Error Control field is the parity of a Reed-Solomon (10,6) code
// over GF(16). Its message is the nibbles of header bytes 0, 1 and 5: all but the
// count. Here a code word is the low 40 bits of a number, parity last.
const (
	wordNibbles   = 10
	parityNibbles = 4
)

// generatorTimes holds the multiples of the generator, x^4 + 8x^3 + 2x^2 + 8x + 1.
var generatorTimes = func() (multiples [16]uint64) {
	term := uint64(0x18281)
	for bit := 1; bit < len(multiples); bit <<= 1 {
		for lower := range bit {
			multiples[bit|lower] = term ^ multiples[lower]
		}
		// Double each nibble, modulo x^4 + x + 1.
		term = term&0x77777<<1 ^ term&0x88888>>3*3
	}
	return multiples
}()

// remainder divides a word by the generator. That of a code word is zero.
func remainder(word uint64) uint16 {
	for place := wordNibbles - 1; place >= parityNibbles; place-- {
		word ^= generatorTimes[word>>(4*place)&0xF] << (4 * (place - parityNibbles))
	}
	return uint16(word)
}

// errorsByRemainder holds every pattern of one or two wrong nibbles.
var errorsByRemainder = sync.OnceValue(func() map[uint16]uint64 {
	patterns := make(map[uint16]uint64)
	for high := range wordNibbles {
		for low := range high {
			for values := uint64(1); values <= 0xFF; values++ {
				pattern := values>>4<<(4*high) | values&0xF<<(4*low)
				patterns[remainder(pattern)] = pattern
			}
		}
	}
	return patterns
})

func message(frame []byte) uint64 {
	return uint64(frame[0])<<32 | uint64(frame[1])<<24 | uint64(frame[5])<<16
}

// PutFHEC writes the FHEC behind the header that frame begins with.
func PutFHEC(frame []byte) {
	binary.BigEndian.PutUint16(frame[HeaderBytes:], remainder(message(frame)))
}

// CorrectHeader checks the header and FHEC that frame begins with, and repairs up
// to two wrong nibbles in place. It writes nothing unless it reports corrected.
func CorrectHeader(frame []byte) (corrected, ok bool) {
	if len(frame) < HeaderBytes+FHECBytes {
		return false, false
	}
	word := message(frame) | uint64(binary.BigEndian.Uint16(frame[HeaderBytes:]))
	wrong := remainder(word)
	if wrong == 0 {
		return false, true
	}
	pattern, ok := errorsByRemainder()[wrong]
	if !ok {
		return false, false
	}
	word ^= pattern
	frame[0], frame[1], frame[5] = byte(word>>32), byte(word>>24), byte(word>>16)
	binary.BigEndian.PutUint16(frame[HeaderBytes:], uint16(word))
	return true, true
}
