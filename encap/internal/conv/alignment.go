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
// fail. The aligner sums, word by word, how many fewer checks each rival fails than
// the current alignment. That is Page's test: it also tells when the change came.
const (
	// handicap is taken off a rival's lead for each word, so that chance dies away.
	handicap = 2
	// winningLead takes three clean words, or about seventy at an Eb/N0 of 2 dB.
	winningLead = 80
	// A wrong alignment fails as few checks as soundFailures once in 25,000 words.
	soundFailures = 16
)

type aligner struct {
	current int
	rails   [2]rail
	rivals  [len(alignments)]struct{ lead, words int }
}

// A rail is the signs of the even or of the odd symbols.
type rail struct {
	signs             history
	asFirst, asSecond history // filtered by G2 and by G1
}

// history is the last two words of a sequence of bits, the earliest bit lowest.
type history struct{ older, newer uint64 }

func (h *history) push(word uint64)     { h.older, h.newer = h.newer, word }
func (h history) delayed(by int) uint64 { return h.newer<<(by&63) | h.older>>1>>((63-by)&63) }

func (r *rail) push(signs uint64) {
	r.signs.push(signs)
	h := r.signs
	shared := signs ^ h.delayed(2) ^ h.delayed(3) ^ h.delayed(6)
	r.asFirst.push(shared ^ h.delayed(5))
	r.asSecond.push(shared ^ h.delayed(1))
}

func (s *aligner) failures(a alignment) int {
	first := s.rails[a.first&1].asFirst.delayed(maxOffset/2 - a.first>>1)
	second := s.rails[a.second&1].asSecond.delayed(maxOffset/2 - a.second>>1)
	ones := bits.OnesCount64(first ^ second)
	if a.negated {
		return ones
	}
	return wordBits - ones
}

// examine takes the next word. If another alignment has won, it returns that, and
// for how many words it has been the better one. Otherwise words is 0.
func (s *aligner) examine(symbols *[wordSymbols]byte) (winner, words int) {
	even, odd := signs(symbols)
	s.rails[0].push(even)
	s.rails[1].push(odd)
	toBeat := s.failures(alignments[s.current])
	if toBeat <= soundFailures {
		clear(s.rivals[:])
		return 0, 0
	}
	best, failures := winningLead, 0
	for i := range s.rivals {
		if failures = wordBits - failures; !alignments[i].negated {
			failures = s.failures(alignments[i])
		}
		rival := &s.rivals[i]
		rival.lead = max(0, rival.lead+toBeat-failures-handicap)
		rival.words = min(rival.words+1, replayWords) * min(rival.lead, 1)
		if rival.lead > best {
			best, winner, words = rival.lead, i, rival.words
		}
	}
	return winner, words
}

func (s *aligner) adopt(winner int) {
	s.current = winner
	clear(s.rivals[:])
}
