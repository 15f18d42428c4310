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
	// unpacedSpan is how far an unpaced sender runs ahead of a frame that it may resend.
	unpacedSpan = 16384
	// burstFrames is what a far end's socket buffer is trusted to hold.
	burstFrames = 512
	// stallAllowance is how long a busy host may leave a process waiting.
	stallAllowance = 50 * time.Millisecond
)

// sentFrame is the record of a DATA or MGMT frame. It is open until it is acknowledged or given up.
type sentFrame struct {
	previous, next   *sentFrame // in its list
	buffer           *buffer    // nil after the last resend
	firstSent        instant
	due              instant       // of the next resend, or of giving up; unused before the first resend
	firstAnswer      time.Duration // after firstSent
	txfn             oisl.FrameNumber
	kind             oisl.FrameType
	resends, answers uint8
	open             bool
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
//
// A frame is resent each hold-off. When acknowledgements take longer than that, the
// early resends wait for them and the later ones close up, so that the last one still
// arrives before the receiver gives the gap up.
type sendWindow struct {
	pool   *pool
	frames [tableSize]sentFrame
	lists  [maxResends + 1]sentList // by the number of resends so far

	paced         bool
	maxResends    int
	holdoffFrames int
	holdoff       time.Duration

	inFlight    int // frames with a buffer
	roundTrip   roundTrip
	newestAcked oisl.FrameNumber // among the frames that were sent once
	overtaken   bool             // newestAcked is after the oldest of those that remain
	unanswered  int              // frames given up since the last acknowledgement
}

func newSendWindow(p *plan, pool *pool) *sendWindow {
	return &sendWindow{
		pool: pool, paced: p.paced(), maxResends: p.maxResends, holdoffFrames: p.holdoffFrames, holdoff: p.holdoff(),
	}
}

func (w *sendWindow) at(n oisl.FrameNumber) *sentFrame { return &w.frames[n%tableSize] }

// hasRoom reports whether a new frame may be sent as n. A paced line limits itself.
// Unpaced, the hold-off is also the window, and one number is spared for IDLE frames.
func (w *sendWindow) hasRoom(n oisl.FrameNumber) bool {
	if w.paced {
		return true
	}
	const frameTime = 40 * time.Microsecond // a long path is filled at twice the nominal rate
	limit := min(w.holdoffFrames, burstFrames+int(w.roundTrip.least/frameTime))
	return w.inFlight < limit && w.mayUse(n) && w.mayUse(n+1)
}

// mayUse reports whether n leaves every frame that may be resent within the receiver's window.
func (w *sendWindow) mayUse(n oisl.FrameNumber) bool {
	return w.paced || w.at(n-unpacedSpan).buffer == nil
}

// use notes that n is taken, and reports whether that pushed a frame out of the window.
func (w *sendWindow) use(n oisl.FrameNumber) (gaveUp bool) {
	old := w.at(n - maxSpan)
	if gaveUp = old.open; gaveUp {
		w.giveUp(old)
	}
	return gaveUp
}

// add keeps a copy of a frame that is being sent for the first time.
func (w *sendWindow) add(now instant, n oisl.FrameNumber, kind oisl.FrameType, frame []byte) {
	f := w.at(n)
	*f = sentFrame{buffer: w.pool.get(), firstSent: now, txfn: n, kind: kind, open: true}
	copy(f.buffer[:], frame)
	w.lists[0].push(f)
	w.inFlight++
}

func (w *sendWindow) acknowledge(now instant, n oisl.FrameNumber) {
	f := w.at(n)
	if f.txfn != n || !f.open && f.answers == 0 || f.answers > f.resends {
		return
	}
	if f.open {
		f.firstAnswer, w.unanswered = now-f.firstSent, 0
		if f.resends == 0 && f != w.lists[0].head {
			w.newestAcked, w.overtaken = n, true
		}
		w.close(f)
	}
	// Only when every copy has been answered is the first answer known to be to the first.
	if f.answers++; f.answers > f.resends {
		w.roundTrip.observe(now, f.firstAnswer)
	}
}

// unlist takes a frame off its list.
func (w *sendWindow) unlist(f *sentFrame) {
	w.lists[f.resends].remove(f)
	if w.overtaken {
		oldest := w.lists[0].head
		w.overtaken = oldest != nil && int16(w.newestAcked-oldest.txfn) > 0
	}
}

func (w *sendWindow) release(f *sentFrame) {
	if f.buffer != nil {
		w.pool.put(f.buffer)
		f.buffer = nil
		w.inFlight--
	}
}

func (w *sendWindow) close(f *sentFrame) {
	w.unlist(f)
	w.release(f)
	f.open = false
}

func (w *sendWindow) giveUp(f *sentFrame) {
	w.close(f)
	w.unanswered++
}

// latestResend is when the next resend of f must leave, if those after it are to follow
// a quarter of a hold-off apart and end half a hold-off before the receiver gives up.
func (w *sendWindow) latestResend(f *sentFrame) instant {
	following := w.maxResends - int(f.resends) - 1
	return f.firstSent + w.holdoff/4*time.Duration(4*w.maxResends+2-following)
}

// firstResend is when the oldest frame that was sent once is sent again.
func (w *sendWindow) firstResend(f *sentFrame) instant {
	if w.overtaken {
		return f.firstSent + w.holdoff
	}
	// Nothing sent later was answered either, so the far end may only be slow.
	wait := max(w.holdoff, w.roundTrip.timeout())
	if !w.paced {
		wait += stallAllowance
	}
	return min(f.firstSent+wait, w.latestResend(f))
}

// nextResend returns the frame that is due first, and when; or nil and never.
func (w *sendWindow) nextResend() (next *sentFrame, due instant) {
	due = never
	if f := w.lists[0].head; f != nil {
		next, due = f, w.firstResend(f)
	}
	for _, list := range w.lists[1:w.maxResends] {
		if f := list.head; f != nil && f.due <= due {
			next, due = f, f.due
		}
	}
	return next, due
}

// resend copies f to frame and sets its next time.
func (w *sendWindow) resend(now instant, f *sentFrame, frame []byte) {
	copy(frame, f.buffer[:])
	w.unlist(f)
	f.resends++
	w.lists[f.resends].push(f)
	if int(f.resends) < w.maxResends {
		f.due = max(now+w.holdoff/4, min(now+max(w.holdoff, w.roundTrip.timeout()), w.latestResend(f)))
		return
	}
	// The record stays, so that a late answer measures the round trip and is not counted as a loss.
	w.release(f)
	f.due = now + max(w.holdoff, time.Second)
}

// expiry is when expire next has work.
func (w *sendWindow) expiry() instant {
	if f := w.lists[w.maxResends].head; f != nil {
		return f.due
	}
	return never
}

// expire gives up the frames whose last resend went unanswered, and counts them.
func (w *sendWindow) expire(now instant) (frames uint64) {
	for ; w.expiry() <= now; frames++ {
		w.giveUp(w.lists[w.maxResends].head)
	}
	return frames
}

// forgetSentBefore closes the frames that first left before a time, and counts them.
func (w *sendWindow) forgetSentBefore(limit instant) (frames uint64) {
	for i := range w.lists {
		for f := w.lists[i].head; f != nil; f = f.next {
			if f.firstSent < limit {
				w.close(f) // which leaves f.next as it is
				frames++
			}
		}
	}
	w.unanswered = 0
	return frames
}
