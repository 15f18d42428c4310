package coding

import (
	"spacegw/encap"
	"spacegw/encap/internal/framesync"
)

// datagramSync finds the units of a line without markers, where each piece of input
// begins with one. Several may follow one another in it.
type datagramSync struct {
	*decoder
	stats encap.LineStats
	held  []byte
	start int64 // the place in the stream of held[0], in bits
}

func (s *datagramSync) take(datagram []byte) {
	if s.bits.keepSymbols > 0 {
		s.bits.keepSymbols = max(s.bits.keepSymbols, len(datagram)+8)
	}
	s.bits.feed(datagram)
	s.bits.flush()
	for rest := s.held; len(rest) > 0; {
		length := s.offer(rest, s.start+8*int64(len(s.held)-len(rest)))
		rest = rest[length:]
	}
	s.start, s.held = s.start+8*int64(len(s.held)), s.held[:0]
}

// offer has the unit that starts data judged, and returns how many bytes it has dealt with.
func (s *datagramSync) offer(data []byte, startBit int64) int {
	s.stats.Markers++
	length := len(s.mask)
	if head := s.codedBytes(s.config.HeadBytes); s.unitsVary() && head <= len(data) {
		length = s.measureUnit(framesync.Candidate{Data: data[:head], StartBit: startBit})
	}
	if length > len(data) {
		s.stats.Cut++
		return len(data)
	}
	verdict := framesync.Bad
	if length > 0 {
		verdict = s.judge(framesync.Candidate{Data: data[:length], StartBit: startBit})
	}
	switch s.stats.Locked = verdict != framesync.Bad; verdict {
	case framesync.Bad:
		s.stats.Uncorrectable++
		if s.unitsVary() {
			return len(data)
		}
	case framesync.Corrected:
		s.stats.Corrected++
	}
	return length
}

func (s *datagramSync) Feed(bits []byte, _ framesync.Judge) { s.held = append(s.held, bits...) }
func (s *datagramSync) Flush(framesync.Judge)               { s.stats.Locked = false }
func (s *datagramSync) Stats() encap.LineStats              { return s.stats }
