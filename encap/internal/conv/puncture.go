package conv

import (
	"math/bits"
	"slices"
)

// Puncturing is a higher rate that is made by leaving symbols out (CCSDS 131.0-B
// section 3.4). Its second symbols are not inverted.
type Puncturing struct {
	// DataBits are sent as Symbols, in each period of the pattern.
	DataBits, Symbols int
	// places has, for each symbol that is sent, its place among those of a period.
	places []int
	// The symbols that lie so far before the last of a period add up to zero.
	check []int
}

// The rates of table 3-1.
var (
	TwoThirds     = newPuncturing("10", "11")
	ThreeQuarters = newPuncturing("101", "110")
	FiveSixths    = newPuncturing("10101", "11010")
	SevenEighths  = newPuncturing("1000101", "1111010")
)

// PuncturedTailBytes is TailBytes for a PuncturedDecoder.
const PuncturedTailBytes = 160

func newPuncturing(first, second string) *Puncturing {
	p := &Puncturing{DataBits: len(first), Symbols: len(first) + 1}
	for place := range 2 * p.DataBits {
		if [...]string{first, second}[place%2][place/2] == '1' {
			p.places = append(p.places, place)
		}
	}
	p.check = p.findCheck()
	return p
}

// findCheck eliminates the data from memoryBits+1 periods, which have one symbol more
// than they depend on bits.
func (p *Puncturing) findCheck() (delays []int) {
	type sum struct{ dataBits, symbols uint64 }
	var pivots [64]sum
	last := (memoryBits+1)*p.Symbols - 1
	for i := 0; ; i++ {
		place := p.places[i%p.Symbols]
		row := sum{[...]uint64{g1, g2}[place%2] << (i/p.Symbols*p.DataBits + place/2), 1 << i}
		for row.dataBits != 0 && pivots[bits.Len64(row.dataBits)].dataBits != 0 {
			pivot := pivots[bits.Len64(row.dataBits)]
			row = sum{row.dataBits ^ pivot.dataBits, row.symbols ^ pivot.symbols}
		}
		if row.dataBits != 0 {
			pivots[bits.Len64(row.dataBits)] = row
			continue
		}
		for ; row.symbols != 0; row.symbols &= row.symbols - 1 {
			delays = append(delays, last-bits.TrailingZeros64(row.symbols))
		}
		return delays
	}
}

// PuncturedEncoder codes a stream. It holds back the symbols that do not fill a byte.
type PuncturedEncoder struct {
	*Puncturing
	previous        byte
	place, next     int // in the period, and in places
	held, heldCount uint
}

// Append appends the symbols of some data.
func (e *PuncturedEncoder) Append(line, data []byte) []byte {
	const secondSymbols = 0x5555
	for _, current := range data {
		symbols := ofPrevious[e.previous] ^ ofCurrent[current] ^ secondSymbols
		for e.previous = current; ; {
			place := e.places[e.next] - e.place
			if place >= 16 {
				break
			}
			e.held, e.heldCount = e.held<<1|uint(symbols>>(15-place)&1), e.heldCount+1
			if e.next++; e.next == e.Symbols {
				e.next, e.place = 0, e.place-2*e.DataBits
			}
		}
		for e.place += 16; e.heldCount >= 8; e.heldCount -= 8 {
			line = append(line, byte(e.held>>(e.heldCount-8)))
		}
	}
	return line
}

// A placing says how a QPSK demodulator has put out the symbols, and where periods end.
type placing struct {
	swap    int  // 0 if the rails are in order; else they are swapped, in pairs that begin at swap-1
	negated bool // every second symbol has the wrong sign
	phase   int  // a period ends at each symbol with this remainder
}

const (
	swaps = 3
	// keptWords is how far back a PuncturedDecoder can go when the placing changes.
	keptWords = 128
	// earlyWords more are decoded again, since noise may have let a false placing win in between.
	earlyWords = 16
)

// PuncturedDecoder is a Decoder for a punctured code. It finds the placing as that
// finds its alignment, and puts erasures where symbols were left out.
type PuncturedDecoder struct {
	*Puncturing
	viterbi *Decoder
	current placing
	rivals  [swaps][2][]rival // by swap, negation and phase
	signs   history
	placed  [swaps]history
	// lasts[r] marks the bits of a word whose place has the remainder r.
	lasts []uint64

	symbols []byte
	// Places in the stream.
	origin, examined, next int64
	filled                 []byte
	// The latest run of one placing began at runSymbol of the input, and at runPair of the trellis.
	pairs, runSymbol, runPair int64
}

// NewDecoder returns a decoder at the start of a stream.
func (p *Puncturing) NewDecoder() *PuncturedDecoder {
	d := &PuncturedDecoder{Puncturing: p, viterbi: NewDecoder(), current: placing{phase: p.Symbols - 1}, lasts: make([]uint64, p.Symbols)}
	d.viterbi.aligned = true
	for bit := range wordBits {
		d.lasts[bit%p.Symbols] |= 1 << bit
	}
	for swap := range d.rivals {
		d.rivals[swap] = [2][]rival{make([]rival, p.Symbols), make([]rival, p.Symbols)}
	}
	return d
}

