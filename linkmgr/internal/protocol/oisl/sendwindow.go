package oisl

import (
	"time"

	"spacegw/encap/oisl"
)

const (
	// tableSize is half of TXFN's range: as far as two numbers can be told apart.
	tableSize = 1 << 15
	// maxSpan is the most numbers that either window covers. A paced line needs
	// at most 4080 × 6.
	maxSpan = 28672
	// pacedSpan and unpacedSpan are how far a sender that waits for its window runs ahead of a
	// frame that it may resend. The rest is left to hellos.
	pacedSpan, unpacedSpan = 26624, 16384
	// tailFrames is how few frames in flight are the end of a burst.
	tailFrames = 8
	// burstFrames is what a far end's socket buffer is trusted to hold.
	burstFrames = 512
	// stallAllowance is how long a busy host may leave a process waiting.
	stallAllowance = 50 * time.Millisecond
)

// sentFrame is the record of a DATA or MGMT frame. It is open until it is acknowledged or given up.
type sentFrame struct {
	previous, next *sentFrame // in its list
	buffer         *buffer    // nil after the last resend
	firstSent      instant
	lastSent       instant
	// Serials count transmissions, and so order those of one instant.
	firstSerial, lastSerial uint64
	firstAnswer             time.Duration // after firstSent
	txfn                    oisl.FrameNumber
	kind                    oisl.FrameType
	resends, answers        uint8
	open                    bool
}

// sentList is a queue of frames in the order in which they were last sent.
type sentList struct{ head, tail *sentFrame }

func (l *sentList) push(f *sentFrame) {
	f.previous, f.next = l.tail, nil
	if l.tail == nil {
		l.head = f
	} else {
		l.tail.next = f
	}
	l.tail = f
}

func (l *sentList) remove(f *sentFrame) {
	if f.previous == nil {
		l.head = f.next
	} else {
		f.previous.next = f.next
	}
	if f.next == nil {
		l.tail = f.previous
	} else {
		f.next.previous = f.previous
	}
}

// sendWindow is the sending half of ARQ (section 2.6.3.3.3).
type sendWindow struct {
	schedule
	pool      *pool
	roundTrip *roundTrip
	frames    [tableSize]sentFrame
	lists     [maxResends + 1]sentList // by the number of resends so far

	inFlight   int    // frames with a buffer
	openData   int    // DATA frames that are open
	answered   uint64 // the latest transmission that is known to have arrived
	unanswered int    // frames given up since the last acknowledgement
	// progressAt is when a frame was last acknowledged, or was sent with none open.
	progressAt instant
	// oldest is at or before the oldest frame that has a buffer.
	oldest oisl.FrameNumber
}

func (w *sendWindow) at(n oisl.FrameNumber) *sentFrame { return &w.frames[n%tableSize] }

// hasRoom reports whether a new frame may be sent as n.
func (w *sendWindow) hasRoom(n oisl.FrameNumber) bool {
	return (w.paced || w.inFlight < w.windowFrames) && w.mayUse(n)
}

// mayUse reports whether n leaves every frame that may be resent within the receiver's window.
func (w *sendWindow) mayUse(n oisl.FrameNumber) bool {
	if w.spanFrames == 0 || w.inFlight == 0 || int(n-w.oldest) < w.spanFrames {
		return true
	}
	for w.oldest != n && w.at(w.oldest).buffer == nil {
		w.oldest++
	}
	return int(n-w.oldest) < w.spanFrames
}

// oldestOpen returns the number of the oldest open frame, or next if there is none.
func (w *sendWindow) oldestOpen(next oisl.FrameNumber) oisl.FrameNumber {
	oldest := next
	for resends := range w.lists {
		for f := w.lists[resends].head; f != nil; f = f.next {
			if next-f.txfn > next-oldest {
				oldest = f.txfn
			}
			if resends == 0 { // this list is in the order of the numbers
				break
			}
		}
	}
	return oldest
}

// use notes that n is taken, and counts the DATA frames that this pushes out of the window.
func (w *sendWindow) use(n oisl.FrameNumber) (frames uint64) {
	if w.inFlight == 0 {
		w.oldest = n
	} else if n-w.oldest >= maxSpan {
		w.oldest = n - maxSpan + 1
	}
	if old := w.at(n - maxSpan); old.open {
		return w.giveUp(old)
	}
	return 0
}

