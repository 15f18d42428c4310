package framesync

// A sighting is a place where a frame may start.
type sighting struct {
	start    int64
	inverted bool
	blind    bool // the flywheel's guess: there is no marker
}

func (at sighting) candidate(data []byte) Candidate {
	return Candidate{Data: data, StartBit: at.start, Inverted: at.inverted, Blind: at.blind}
}

// locate returns the next place to try, or false if it needs more input.
func (s *Sync) locate(w window) (sighting, bool) {
	s.wanted = 0
	if s.due == nowhere {
		return s.search(w, w.end())
	}
	if s.due+s.marker.bits > w.end() {
		return sighting{}, false
	}
	expected := sighting{start: s.due, inverted: s.stats.Inverted}
	if s.marker.errorsAt(w, s.due, expected.inverted) <= s.config.LockErrors {
		s.from = s.due
		return expected, true
	}
	if s.misses >= s.config.Flywheel {
		s.due = nowhere
		return s.search(w, w.end())
	}
	// A marker anywhere in the frame that was due overrules the flywheel. A cyclic
	// code could otherwise accept a frame that has slipped by whole bytes.
	end := s.frameEnd(s.due, s.config.FrameBytes)
	if next, found := s.search(w, min(end, w.end())); found {
		s.due = nowhere
		return next, true
	}
	s.wanted = end
	expected.blind = true
	return expected, end <= w.end()
}

// search moves s.from to the first marker that ends by limit, or else past all
// the places where one could have started.
func (s *Sync) search(w window, limit int64) (sighting, bool) {
	last := limit - s.marker.bits
	next, found := s.marker.find(w, s.from, last)
	for found && s.config.Confirm != nil && !s.config.Confirm(next.candidate(nil), s.marker.errorsAt(w, next.start, next.inverted)) {
		next, found = s.marker.find(w, next.start+1, last)
	}
	if found {
		s.from = next.start
	} else {
		s.from = max(s.from, last+1)
	}
	return next, found
}

func (s *Sync) frameEnd(start int64, frameBytes int) int64 {
	return start + s.marker.bits + 8*int64(frameBytes)
}

// offer has the frame at a sighting judged. It returns false if it needs more input.
func (s *Sync) offer(w window, at sighting, judge Judge) bool {
	length := s.config.FrameBytes
	if s.config.LengthAt != nil {
		head, whole := s.read(w, at, s.config.HeadBytes)
		if !whole {
			return false
		}
		length = s.config.LengthAt(at.candidate(head))
		if length < s.config.HeadBytes || length > s.config.FrameBytes {
			s.begin(at)
			s.stats.Uncorrectable++
			s.from, s.due = at.start+1, nowhere
			return true
		}
	}
	data, whole := s.read(w, at, length)
	if whole {
		s.conclude(w, at, s.frameEnd(at.start, length), judge(at.candidate(data)))
	}
	return whole
}

// read returns the n bytes behind a marker, if w has them all.
func (s *Sync) read(w window, at sighting, n int) ([]byte, bool) {
	if s.wanted = s.frameEnd(at.start, n); s.wanted > w.end() {
		return nil, false
	}
	offset := at.start + s.marker.bits - w.start
	source, shift := w.data[offset/8:], uint(offset%8)
	if shift == 0 && !at.inverted {
		return source[:n:n], true
	}
	Realign(s.aligned[:n], source, shift, at.inverted)
	return s.aligned[:n], true
}

// conclude counts a judged candidate and decides where to look next.
func (s *Sync) conclude(w window, at sighting, end int64, verdict Verdict) {
	if at.blind && verdict == Bad {
		s.misses++
		s.stats.SkippedBits += uint64(end - at.start)
		s.due, s.accounted = end, end
		return
	}
	s.begin(at)
	if verdict != Bad {
		s.stats.Locked, s.stats.Inverted = true, at.inverted
	}
	s.misses = 0
	s.from, s.due, s.accounted = at.start+1, end, end
	if verdict == Corrected {
		s.stats.Corrected++
	}
	if verdict >= Corrected {
		s.from = max(s.from, end-8*int64(s.config.SlackBytes))
		return
	}
	if next, found := s.search(w, end); found {
		s.stats.Cut++
		s.loseLock()
		s.due, s.accounted = nowhere, next.start
		return
	}
	s.stats.Uncorrectable++
	if !s.stats.Locked {
		s.due = nowhere
	}
}

// begin counts a frame's start, and the loss of lock if it is out of step.
func (s *Sync) begin(at sighting) {
	s.stats.Markers++
	s.account(at.start)
	if at.start < s.accounted || at.inverted != s.stats.Inverted {
		s.loseLock()
	}
}

// account counts the bits between the last frame and upTo as noise, unless they
// may be fill.
func (s *Sync) account(upTo int64) {
	gap := upTo - s.accounted
	if gap <= 0 || s.stats.Locked && gap <= 8*int64(s.config.GapBytes) {
		return
	}
	s.stats.SkippedBits += uint64(gap)
	s.accounted = upTo
	s.loseLock()
}

func (s *Sync) loseLock() {
	if s.stats.Locked {
		s.stats.Locked = false
		s.stats.SyncLosses++
	}
}
