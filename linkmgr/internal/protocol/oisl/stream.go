package oisl

import (
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/status"
)

// stream follows the sequence number of the DATA frames' payloads: it counts what is lost,
// and gives the rest to the Unpacker.
//
// The receiveWindow has normally put the frames in order. A far end that resends under a new
// TXFN defeats that, and the stream then orders them itself, by the sequence number alone.
//
//	next ............. next+span
//	 missing, or held |
type stream struct {
	pool     *pool
	counters *status.RX
	unpacker oisl.Unpacker

	next      oisl.Sequence // a sender starts at 0, so that is the guess until sequenced
	sequenced bool
	// position is how many DATA frames came before next: at least so many, until a hello has told it.
	position uint64
	anchored bool

	now     instant
	dataAt  instant // of the last frame unpacked
	entries [oisl.SequenceModulus]entry
	span    int // above 0 while frames are held
	held    int

	unfilledGaps int // gaps that were given up
}

// entry is the latest frame with a sequence number.
type entry struct {
	held     *buffer
	missedAt instant
	checksum uint32
	received bool
}

func (s *stream) after(steps int) oisl.Sequence {
	return (s.next + oisl.Sequence(steps)) % oisl.SequenceModulus
}

// restart takes what follows as a new sender's. Nothing may be held.
func (s *stream) restart() {
	s.next, s.position, s.sequenced, s.anchored, s.unfilledGaps = 0, 0, false, false, 0
}

// begin joins the stream at a frame. Those before it count as just passed over.
func (s *stream) begin(sequence oisl.Sequence) {
	s.next, s.sequenced = sequence, true
	for i := range s.entries {
		s.entries[i] = entry{missedAt: s.now}
	}
}

// take is given the frames in the order of their TXFN, each with how many numbers were
// passed over before it.
func (s *stream) take(frame []byte, passed int) {
	sequence, ok := oisl.PayloadSequence(oisl.Payload(frame))
	switch {
	case !ok:
		s.unpacker.Unpack(oisl.Payload(frame)) // which counts it
		return
	case !s.sequenced:
		s.begin(sequence)
	case passed >= oisl.SequenceModulus && !s.anchored: // else the next hello tells the rest
		s.unpacker.Reset()
		s.counters.UnmeasuredGaps++
	}
	s.skip(uint64(sequence.Since(s.next)))
	s.unpack(frame)
}

func (s *stream) unpack(frame []byte) {
	s.entries[s.next] = entry{checksum: checksumOf(frame), received: true}
	s.next, s.position, s.sequenced, s.dataAt = s.next.Next(), s.position+1, true, s.now
	s.unpacker.Unpack(oisl.Payload(frame))
}

// skip counts the next frames as lost.
func (s *stream) skip(frames uint64) {
	if frames == 0 {
		return
	}
	for i := range int(frames % oisl.SequenceModulus) {
		s.entries[s.after(i)] = entry{missedAt: s.now}
	}
	s.next, s.position = s.after(int(frames%oisl.SequenceModulus)), s.position+frames
	s.counters.Dropped.Add(dropLost, frames)
	s.unfilledGaps++
}

// anchor takes a hello's count of the DATA frames so far, all of which are settled.
func (s *stream) anchor(dataFrames uint64) {
	sequence := oisl.Sequence(dataFrames % oisl.SequenceModulus)
	switch {
	case s.span > 0:
		return
	case s.anchored && dataFrames > s.position:
		s.skip(dataFrames - s.position)
	case s.sequenced && !s.anchored:
		s.skip(uint64(sequence.Since(s.next)))
	}
	s.next, s.position, s.sequenced, s.anchored = sequence, dataFrames, true, true
}

// place takes a frame whose TXFN does not say where it belongs. One that was passed over may
// come again for so long as life.
func (s *stream) place(sequence oisl.Sequence, frame []byte, life time.Duration) verdict {
	e, ahead := &s.entries[sequence], sequence.Since(s.next)
	mayBeOld := ahead >= s.span+(oisl.SequenceModulus-s.span)/2
	switch {
	case e.held != nil, mayBeOld && e.received && e.checksum == checksumOf(frame):
		return duplicate
	case mayBeOld && !e.received && s.now-e.missedAt <= life:
		return late
	}
	for ; s.span <= ahead; s.span++ {
		s.entries[s.after(s.span)] = entry{missedAt: s.now}
	}
	e.held = s.pool.get()
	copy(e.held[:], frame)
	s.held++
	// Further back, a resend could not be told from a new frame.
	for s.release(); s.span > oisl.SequenceModulus/2; {
		s.giveUpFirst()
	}
	return fresh
}

func (s *stream) release() {
	for b := s.entries[s.next].held; b != nil; b = s.entries[s.next].held {
		s.unpack(b[:])
		s.pool.put(b)
		s.span, s.held = s.span-1, s.held-1
	}
}

// missedAt is when the oldest gap opened. There must be one.
func (s *stream) missedAt() instant { return s.entries[s.next].missedAt }

// giveUpUntil stops waiting for the gaps that opened up to a time.
func (s *stream) giveUpUntil(until instant) {
	for s.span > 0 && s.missedAt() <= until {
		s.giveUpFirst()
	}
}

func (s *stream) giveUpFirst() {
	s.skip(1)
	s.span--
	s.release()
}
