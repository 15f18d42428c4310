package oisl

import (
	"encoding/binary"
	"math"
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/status"
)

// fate is what became of a frame number.
type fate uint8

const (
	unknown  fate = iota // it is from before the numbering was picked up
	missing              // a later one came, and this one still may
	passed               // it was missing, and is no longer waited for
	wasIdle              // it came as an IDLE frame
	received             // it came as a DATA or MGMT frame
)

type slot struct {
	checksum uint32 // the payload's CRC-32, which tells a resend from a reused number
	fate     fate
}

// gapSlot is what ARQ needs beside a slot.
type gapSlot struct {
	missedAt instant
	held     *buffer // a DATA frame that waits behind a gap
}

const (
	noNumber number = math.MaxInt64
	// fewFrames is how many in a row chance alone may take.
	fewFrames = 3
)

// receiveWindow puts DATA frames in order for the Unpacker.
//
//	base ... next ............. end
//	 settled | missing, or held |
//
// next is missing, or is end, as it always is without ARQ. A frame that is in order
// is neither held nor copied.
type receiveWindow struct {
	pool     *pool
	drops    *status.Drops
	unpacker oisl.Unpacker
	// patience is how long a gap is waited for, and partialLife the rest of a packet.
	// A recording has no clock, and both are never.
	patience, partialLife time.Duration
	// hurried says that patience is too long to spend on a gap that a restart has left.
	hurried bool

	slots           [tableSize]slot
	gaps            *[tableSize]gapSlot // nil without ARQ
	base, next, end number
	held            int
	firstHeld       number // or noNumber

	expected  oisl.Sequence // a sender starts at 0, so that is the guess until sequenced
	sequenced bool
	unseen    int     // numbers passed since the last DATA frame
	now       instant // of the latest call that may deliver
	dataAt    instant // of the last DATA frame delivered

	recovered    uint64 // frames that filled a gap
	unfilledGaps int    // gaps with DATA in them that were given up
}

func (w *receiveWindow) slot(n number) *slot   { return &w.slots[n&(tableSize-1)] }
func (w *receiveWindow) gap(n number) *gapSlot { return &w.gaps[n&(tableSize-1)] }

func checksumOf(frame []byte) uint32 { return binary.LittleEndian.Uint32(frame[oisl.FrameBytes-4:]) }

// locate returns the number nearest to the newest one that ends in txfn.
func (w *receiveWindow) locate(txfn oisl.FrameNumber) number {
	return w.end + number(int16(txfn-oisl.FrameNumber(w.end)))
}

// fateOf is for a number before end.
func (w *receiveWindow) fateOf(n number) fate {
	if n < w.base {
		return unknown
	}
	return w.slot(n).fate
}

// restart drops what is held, and takes up a new numbering at txfn.
func (w *receiveWindow) restart(txfn oisl.FrameNumber) {
	for n := w.firstHeld; w.held > 0; n++ {
		if b := w.gap(n).held; b != nil {
			w.unhold(n, b)
			w.drops.Count(dropResync)
		}
	}
	w.unpacker.Reset()
	w.base, w.next, w.end, w.firstHeld = number(txfn), number(txfn), number(txfn), noNumber
	w.expected, w.sequenced, w.unseen = 0, false, 0
}

// accept records the frame n, which is new, missing, or a MGMT frame that was passed.
func (w *receiveWindow) accept(now instant, n number, kind oisl.FrameType, frame []byte) {
	w.now = now
	if n < w.end && kind != oisl.Idle {
		w.recovered++
	}
	w.extend(n)
	if kind == oisl.Idle {
		*w.slot(n) = slot{fate: wasIdle}
	} else {
		*w.slot(n) = slot{fate: received, checksum: checksumOf(frame)}
	}
	switch {
	case kind != oisl.Data:
	case n < w.firstHeld && w.nothingMissingBefore(n, frame):
		w.deliver(n, frame)
	default:
		b := w.pool.get()
		copy(b[:], frame)
		w.gap(n).held = b
		w.held++
		w.firstHeld = min(w.firstHeld, n)
		return
	}
	if n == w.next || n == w.next-1 { // the first gap has closed
		w.release()
	}
}

// extend marks the numbers up to n as missing.
func (w *receiveWindow) extend(n number) {
	for ; w.end <= n; w.end++ {
		if w.end-w.next >= maxSpan {
			w.giveUpFirst()
		}
		w.slot(w.end).fate = missing
		if w.end == n {
			continue
		}
		if w.gaps == nil {
			w.passTo(w.end + 1)
		} else {
			w.gap(w.end).missedAt = w.now
		}
	}
}

func (w *receiveWindow) missingIn(from, to number) (count int) {
	for m := from; m < to; m++ {
		if w.slot(m).fate == missing {
			count++
		}
	}
	return count
}