// Decode is as Decoder's.
func (d *PuncturedDecoder) Decode(symbols []byte, deliver func(data []byte)) {
	for piece := range slices.Chunk(symbols, keptWords*wordBits) {
		if old := int(d.examined-d.origin) - keptWords*wordBits; old > keptWords*wordBits {
			d.symbols, d.origin = d.symbols[:copy(d.symbols, d.symbols[old:])], d.origin+int64(old)
		}
		d.symbols = append(d.symbols, piece...)
		for int(d.examined-d.origin)+wordBits <= len(d.symbols) {
			if winner, words := d.examine(); words > 0 {
				d.fill(deliver)
				d.adopt(winner, words)
			}
		}
		d.fill(deliver)
	}
}

// Flush is as Decoder's.
func (d *PuncturedDecoder) Flush(deliver func(data []byte)) {
	var erasures [2 * wordBits]byte
	d.Decode(erasures[:], deliver)
	d.viterbi.Flush(deliver)
}

// SymbolOf is as Decoder's.
func (d *PuncturedDecoder) SymbolOf(bit int64) int64 {
	return max(0, d.runSymbol+(d.viterbi.SymbolOf(bit)/2-d.runPair)*int64(d.Symbols)/int64(d.DataBits))
}

// examine takes the next word. If another placing has won, it returns that, and for
// how many words it has been the better one.
func (d *PuncturedDecoder) examine() (winner placing, words int) {
	var signs uint64
	for i, symbol := range d.symbols[d.examined-d.origin:][:wordBits] {
		signs |= uint64(-int64(int8(symbol))) >> 63 << i
	}
	const even = 0x5555555555555555
	swapPairs := func(w uint64) uint64 { return w&even<<1 | w>>1&even }
	d.signs.push(signs)
	var failures [swaps]uint64
	for swap, word := range [swaps]uint64{signs, swapPairs(signs), swapPairs(d.signs.delayed(1))} {
		d.placed[swap].push(word)
		for _, delay := range d.check {
			failures[swap] ^= d.placed[swap].delayed(delay)
		}
	}
	var flipped uint64 // what negation does to a check
	for _, delay := range d.check {
		flipped ^= -uint64(delay & 1)
	}
	start := int(d.examined % int64(d.Symbols))
	failed := func(p placing) int {
		word := failures[p.swap]
		if p.negated {
			word ^= flipped
		}
		return bits.OnesCount64(word & d.lasts[(p.phase-start+d.Symbols)%d.Symbols])
	}
	d.examined += wordBits
	toBeat, best := failed(d.current), 8+2*wordBits/d.Symbols
	for swap := range d.rivals {
		for negated, rivals := range d.rivals[swap] {
			// At rate 5/6 a negated rail gives other code words. Take the signal as turned, not mirrored.
			if flipped == 0 && (swap > 0) != (negated == 1) {
				continue
			}
			for phase := range rivals {
				p := placing{swap, negated == 1, phase}
				if lead := rivals[phase].gain(toBeat - failed(p) + handicap - 1); lead > best {
					best, winner, words = lead, p, rivals[phase].words
				}
			}
		}
	}
	return winner, words
}

// adopt goes back to a little before the change came.
func (d *PuncturedDecoder) adopt(winner placing, words int) {
	for swap := range d.rivals {
		clear(d.rivals[swap][0])
		clear(d.rivals[swap][1])
	}
	period := int64(d.Symbols)
	from := max(d.origin, d.examined-int64(words+earlyWords)*wordBits)
	d.current, d.next = winner, from-(from+period-int64(winner.phase)-1)%period
	d.runSymbol, d.runPair = d.next, d.pairs
}

// fill gives the trellis the whole periods that have been examined.
func (d *PuncturedDecoder) fill(deliver func([]byte)) {
	periods := int(d.examined-1-d.next) / d.Symbols
	d.filled = append(d.filled[:0], make([]byte, 2*d.DataBits*periods)...)
	for period := range slices.Chunk(d.filled, 2*d.DataBits) {
		for _, place := range d.places {
			at := d.next
			if d.current.swap > 0 {
				at = at ^ 1 - int64(d.current.swap-1)
			}
			if at >= d.origin {
				symbol := max(int8(d.symbols[at-d.origin]), -127)
				// The trellis expects the second symbol of a pair inverted.
				if (place%2 == 1) != (d.current.negated && d.next&1 == 1) {
					symbol = -symbol
				}
				period[place] = byte(symbol)
			}
			d.next++
		}
	}
	d.pairs += int64(len(d.filled) / 2)
	d.viterbi.Decode(d.filled, deliver)
}

// A rival has had its lead for so many words.
type rival struct{ lead, words int }

// gain returns the new lead. It has no branch, since none could be predicted.
func (r *rival) gain(checks int) int {
	lead := r.lead + checks - handicap
	ahead := -lead >> (bits.UintSize - 1)
	r.lead, r.words = lead&ahead, (r.words+1)&ahead
	return r.lead
}
