package conv

import "spacegw/internal/simd"

const (
	// replayWords is how far back the decoder can go when the alignment changes.
	replayWords = 128
	// leadWords lie before those: one more that is decoded again, and one to settle in.
	leadWords = 2
	// slackWords lie behind the input, for lanes that run past its end.
	slackWords = lanes + 2
	holdWords  = 4 * maxRunWords
)

// Decoder is a soft-decision Viterbi decoder for an endless stream. It finds the
// alignment of the symbols by itself. When that changes, it goes back and decodes
// again from where the change came, so that the search costs no data.
// The data may come out inverted.
type Decoder struct {
	trellis trellis
	aligner aligner
	aligned bool // the pairs are known to be in place, and the aligner rests

	// symbols has zeros behind its length, which count as erasures.
	symbols []byte
	// Places in symbols, each the start of a word.
	examined, decoded int

	origin    int64 // the place in the stream of symbols[0]
	delivered int64 // bits so far
	skew      int64 // a bit's first symbol lies at twice its place plus this
}

// NewDecoder returns a decoder at the start of a stream.
func NewDecoder() *Decoder {
	d := &Decoder{symbols: make([]byte, 0, (holdWords+slackWords)*wordSymbols)}
	d.trellis.level = simd.Best
	d.restart()
	return d
}

func (d *Decoder) restart() {
	const lead = leadWords * wordSymbols
	d.origin += int64(len(d.symbols) - lead)
	clear(d.symbols)
	d.aligner.adopt(d.aligner.current)
	d.symbols, d.examined, d.decoded = d.symbols[:lead], lead, lead
}

// Decode takes int8 symbols, positive for one, at any scale. It calls deliver with
// the data so far, most significant bit first, which deliver may change but not keep.
func (d *Decoder) Decode(symbols []byte, deliver func(data []byte)) {
	for len(symbols) > 0 {
		if len(d.symbols) == holdWords*wordSymbols {
			d.forget()
		}
		n := min(len(symbols), holdWords*wordSymbols-len(d.symbols))
		d.symbols, symbols = append(d.symbols, symbols[:n]...), symbols[n:]
		d.align(deliver)
		d.decodeUpTo(len(d.symbols)-2*latePairs-maxOffset, deliver)
	}
}

// Flush ends the stream and delivers the rest. A new stream may follow.
func (d *Decoder) Flush(deliver func(data []byte)) {
	end := len(d.symbols)
	d.decodeUpTo(end, deliver)
	if rest := end - d.decoded; rest > 0 {
		d.decodeRun(1, (rest+15)/16, deliver)
	}
	d.restart()
}

// SymbolOf returns the place in the stream of the first symbol of a recently
// delivered bit.
func (d *Decoder) SymbolOf(bit int64) int64 { return max(0, 2*bit+d.skew) }

// forget drops the symbols that no change of alignment can need.
func (d *Decoder) forget() {
	n := d.examined - (replayWords+leadWords)*wordSymbols
	kept := copy(d.symbols, d.symbols[n:])
	clear(d.symbols[kept:])
	d.symbols = d.symbols[:kept]
	d.examined, d.decoded, d.origin = d.examined-n, d.decoded-n, d.origin+int64(n)
}

func (d *Decoder) align(deliver func([]byte)) {
	if d.aligned {
		d.examined = len(d.symbols) - len(d.symbols)%wordSymbols
	}
	for d.examined+wordSymbols <= len(d.symbols) {
		winner, words := d.aligner.examine((*[wordSymbols]byte)(d.symbols[d.examined:]))
		d.examined += wordSymbols
		if words == 0 {
			continue
		}
		// The change is known to about a word, so the two alignments overlap.
		change := d.examined - words*wordSymbols
		d.decodeUpTo(change+wordSymbols, deliver)
		d.aligner.adopt(winner)
		d.decoded = change - wordSymbols
	}
}

// decodeUpTo delivers the whole words before a place in symbols.
func (d *Decoder) decodeUpTo(end int, deliver func([]byte)) {
	for d.decoded+wordSymbols <= end {
		words := min(maxRunWords, (end-d.decoded)/wordSymbols)
		d.decodeRun(words, 8*words, deliver)
	}
}

func (d *Decoder) decodeRun(words, dataBytes int, deliver func([]byte)) {
	a := alignments[d.aligner.current]
	data := d.trellis.decode(d.symbols[:cap(d.symbols)], d.decoded, words, a)[:dataBytes]
	d.skew = d.origin + int64(d.decoded+min(a.first, a.second)) - 2*d.delivered
	d.decoded += words * wordSymbols
	d.delivered += 8 * int64(dataBytes)
	deliver(data)
}