// nothingMissingBefore reports whether the DATA frame n is the next one. Missing
// numbers hid no DATA frame if the sequence follows on and cannot have wrapped.
func (w *receiveWindow) nothingMissingBefore(n number, frame []byte) bool {
	if n == w.next {
		return true
	}
	sequence, ok := oisl.PayloadSequence(oisl.Payload(frame))
	if ok && w.hurried && !w.sequenced && !w.mayFollowLostStart(w.next, n, sequence) {
		return true // a stream that is joined in its middle may as well begin here
	}
	return ok && sequence == w.expected && w.missingIn(w.next, n) < oisl.SequenceModulus
}

// mayFollowLostStart reports whether the DATA frame n can be of a sequence that began
// at 0 among the missing numbers since from: a few here and there, or a burst just before n.
func (w *receiveWindow) mayFollowLostStart(from, n number, sequence oisl.Sequence) bool {
	if sequence > fewFrames {
		from = max(from, n-2*number(sequence))
	}
	return int(sequence) <= w.missingIn(from, n)
}

// contradicts reports whether the new DATA frame n skips more of the sequence than
// the gap before it has room for.
func (w *receiveWindow) contradicts(n number, frame []byte) bool {
	if n == w.next || w.held > 0 || !w.sequenced {
		return false
	}
	sequence, ok := oisl.PayloadSequence(oisl.Payload(frame))
	room := w.unseen + w.missingIn(w.next, w.end) + int(n-w.end)
	return ok && room > 0 && sequence.Since(w.expected) > room
}

// passTo stops waiting for the numbers before n, none of which is held.
func (w *receiveWindow) passTo(n number) {
	for ; w.next < n; w.next++ {
		if s := w.slot(w.next); s.fate == missing {
			s.fate = passed
			w.unseen = min(w.unseen+1, math.MaxInt32/2)
		}
	}
}

func (w *receiveWindow) deliver(n number, frame []byte) {
	w.passTo(n + 1)
	payload := oisl.Payload(frame)
	if sequence, ok := oisl.PayloadSequence(payload); ok {
		if w.sequenced {
			w.countLost(sequence.Since(w.expected))
		}
		w.expected, w.sequenced, w.unseen = sequence.Next(), true, 0
	}
	w.dataAt = w.now
	w.unpacker.Unpack(payload)
}

// countLost counts the DATA frames that a skip in the sequence stands for.
func (w *receiveWindow) countLost(skip int) {
	if w.unseen >= oisl.SequenceModulus {
		w.unpacker.Reset()
		if w.unseen%oisl.SequenceModulus == skip {
			skip = w.unseen // the line was full, and the sequence wrapped
		}
	}
	if skip > 0 {
		w.drops.Add(dropLost, uint64(skip))
		w.unfilledGaps++
	}
}

func (w *receiveWindow) unhold(n number, b *buffer) {
	w.gap(n).held = nil
	w.pool.put(b)
	w.held--
}

// release delivers the held frames that are next, and moves up to the first missing number.
func (w *receiveWindow) release() {
	for w.skipSettled(); w.held > 0; w.skipSettled() {
		n := w.firstHeld
		b := w.gap(n).held
		if !w.nothingMissingBefore(n, b[:]) {
			break
		}
		w.deliver(n, b[:])
		w.unhold(n, b)
		w.firstHeld = noNumber
		if w.held > 0 {
			for w.firstHeld = n + 1; w.gap(w.firstHeld).held == nil; {
				w.firstHeld++
			}
		}
	}
}

func (w *receiveWindow) skipSettled() {
	for w.next < min(w.end, w.firstHeld) && w.slot(w.next).fate != missing {
		w.next++
	}
}

// giveUpFirst stops waiting for the oldest missing number.
func (w *receiveWindow) giveUpFirst() {
	w.passTo(w.next + 1)
	if w.skipSettled(); w.next == w.firstHeld {
		w.release()
	}
}

func (w *receiveWindow) gapExpiry() instant {
	if w.next == w.end || w.patience == never {
		return never
	}
	return w.gap(w.next).missedAt + w.patience
}

func (w *receiveWindow) partialExpiry() instant {
	if !w.unpacker.Pending() || w.held > 0 || w.partialLife == never {
		return never
	}
	return w.dataAt + w.partialLife
}

// deadline is when expire has something to deliver or to count. A gap with nothing
// behind it is worth no wake-up.
func (w *receiveWindow) deadline() instant {
	if w.held > 0 {
		return w.gapExpiry()
	}
	return w.partialExpiry()
}

func (w *receiveWindow) expire(now instant) {
	w.now = now
	for w.gapExpiry() <= now {
		w.giveUpFirst()
	}
	if w.partialExpiry() <= now {
		w.unpacker.Reset()
	}
}

// flushBefore gives up every gap before n, and an unfinished packet.
func (w *receiveWindow) flushBefore(n number) {
	for w.next < n {
		w.giveUpFirst()
	}
	w.unpacker.Reset()
}

func (w *receiveWindow) flush() { w.flushBefore(w.end) }

// restartSequence takes the DATA frames from n on as those of a new sender.
func (w *receiveWindow) restartSequence(n number) {
	w.flushBefore(n)
	w.expected, w.sequenced, w.unseen = 0, false, 0
}
