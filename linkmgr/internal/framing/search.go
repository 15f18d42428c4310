package framing

type answer uint8

const (
	no answer = iota
	undecided
	yes
)

// search moves s.from to the first frame that starts before limit, or to the first
// place of which only more input can tell.
func (s *Splitter) search(limit int) (int, answer) {
	quiet := false
	for at := s.from; at < limit; at++ {
		found, bits := s.startsAt(at)
		if found == yes {
			found = s.beatsRivals(at, bits)
		}
		switch found {
		case yes:
			s.from = at
			return at, yes
		case no:
			if at == s.from {
				s.from++
			}
		case undecided:
			quiet = quiet || s.searchQuiet(at+1)
			// On a live link, a whole frame is not held up for a stranger inside it.
			if h, ok := s.headerAt(at); !quiet && (s.Recorded || !s.inStep || ok && s.memory.Knows(h)) {
				return 0, undecided
			}
		}
	}
	return 0, no
}

// searchQuiet reports whether a frame ends where a live stream has paused. A false
// length must not leave the splitter waiting for bytes that a quiet line never brings.
func (s *Splitter) searchQuiet(from int) bool {
	if s.Recorded || s.Format == nil || !s.Format.SelfDelimiting {
		return false
	}
	for at := max(from, len(s.held)-quietBytes); at < len(s.held); at++ {
		h, ok := s.headerAt(at)
		if !ok || at+h.FrameBytes != len(s.held) {
			continue
		}
		if found, _ := s.startsAt(at); found == yes && (!s.inStep || s.memory.Knows(h) && s.checksOut(at, h.FrameBytes)) {
			return true
		}
	}
	return false
}

// beatsRivals answers no if a likelier frame of a known spacecraft starts inside the one at a place.
// Among zeros, a packet's count or a recorder's clock can pass for a header in every frame.
func (s *Splitter) beatsRivals(at, bits int) answer {
	if !s.Recorded || s.Format == nil || s.Format.SelfDelimiting {
		return yes
	}
	length := s.Length(s.unmasked(at))
	if s.checksOut(at, length) {
		return yes
	}
	own, _ := s.headerAt(at)
	for rival := at + 1; rival < at+length; rival++ {
		if h, ok := s.headerAt(rival); !ok || !s.memory.Knows(h) {
			continue
		}
		switch found, more := s.startsAt(rival); {
		case found == undecided:
			return undecided
		case found == yes && (more > bits || !s.memory.Knows(own)):
			return no
		}
	}
	return yes
}

// startsAt weighs whether a frame starts at a place.
func (s *Splitter) startsAt(at int) (found answer, bits int) {
	h, ok := s.headerAt(at)
	if s.Format != nil && !ok && at+HeadBytes <= len(s.held) {
		return no, bits
	}
	length := s.Length(s.unmasked(at))
	switch {
	case length < 0:
		return no, bits
	case length == 0 || at+length > len(s.held):
		return s.wait(), bits
	case s.Format == nil:
		return yes, bits
	case !ok:
		return no, bits
	}
	bits = s.memory.Evidence(s.Format, h)
	onGrid := length == s.lastBytes && !s.unproven() && (at-s.last)%s.behind(0, length) == 0
	if onGrid {
		bits += gridBits
	}
	if at+length+s.TrailerBytes == len(s.held) && (s.ended || !s.Recorded) {
		bits += endBits
	}
	more, complete := s.weighFollowers(h, s.behind(at, length), onGrid)
	switch bits += more; {
	case bits >= ConvincingBits, bits+fecfBits >= ConvincingBits && s.checksOut(at, length):
		return yes, bits
	case complete:
		return no, bits
	}
	return s.wait(), bits
}

// weighFollowers returns the evidence of the headers from a place on, and whether all have come.
func (s *Splitter) weighFollowers(h Header, at int, onGrid bool) (bits int, complete bool) {
	// Against a known spacecraft, a stranger must show counts that advance.
	_, familiar := s.memory.Latest(h)
	familiar = familiar || s.memory.Empty() && !s.unproven() || s.memory.Knows(h) && (onGrid || s.Recorded && s.lastBytes == 0)
	for range followers {
		follower, ok := s.headerAt(at)
		if !ok || follower.SCID != h.SCID {
			return bits, at+HeadBytes <= len(s.held)
		}
		if advance := Advance(follower, h); advance > 0 || familiar {
			bits += advance + s.Format.identityBits - 2
		}
		length := s.Length(s.unmasked(at))
		if length <= 0 {
			break
		}
		h, at = follower, s.behind(at, length)
	}
	return bits, true
}
