package framing

import (
	"bytes"

	"spacegw/encap"
	"spacegw/encap/fecf"
)

// Stream describes frames that lie one after another.
type Stream struct {
	// Format is nil for frames of no CCSDS format, which are taken wherever Length finds one.
	Format *Format
	// Length gives the length of the frame that starts prefix: 0 if prefix is too short
	// to tell, and negative if no frame starts so.
	Length func(prefix []byte) int
	// HeaderBytes come before each frame, and TrailerBytes behind it.
	HeaderBytes, TrailerBytes int
	// StartBytes come before the first header, as the end of a frame whose start is missing.
	StartBytes int
	// Mask is what a randomizer has added to each frame's first HeadBytes, or nil.
	Mask []byte
	// Recorded says that nothing is gained by haste: each frame waits for the header
	// behind it, which shows whether it was cut.
	Recorded bool
}

const (
	// followers is how many headers behind a candidate may speak for it.
	followers = 3
	// The evidence of a frame that lies a whole number of frames behind the last,
	// and of one that ends where the input does.
	gridBits, endBits = 10, 8
	// noiseFrames in a row may stand in the place of frames.
	noiseFrames = 4
	// quietBytes is how far back a frame is looked for that ends where a live stream has paused.
	quietBytes = 2048
)

// Splitter cuts a Stream into frames, and gets back in step after a damaged one.
// It is an encap.Decoder, and holds at most a few frames.
type Splitter struct {
	Stream
	memory Memory
	stats  encap.LineStats

	held   []byte
	origin int64 // the place in the stream of held[0]
	ended  bool
	// Places in held.
	due       int // where the next frame should start, if in step
	from      int // where a search goes on
	accounted int // all before this is counted as frame or as noise
	last      int // the start of the last frame
	inStep    bool

	lastHeader Header
	lastBytes  int // 0 before the first frame
	head       [HeadBytes]byte
}

// NewSplitter returns a splitter that expects the stream to begin in step.
func NewSplitter(stream Stream) *Splitter {
	return &Splitter{Stream: stream, due: stream.StartBytes + stream.HeaderBytes, inStep: true}
}

// Expect names a spacecraft, so that no other bytes are taken for a header before one of its own has come.
func (s *Splitter) Expect(scid uint16) {
	s.memory.Learn(Header{SCID: scid})
	s.memory.find(scid).heard = 0
}

// Decode implements encap.Decoder.
func (s *Splitter) Decode(piece []byte, emit func(encap.Frame)) {
	s.held = append(s.held, piece...)
	for s.step(emit) {
	}
	used := min(s.from, len(s.held))
	if s.inStep {
		used = min(used, s.due)
	} else {
		s.account(used - s.HeaderBytes)
	}
	s.forget(used)
}

// Flush implements encap.Decoder. A stream that follows must begin in step.
func (s *Splitter) Flush(emit func(encap.Frame)) {
	for s.ended = true; s.step(emit); {
	}
	s.account(len(s.held))
	s.forget(len(s.held))
	s.due, s.from, s.accounted, s.inStep, s.ended = s.HeaderBytes, 0, 0, true, false
}

// Stats implements encap.Decoder.
func (s *Splitter) Stats() encap.LineStats { return s.stats }

func (s *Splitter) forget(n int) {
	if n > 0 {
		s.held = s.held[:copy(s.held, s.held[n:])]
	}
	s.origin += int64(n)
	s.due, s.from, s.accounted, s.last = s.due-n, s.from-n, s.accounted-n, s.last-n
}

// account counts the bytes between the last frame and upTo as noise.
func (s *Splitter) account(upTo int) {
	if upTo > s.accounted {
		s.stats.SkippedBits += 8 * uint64(upTo-s.accounted)
		s.accounted = upTo
	}
}

// step takes a frame or changes state. It returns false if it needs more input.
func (s *Splitter) step(emit func(encap.Frame)) bool {
	if !s.inStep {
		at, found := s.search(len(s.held))
		if found == yes {
			s.takeFound(at, emit)
		}
		return found == yes
	}
	if s.due >= len(s.held) {
		return false
	}
	if _, ok := s.headerAt(s.due); !ok && s.due+HeadBytes <= len(s.held) {
		switch at, found := s.resumption(s.due); found {
		case undecided:
			return false
		case yes:
			s.loseStep()
			s.take(at, emit)
			return true
		}
	}
	length := s.Length(s.unmasked(s.due))
	switch whole := length > 0 && s.due+length <= len(s.held); {
	case whole:
		return s.judgeDue(length, emit)
	case length >= 0 && !s.ended:
		if !s.searchQuiet(s.due + 1) {
			return false
		}
		fallthrough
	case length >= 0:
		s.stats.Cut++
		if s.ended {
			s.stats.Locked, s.accounted = false, len(s.held)
		}
		if s.Format == nil {
			s.from = len(s.held)
		}
	}
	s.loseStep()
	return true
}

func (s *Splitter) loseStep() {
	if s.inStep = false; s.stats.Locked {
		s.stats.Locked = false
		s.stats.SyncLosses++
	}
}

