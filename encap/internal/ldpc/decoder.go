package ldpc

import (
	"bytes"
	"encoding/binary"
	"math/bits"
)

// mostSweeps bounds the time that noise can take. More would gain under 0.1 dB.
const mostSweeps = 60

// Decoder corrects the words of one code, for one goroutine. It does not allocate.
type Decoder struct {
	code              *Code
	graph             *graph
	beliefs, messages []vector
	candidate         []byte
}

// NewDecoder returns a decoder.
func (c *Code) NewDecoder() *Decoder {
	g := c.graph()
	c.generator() // now, rather than in the middle of a pass
	return &Decoder{
		code: c, graph: g, candidate: make([]byte, c.wordBytes),
		beliefs: make([]vector, g.vectors), messages: make([]vector, len(g.edges)),
	}
}

// DecodeHard corrects a word of WordBytes in place, or leaves it as it is and fails.
func (d *Decoder) DecodeHard(word []byte) (correctedBits int, ok bool) {
	word = word[:d.code.wordBytes]
	if d.isCodeWord(word) {
		return 0, true
	}
	clear(d.beliefs)
	level := int16(d.code.levels.hard * unitsPerNat)
	for i, place := range d.graph.places[:8*len(word)] {
		*d.belief(place) = level - 2*level*int16(word[i>>3]>>(7-i&7)&1)
	}
	return d.correct(word)
}

// DecodeSoft decodes 8*WordBytes symbols into word. Each is an int8 of any scale:
// positive for one, and zero for unknown. After a failure, word has the symbols' signs.
func (d *Decoder) DecodeSoft(word, symbols []byte) (correctedBits int, ok bool) {
	word, symbols = word[:d.code.wordBytes], symbols[:8*d.code.wordBytes]
	total := slice(word, symbols)
	known := len(symbols) - bytes.Count(symbols, []byte{0})
	if known == len(symbols) && d.isCodeWord(word) {
		return 0, true
	}
	if known < 8*d.code.dataBytes {
		return 0, false
	}
	level := d.code.levels.soft
	if twoValued(symbols) {
		level = d.code.levels.hard
	}
	const fractionBits = 12
	gain := int32(level * unitsPerNat * (1 << fractionBits) * float64(known) / float64(total))
	clear(d.beliefs)
	for i, place := range d.graph.places[:len(symbols)] {
		scaled := (1<<(fractionBits-1) - gain*int32(int8(symbols[i]))) >> fractionBits
		*d.belief(place) = int16(min(max(scaled, -mostInput), mostInput))
	}
	return d.correct(word)
}

// slice packs the symbols' signs into word, and returns the sum of their magnitudes.
func slice(word, symbols []byte) (total int) {
	const (
		eachByte  = 0x0101010101010101
		lowBits   = 0x7F * eachByte
		evenBytes = 0x00FF00FF00FF00FF
	)
	for i := range word {
		eight := binary.BigEndian.Uint64(symbols[8*i:])
		positive := (eight&lowBits + lowBits) &^ eight >> 7 & eachByte
		word[i] = byte(positive * 0x0102040810204080 >> 56)
		negative := eight >> 7 & eachByte
		magnitudes := eight ^ negative*0xFF + negative
		total += int((magnitudes&evenBytes + magnitudes>>8&evenBytes) * 0x0001000100010001 >> 48)
	}
	return total
}

// twoValued recognises a modem that writes hard decisions as symbols.
func twoValued(symbols []byte) bool {
	first := magnitude(int16(int8(symbols[0])))
	for _, symbol := range symbols {
		if step := magnitude(int16(int8(symbol))) - first; step < -1 || step > 1 {
			return false
		}
	}
	return true
}

func (d *Decoder) belief(place uint16) *int16 { return &d.beliefs[place/lanes][place%lanes] }

func (d *Decoder) isCodeWord(word []byte) bool {
	copy(d.candidate, word[:d.code.dataBytes])
	d.code.Encode(d.candidate)
	return bytes.Equal(d.candidate, word)
}

// correct sweeps until the beliefs are a code word, and puts that in word.
func (d *Decoder) correct(word []byte) (correctedBits int, ok bool) {
	clear(d.messages)
	for sweeps := 0; !satisfied(d.graph, d.beliefs); sweeps++ {
		if sweeps == mostSweeps {
			return 0, false
		}
		sweep(d.graph, d.beliefs, d.messages)
	}
	for i := range d.code.dataBytes {
		var value byte
		for _, place := range d.graph.places[8*i:][:8] {
			value = value<<1 | byte(uint16(*d.belief(place))>>15)
		}
		d.candidate[i] = value
	}
	d.code.Encode(d.candidate)
	for i := 0; i < len(word); i += 8 {
		correctedBits += bits.OnesCount64(binary.LittleEndian.Uint64(word[i:]) ^ binary.LittleEndian.Uint64(d.candidate[i:]))
	}
	copy(word, d.candidate)
	return correctedBits, true
}
