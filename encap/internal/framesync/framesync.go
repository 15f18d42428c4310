// Package framesync finds frames behind a sync marker in a stream of bits, at any
// bit offset and in either polarity.
//
// After a frame, the next marker is due where the frame ended, and may have more
// errors there than elsewhere. If it is missing, the search starts again inside
// the last frame, so that a cut or a slip never costs the frame after it. Only if
// that finds nothing does the flywheel offer the frame that was due.
package framesync

import (
	"fmt"

	"spacegw/encap"
)

// Config describes a format's framing.
type Config struct {
	// Marker precedes every frame. It has 2 to 9 bytes.
	Marker []byte
	// FrameBytes is the length of a frame without its marker. With Length set, it
	// is the greatest length.
	FrameBytes int
	// Length, if set, reads a frame's length, without the marker, from its first
	// HeadBytes bytes. A result outside HeadBytes..FrameBytes rejects the frame.
	// It may be asked about one frame more than once. A false length delays the
	// frames behind it until that many bytes have come, or until Flush.
	Length    func(head []byte) int
	HeadBytes int
	// LengthAt stands in for Length where the head's place in the stream matters.
	LengthAt func(head Candidate) int
	// Confirm, if set, has the last word on a marker that the search has found
	// with some wrong bits. The candidate has no Data.
	Confirm func(marker Candidate, wrongBits int) bool
	// SearchErrors is how many bits of a marker may be wrong anywhere in the
	// stream, and LockErrors how many where one is due.
	SearchErrors, LockErrors int
	// Flywheel is how many frames in a row may fail without a marker before lock
	// is lost. It needs frames of one length, with a check that noise fails.
	Flywheel int
	// SlackBytes is how much of its end a frame can lose and still be repaired.
	// The next marker is looked for that far inside a good frame.
	SlackBytes int
	// GapBytes is the longest fill between frames that is neither noise nor a
	// loss of lock.
	GapBytes int
}

// A Candidate is what follows a marker, or the place where one was due.
type Candidate struct {
	// Data is the frame without its marker, byte-aligned and in true polarity. It
	// may be part of the input: the judge must neither change nor keep it.
	Data []byte
	// StartBit is the place in the stream of the marker's first bit.
	StartBit int64
	// Inverted says that the stream has Data in the opposite polarity.
	Inverted bool
	// Blind says that there is no marker: this is the flywheel's guess.
	Blind bool
}

// A Verdict is what the consumer made of a Candidate.
type Verdict uint8

// The verdicts.
const (
	Bad       Verdict = iota // nothing shows that this was a frame
	Damaged                  // certainly a frame, but partly beyond repair
	Corrected                // whole after repair
	Good                     // whole as it came
)

// A Judge decodes a candidate, and delivers it if it is a frame.
type Judge func(Candidate) Verdict

// Sync is a frame synchroniser. It holds at most about two frames of the stream.
type Sync struct {
	config Config
	marker *marker
	stats  encap.LineStats

	held    []byte // the end of the stream so far, from the first byte still needed
	aligned []byte // room for a frame that must be shifted or inverted

	// Places in the stream, in bits.
	fed       int64 // the end of the input so far
	wanted    int64 // nothing can be decided until the input reaches here
	from      int64 // where the search goes on
	due       int64 // where the next marker should start, or nowhere
	accounted int64 // all before this is counted as frame, fill or noise

	misses int // frames in a row that the flywheel offered in vain
}

const nowhere = -1

// New returns a synchroniser. It panics if the configuration contradicts itself.
func New(config Config) *Sync {
	config.LockErrors = max(config.LockErrors, config.SearchErrors)
	config.SlackBytes = min(config.SlackBytes, config.FrameBytes)
	if config.Length != nil {
		config.LengthAt = func(head Candidate) int { return config.Length(head.Data) }
	}
	if n := len(config.Marker); n < 2 || n > 9 || config.SearchErrors < 0 || config.LockErrors >= 4*n ||
		config.FrameBytes < max(1, config.HeadBytes) || config.LengthAt != nil && config.Flywheel > 0 {
		panic(fmt.Sprintf("framesync: invalid configuration %+v", config))
	}
	return &Sync{
		config:  config,
		marker:  markerFor(config.Marker, config.SearchErrors),
		held:    make([]byte, 0, config.SlackBytes+config.FrameBytes+4*bridgeBytes),
		aligned: make([]byte, config.FrameBytes),
		due:     nowhere,
	}
}

// bridgeBytes is enough input to finish any marker that began before it.
const bridgeBytes = 16

// Feed takes the next piece of the stream and calls judge for each candidate that
// it completes. It neither changes nor keeps line.
func (s *Sync) Feed(line []byte, judge Judge) {
	whole := window{line, s.fed}
	// Copy only until all that is still needed lies in line itself.
	for s.oldestNeeded() < whole.start {
		if len(line) == 0 {
			return
		}
		n := int(min(int64(len(line)), max(bridgeBytes, (s.wanted-s.fed+7)/8)))
		s.held, line = append(s.held, line[:n]...), line[n:]
		s.fed += 8 * int64(n)
		s.scan(s.heldWindow(), judge)
	}
	s.fed = whole.end()
	s.scan(whole, judge)
}

// Flush ends the stream. It counts an unfinished frame as cut, and offers any
// shorter frames that lie within it. A new stream may follow.
func (s *Sync) Flush(judge Judge) {
	w := s.heldWindow()
	locked, losses := s.stats.Locked, s.stats.SyncLosses
	for {
		next, found := s.locate(w)
		if !found {
			break
		}
		if !s.offer(w, next, judge) {
			s.cut(next.start)
			s.accounted = s.fed
		}
	}
	s.account(s.fed)
	if locked {
		s.stats.SyncLosses = losses
	}
	s.stats.Locked = false
	s.held, s.from, s.due = s.held[:0], s.fed, nowhere
}

// Unfinished returns the start of the frame of variable length that has begun
// and not ended, if there is one.
func (s *Sync) Unfinished() (startBit int64, ok bool) {
	return s.from, s.config.LengthAt != nil && s.wanted > s.fed
}

// Abandon counts the Unfinished frame as cut, and offers the frames that lie within it.
func (s *Sync) Abandon(judge Judge) {
	if start, ok := s.Unfinished(); ok {
		s.cut(start)
		s.scan(s.heldWindow(), judge)
	}
}

func (s *Sync) cut(start int64) {
	s.stats.Markers++
	s.stats.Cut++
	s.account(start)
	s.from, s.due = start+1, nowhere
}

// Stats reports everything but the Hint.
func (s *Sync) Stats() encap.LineStats { return s.stats }

func (s *Sync) heldWindow() window { return window{s.held, s.fed - 8*int64(len(s.held))} }

func (s *Sync) oldestNeeded() int64 {
	if s.due == nowhere {
		return s.from
	}
	return min(s.from, s.due)
}

// scan offers every whole candidate in w, and holds what is still needed of it.
func (s *Sync) scan(w window, judge Judge) {
	for {
		next, found := s.locate(w)
		if !found || !s.offer(w, next, judge) {
			break
		}
	}
	oldest := s.oldestNeeded()
	s.account(oldest)
	s.held = append(s.held[:0], w.data[(oldest-w.start)/8:]...)
}