// judgeDue takes the whole frame that is due, unless a better one begins inside it.
func (s *Splitter) judgeDue(length int, emit func(encap.Frame)) bool {
	if s.Format == nil {
		s.take(s.due, emit)
		return true
	}
	h, ok := s.headerAt(s.due)
	trusted := ok && (s.memory.Knows(h) || s.memory.Empty() && !s.unproven() && (s.Recorded || s.lastBytes == 0))
	next := s.behind(s.due, length)
	follower, followed := s.headerAt(next)
	switch seen := next+HeadBytes <= len(s.held); {
	case followed && ok && !s.unproven() && trusted && (follower.SCID == h.SCID || s.memory.Knows(follower)):
	case !seen && s.Recorded && !s.ended:
		return false
	case !seen && trusted, s.checksOut(s.due, length):
	default:
		suspect := s.due
		if trusted {
			suspect = next
		}
		if _, found := s.resumption(suspect); found == undecided {
			return false
		} else if found == yes {
			break
		}
		if trusted {
			s.from = max(s.from, s.due+1)
		}
		switch at, found := s.search(s.due + length); {
		case found == undecided:
			return false
		case found == yes && s.unproven() && (s.due-at)%s.behind(0, length) == 0:
			h, _ := s.headerAt(at) // of a frame that has been taken, and rightly
			s.memory.Learn(h)
		case found == yes && at != s.due:
			if at > s.due {
				s.stats.Cut++
				s.accounted = at
			}
			s.loseStep()
			s.takeFound(at, emit)
			return true
		}
	}
	s.take(s.due, emit)
	return true
}

// resumption looks for a known header some whole frames behind one that is not. Then those are
// noise in the place of frames, and nothing inside them or before them is worth a search.
func (s *Splitter) resumption(from int) (int, answer) {
	if !s.Recorded || s.Format == nil || s.Format.SelfDelimiting || s.lastBytes == 0 {
		return 0, no
	}
	period := s.behind(0, s.lastBytes)
	for at := from + period; at <= from+noiseFrames*period; at += period {
		if at+s.lastBytes > len(s.held) {
			return 0, s.wait()
		}
		h, ok := s.headerAt(at)
		if _, known := s.memory.Latest(h); ok && known && s.Length(s.unmasked(at)) == s.lastBytes {
			return at, yes
		}
		// Frames of another spacecraft, or of another channel, are no noise.
		if earlier, was := s.headerAt(at - period); ok && (s.memory.Knows(h) || was && earlier.SCID == h.SCID) {
			break
		}
	}
	return 0, no
}

func (s *Splitter) wait() answer {
	if s.ended {
		return no
	}
	return undecided
}

// unproven reports whether a live stream may have been joined in mid-frame, at bytes that
// every frame repeats. Frames are taken on trust then, and the search goes on behind them.
func (s *Splitter) unproven() bool {
	return s.inStep && s.memory.Empty() && !s.Recorded && !s.Format.SelfDelimiting
}

// behind returns where the frame after another should start.
func (s *Splitter) behind(at, length int) int { return at + length + s.TrailerBytes + s.HeaderBytes }

// takeFound moves the search past what it has found, so that it cannot find that for ever.
func (s *Splitter) takeFound(at int, emit func(encap.Frame)) {
	s.take(at, emit)
	s.from = max(s.from, at+1)
}

func (s *Splitter) take(at int, emit func(encap.Frame)) {
	length := s.Length(s.unmasked(at))
	if h, ok := s.headerAt(at); ok {
		follower, followed := s.headerAt(s.behind(at, length))
		inCompany := followed && follower.SCID == h.SCID || s.lastBytes > 0 && h.SCID == s.lastHeader.SCID
		advances := followed && Advance(follower, h) > s.Format.identityBits
		if s.memory.Knows(h) || inCompany && (s.Recorded && s.memory.Empty() || s.Format.SelfDelimiting || advances) || s.checksOut(at, length) {
			s.memory.Learn(h)
		}
		s.lastHeader = h
	}
	s.account(at - s.HeaderBytes)
	s.stats.Markers++
	s.stats.Locked, s.inStep = true, true
	s.last, s.lastBytes, s.due, s.accounted = at, length, s.behind(at, length), at+length+s.TrailerBytes
	switch {
	case s.Format == nil || s.Recorded:
		s.from = at + length
	case !s.unproven(): // a frame that did not wait for the next may prove to have been cut
		s.from = at + 1
	}
	emit(encap.Frame{Data: s.held[at : at+length : at+length], StartBit: 8 * (s.origin + int64(at))})
}

// unmasked returns the stream from a place on, or with a Mask only a frame's head.
func (s *Splitter) unmasked(at int) []byte {
	if s.Mask == nil {
		return s.held[at:]
	}
	head := s.head[:copy(s.head[:], s.held[at:])]
	for i := range head {
		head[i] ^= s.Mask[i]
	}
	return head
}

func (s *Splitter) headerAt(at int) (Header, bool) {
	if s.Format == nil || at >= len(s.held) {
		return Header{}, false
	}
	return s.Format.Parse(s.unmasked(at))
}

func (s *Splitter) checksOut(at, length int) bool {
	frame := s.held[at : at+length]
	return s.Format.FECFOf(frame) != fecf.None && !bytes.Equal(frame[1:], frame[:length-1])
}
