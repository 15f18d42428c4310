package coding

import (
	"encoding/binary"
	"slices"

	"spacegw/encap/internal/conv"
	"spacegw/encap/internal/nrzm"
)

const (
	lowBits = 0x0101010101010101
	topBits = lowBits << 7

	// pieceSymbols is how much is converted at a time.
	pieceSymbols = 32 << 10
)

// spread[b] has the bits of b, the highest first, in its bytes from the lowest up.
var spread = func() (table [256]uint64) {
	for b := range table {
		for bit := range 8 {
			table[b] |= uint64(b>>(7-bit)&1) << (8 * bit)
		}
	}
	return table
}()

// lineForm is how the bits of markers and blocks appear in the input.
type lineForm struct {
	soft, nrzm bool
	rate       CodeRate // empty without the convolutional code
}

func (c *Config) lineForm(soft bool) lineForm {
	if c.Convolutional {
		return lineForm{soft, c.NRZM, c.ConvolutionalRate}
	}
	return lineForm{soft: soft, nrzm: c.NRZM}
}

// viterbi is a decoder of the convolutional code at some rate.
type viterbi interface {
	Decode(symbols []byte, deliver func(data []byte))
	Flush(deliver func(data []byte))
	SymbolOf(bit int64) int64
}

// A bitRecovery undoes a lineForm, and delivers the bits in pieces.
type bitRecovery struct {
	lineForm
	deliver func(bits []byte)

	viterbi   viterbi           // or nil
	toDeliver func(bits []byte) // decodeNRZM, bound once
	levels    nrzm.Coder
	scratch   []byte

	// Soft symbols that do not go to the Viterbi decoder are sliced by their sign.
	// At least the last keepSymbols of them stay at hand for the block code.
	symbols     []byte
	keepSymbols int
	sliced      int   // how many of symbols
	origin      int64 // the place in the stream of symbols[0]
}

func newBitRecovery(form lineForm, deliver func([]byte)) *bitRecovery {
	r := &bitRecovery{lineForm: form, deliver: deliver, toDeliver: deliver}
	if form != (lineForm{}) {
		r.scratch = make([]byte, pieceSymbols)
	}
	if form.nrzm {
		r.toDeliver = r.decodeNRZM
	}
	if p := puncturings[form.rate]; p != nil {
		r.viterbi = p.NewDecoder()
	} else if form.rate != "" {
		r.viterbi = conv.NewDecoder()
	}
	return r
}

func (r *bitRecovery) feed(line []byte) {
	switch {
	case r.viterbi != nil && r.soft:
		r.viterbi.Decode(line, r.toDeliver)
	case r.viterbi != nil:
		for piece := range slices.Chunk(line, pieceSymbols/8) {
			for i, b := range piece {
				// A one becomes 64, and a zero -64.
				binary.LittleEndian.PutUint64(r.scratch[8*i:], spread[b]<<7^0xC0*lowBits)
			}
			r.viterbi.Decode(r.scratch[:8*len(piece)], r.toDeliver)
		}
	case r.soft:
		for piece := range slices.Chunk(line, pieceSymbols) {
			r.slice(piece)
		}
	case r.nrzm:
		for piece := range slices.Chunk(line, len(r.scratch)) {
			r.decodeNRZM(r.scratch[:copy(r.scratch, piece)])
		}
	default:
		r.deliver(line)
	}
}

func (r *bitRecovery) flush() {
	if r.viterbi != nil {
		r.viterbi.Flush(r.toDeliver)
	} else if rest := len(r.symbols) - r.sliced; rest > 0 {
		var erasures [8]byte
		r.slice(erasures[rest:])
	}
}

func (r *bitRecovery) decodeNRZM(bits []byte) {
	r.levels.Decode(bits)
	r.deliver(bits)
}

func (r *bitRecovery) slice(piece []byte) {
	if old := r.sliced - r.keepSymbols; old > r.keepSymbols {
		r.symbols = r.symbols[:copy(r.symbols, r.symbols[old:])]
		r.sliced, r.origin = r.sliced-old, r.origin+int64(old)
	}
	r.symbols = append(r.symbols, piece...)
	fresh := r.symbols[r.sliced:]
	bits := r.scratch[:len(fresh)/8]
	for i := range bits {
		eight := binary.LittleEndian.Uint64(fresh[8*i:])
		positive := (eight&^topBits + 0x7F*lowBits) &^ eight & topBits
		bits[i] = byte(positive >> 7 * 0x8040201008040201 >> 56)
	}
	r.sliced += 8 * len(bits)
	r.toDeliver(bits)
}

// symbolsAt returns the symbols of some recently delivered bits, if any are kept.
func (r *bitRecovery) symbolsAt(bit int64, n int) []byte {
	if r.keepSymbols == 0 {
		return nil
	}
	return r.symbols[bit-r.origin:][:n]
}

// placeOf returns where in the input a recently delivered bit lay.
func (r *bitRecovery) placeOf(bit int64) int64 {
	if r.viterbi != nil {
		return r.viterbi.SymbolOf(bit)
	}
	return bit
}
