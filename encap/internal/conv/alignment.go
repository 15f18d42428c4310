package conv

import "math/bits"

// An alignment says where pair k lies in the stream: at 2k+first and 2k+second.
// Negating both symbols only inverts the data, so it needs no alignment of its own.
type alignment struct {
	first, second int
	negated       bool // the second symbol has the wrong sign
}

// maxOffset is the greatest first or second.
const maxOffset = 4

// alignments has each placing plain and then negated. An OQPSK demodulator may
// swap its rails, negate one, and start a symbol late, which makes eight. The
// other four are those with swapped rails after a symbol was lost on the way here.
var alignments = [...]alignment{
	{0, 1, false}, {0, 1, true},
	{1, 2, false}, {1, 2, true},
	{1, 0, false}, {1, 0, true},
	{0, 3, false}, {0, 3, true},
	{2, 1, false}, {2, 1, true},
	{1, 4, false}, {1, 4, true},
}

// In the right alignment, the first symbols filtered by G2 and the second ones
// filtered by G1 add up to all ones. In a wrong one, half of these parity checks
// fail. The aligner sums, word by word, how many more checks each rival passes than
// the current alignment. That is Page's test: it also tells when the change came.
const (
	// handicap is taken off a rival's lead for each word, so that chance dies away.
	handicap = 2
	// winningLead takes three clean words, or about seventy at an Eb/N0 of 2 dB.
	winningLead = 80
	// A wrong alignment passes as many checks as soundPasses once in 25,000 words.
	soundPasses = 48
)

type aligner struct {
	current int
	rails   [2]rail
	rivals  [2]sixRivals // the plain alignments, and the negated ones
}

// A rail is the signs of the even or of the odd symbols.
type rail struct {
	signs             history
	asFirst, asSecond history // filtered by G2 and by G1
}

// history is the last two words of a sequence of bits, the earliest bit lowest.
type history struct{ older, newer uint64 }

func (h *history) push(word uint64)     { h.older, h.newer = h.newer, word }
func (h history) delayed(by int) uint64 { return h.newer<<by | h.older>>(wordBits-by) }

func (r *rail) push(signs uint64) {
	r.signs.push(signs)
	h := r.signs
	shared := signs ^ h.delayed(2) ^ h.delayed(3) ^ h.delayed(6)
	r.asFirst.push(shared ^ h.delayed(5))
	r.asSecond.push(shared ^ h.delayed(1))
}

// passes returns, in a byte for each plain alignment in turn, how many checks of the
// last word it passes. Those are the ones that its negated twin fails.
func (s *aligner) passes() uint64 {
	even, odd := &s.rails[0], &s.rails[1]
	first0, first1, first2 := even.asFirst.delayed(2), odd.asFirst.delayed(2), even.asFirst.delayed(1)
	second1 := odd.asSecond.delayed(2)
	return uint64(bits.OnesCount64(first0^second1)) |
		uint64(bits.OnesCount64(first1^even.asSecond.delayed(1)))<<8 |
		uint64(bits.OnesCount64(first1^even.asSecond.delayed(2)))<<16 |
		uint64(bits.OnesCount64(first0^odd.asSecond.delayed(1)))<<24 |
		uint64(bits.OnesCount64(first2^second1))<<32 |
		uint64(bits.OnesCount64(first1^even.asSecond.newer))<<40
}

// examine takes the next word. If another alignment has won, it returns that, and
// for how many words it has been the better one. Otherwise words is 0.
func (s *aligner) examine(symbols *[wordSymbols]byte) (winner, words int) {
	even, odd := signs(symbols)
	s.rails[0].push(even)
	s.rails[1].push(odd)
	plain := s.passes()
	passes := [2]uint64{plain, wordBits*eachRival - plain}
	toBeat := passes[s.current&1] >> (s.current / 2 * 8 & 63) & 0xFF
	if s.rivals[0].gain(passes[0], toBeat)|s.rivals[1].gain(passes[1], toBeat) == 0 {
		return 0, 0
	}
	best := 0
	for i := range alignments {
		r, shift := &s.rivals[i%2], i/2*8
		if lead := int(byte(r.leads >> shift)); lead > best {
			best, winner, words = lead, i, int(byte(r.words>>shift))
		}
	}
	return winner, min(words, replayWords)
}

// sixRivals has a byte for each of six alignments: its lead, and for how many words, up
// to 128, it has had one.
type sixRivals struct{ leads, words uint64 }

const (
	eachRival = 0x010101010101
	rivalTops = eachRival << 7
)

// gain adds a word's passes to the leads, and returns 0 unless a rival has won. A sound
// word ends every lead. There is no branch, since none could be predicted.
func (r *sixRivals) gain(passes, toBeat uint64) (winners uint64) {
	sums, par := r.leads+passes, (toBeat+handicap)*eachRival
	unsound := uint64(int64(toBeat-soundPasses) >> 63)
	ahead := (((sums | rivalTops) - par - eachRival) | sums) & rivalTops & unsound >> 7 * 0xFF
	r.leads = sums&ahead - par&ahead
	r.words = (r.words + ^r.words>>7&eachRival) & ahead
	return (r.leads + (127-winningLead)*eachRival) & rivalTops
}

func (s *aligner) adopt(winner int) {
	s.current = winner
	clear(s.rivals[:])
}