// add keeps a copy of a frame that is being sent for the first time.
func (w *sendWindow) add(now instant, serial uint64, h *oisl.Header, frame []byte) {
	f := w.at(h.TXFN)
	*f = sentFrame{
		buffer: w.pool.get(), firstSent: now, lastSent: now, firstSerial: serial, lastSerial: serial,
		txfn: h.TXFN, kind: h.Type, open: true,
	}
	copy(f.buffer[:], frame)
	if w.lists[0].push(f); w.openData == 0 {
		w.progressAt = now
	}
	if w.inFlight++; f.kind == oisl.Data {
		w.openData++
	}
}

func (w *sendWindow) acknowledge(now instant, n oisl.FrameNumber) {
	f := w.at(n)
	if f.txfn != n || !f.open && f.answers == 0 || f.answers > f.resends {
		return
	}
	if f.open {
		f.firstAnswer, w.unanswered, w.answered = now-f.firstSent, 0, max(w.answered, f.firstSerial)
		w.progressAt = now
		w.close(f)
	}
	// Only when every copy has been answered is the first answer known to be to the first.
	if f.answers++; f.answers > f.resends {
		w.roundTrip.observe(now, f.firstAnswer)
	}
}

func (w *sendWindow) release(f *sentFrame) {
	if f.buffer != nil {
		w.pool.put(f.buffer)
		f.buffer = nil
		w.inFlight--
	}
}

// close counts the frame if it has packets in it.
func (w *sendWindow) close(f *sentFrame) (frames uint64) {
	w.lists[f.resends].remove(f)
	w.release(f)
	if f.open = false; f.kind != oisl.Data {
		return 0
	}
	w.openData--
	return 1
}

func (w *sendWindow) giveUp(f *sentFrame) (frames uint64) {
	w.unanswered++
	return w.close(f)
}

// nextResend returns the frame that is due first, and when; or nil and never.
func (w *sendWindow) nextResend() (next *sentFrame, due instant) {
	due = never
	for _, list := range w.lists[:w.maxResends] {
		if f := list.head; f != nil {
			if at := w.due(f, w.roundTrip, w.answered > f.lastSerial, w.inFlight <= tailFrames); at <= due {
				next, due = f, at
			}
		}
	}
	return next, due
}

// awaitsSign reports whether a frame is overdue, and would be resent sooner if a later one were answered.
func (w *sendWindow) awaitsSign(now instant) bool {
	if !w.adaptive && w.keep == 0 || w.roundTrip.least == 0 {
		return false
	}
	for _, list := range w.lists[:w.maxResends] {
		if f := list.head; f != nil && w.answered <= f.lastSerial && now-f.lastSent > w.roundTrip.timeout()+w.jitter {
			return true
		}
	}
	return false
}

// isUnanswered reports whether frames are open, and none has been acknowledged for much too long.
func (w *sendWindow) isUnanswered(now instant) bool {
	return w.openData > 0 && now-w.progressAt > w.roundTrip.least+w.jitter+stallAllowance
}

// resend copies f to frame.
func (w *sendWindow) resend(now instant, serial uint64, f *sentFrame, frame []byte) {
	copy(frame, f.buffer[:])
	w.lists[f.resends].remove(f)
	f.resends, f.lastSent, f.lastSerial = f.resends+1, now, serial
	if w.lists[f.resends].push(f); int(f.resends) == w.maxResends {
		// The record stays, so that a late answer measures the round trip and is not counted as a loss.
		w.release(f)
	}
}

// expiry is when expire next has work.
func (w *sendWindow) expiry() instant {
	if f := w.lists[w.maxResends].head; f != nil {
		return f.lastSent + max(w.holdoff, time.Second)
	}
	return never
}

// expire gives up the frames whose last resend went unanswered, and counts those of DATA.
func (w *sendWindow) expire(now instant) (frames uint64) {
	for w.expiry() <= now {
		frames += w.giveUp(w.lists[w.maxResends].head)
	}
	return frames
}

// forgetSentBefore closes the frames that first left before a time, and counts those of DATA.
func (w *sendWindow) forgetSentBefore(limit instant) (frames uint64) {
	for i := range w.lists {
		for f := w.lists[i].head; f != nil; f = f.next {
			if f.firstSent < limit {
				frames += w.close(f) // which leaves f.next as it is
			}
		}
	}
	w.unanswered = 0
	return frames
}
