package oisl

import (
	"encoding/binary"
	"math"
	"time"

	"spacegw/encap/oisl"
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

const noNumber number = math.MaxInt64

// receiveWindow puts DATA frames in the order of their TXFN, for the stream.
//
//	base ... next ............. end
//	 settled | missing, or held |
//
// next is missing, or is end, as it always is without ARQ. A frame that is in order
// is neither held nor copied, and one that is held is always delivered in the end.
type receiveWindow struct {
	stream
	// patience is how long a gap is waited for, and partialLife the rest of a packet.
	// A recording has no clock, and both are never.
	patience, partialLife time.Duration

	slots           [tableSize]slot
	gaps            *[tableSize]gapSlot // nil without ARQ
	base, next, end number
	held            int
	firstHeld       number // or noNumber
	unseen          int    // numbers passed since the last DATA frame
	// A hello's count of DATA frames waits until all before its number is settled.
	anchorAt     number
	anchorFrames uint64

	recovered uint64 // frames that filled a gap
}

func (w *receiveWindow) slot(n number) *slot   { return &w.slots[n&(tableSize-1)] }
func (w *receiveWindow) gap(n number) *gapSlot { return &w.gaps[n&(tableSize-1)] }

func checksumOf(frame []byte) uint32 { return binary.LittleEndian.Uint32(frame[oisl.FrameBytes-4:]) }

func sequenceOf(frame []byte) (oisl.Sequence, bool) { return oisl.PayloadSequence(oisl.Payload(frame)) }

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

// restart delivers what is held, and takes up a new numbering at txfn.
func (w *receiveWindow) restart(txfn oisl.FrameNumber) {
	w.restartSequence(w.end)
	w.unpacker.Reset()
	w.base, w.next, w.end = number(txfn), number(txfn), number(txfn)
}

// restartSequence takes the DATA frames from n on as those of a new sender.
func (w *receiveWindow) restartSequence(n number) {
	w.giveUpBefore(n)
	w.giveUpUntil(never)
	w.stream.restart()
	w.unseen, w.anchorAt = 0, noNumber
}

// record notes the frame n, which is new, missing, or a MGMT frame that was passed.
func (w *receiveWindow) record(n number, kind oisl.FrameType, frame []byte) {
	w.extend(n)
	if kind == oisl.Idle {
		*w.slot(n) = slot{fate: wasIdle}
	} else {
		*w.slot(n) = slot{fate: received, checksum: checksumOf(frame)}
	}
}

// accept records the frame n, and delivers or holds its data.
func (w *receiveWindow) accept(n number, kind oisl.FrameType, frame []byte) {
	if n < w.end && kind != oisl.Idle {
		w.recovered++
	}
	switch w.record(n, kind, frame); {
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

// expectAnchor takes the count of DATA frames from a hello that is about to be accepted as n.
func (w *receiveWindow) expectAnchor(n number, dataFrames uint64) {
	if n >= w.next && n < w.anchorAt {
		w.anchorAt, w.anchorFrames = n, dataFrames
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
	sequence, ok := sequenceOf(frame)
	return ok && sequence == w.stream.next && w.missingIn(w.next, n) < oisl.SequenceModulus
}

// passTo stops waiting for the numbers before n, none of which is held.
func (w *receiveWindow) passTo(n number) {
	for ; w.next < n; w.next++ {
		if s := w.slot(w.next); s.fate == missing {
			s.fate = passed
			w.unseen = min(w.unseen+1, math.MaxInt32/2)
		} else if w.next == w.anchorAt {
			w.anchor(w.anchorFrames)
			w.anchorAt, w.unseen = noNumber, 0
		}
	}
}

func (w *receiveWindow) deliver(n number, frame []byte) {
	w.passTo(n + 1)
	w.take(frame, w.unseen)
	w.unseen = 0
}

// unhold lets go of the first frame that is held.
func (w *receiveWindow) unhold() {
	n := w.firstHeld
	w.pool.put(w.gap(n).held)
	w.gap(n).held, w.firstHeld = nil, noNumber
	if w.held--; w.held > 0 {
		for w.firstHeld = n + 1; w.gap(w.firstHeld).held == nil; {
			w.firstHeld++
		}
	}
}

// release delivers the held frames that are next, and moves up to the first missing number.
func (w *receiveWindow) release() {
	for w.skipSettled(); w.held > 0; w.skipSettled() {
		frame := w.gap(w.firstHeld).held[:]
		if !w.nothingMissingBefore(w.firstHeld, frame) {
			break
		}
		w.deliver(w.firstHeld, frame)
		w.unhold()
	}
}

func (w *receiveWindow) skipSettled() {
	for w.next < min(w.end, w.firstHeld) && w.slot(w.next).fate != missing {
		w.passTo(w.next + 1)
	}
}

// giveUpFirst stops waiting for the oldest missing number.
func (w *receiveWindow) giveUpFirst() {
	w.passTo(w.next + 1)
	if w.skipSettled(); w.next == w.firstHeld {
		w.release()
	}
}

// giveUpBefore stops waiting for the numbers before n.
func (w *receiveWindow) giveUpBefore(n number) {
	if w.next < min(n, w.end) {
		for w.next < min(n, w.end) {
			w.giveUpFirst()
		}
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
	if !w.unpacker.Pending() || w.held > 0 || w.span > 0 || w.partialLife == never {
		return never
	}
	return w.dataAt + w.partialLife
}

// deadline is when expire has something to deliver or to count. A gap with nothing
// behind it is worth no wake-up.
func (w *receiveWindow) deadline() instant {
	switch {
	case w.held > 0:
		return w.gapExpiry()
	case w.span > 0 && w.patience != never:
		return w.missedAt() + w.patience
	}
	return w.partialExpiry()
}

func (w *receiveWindow) expire() {
	for w.gapExpiry() <= w.now {
		w.giveUpFirst()
	}
	if w.span > 0 && w.patience != never {
		w.giveUpUntil(w.now - w.patience)
	}
	if w.partialExpiry() <= w.now {
		w.unpacker.Reset()
	}
}

// flush gives up every gap, and an unfinished packet.
func (w *receiveWindow) flush() {
	w.giveUpBefore(w.end)
	w.giveUpUntil(never)
	w.unpacker.Reset()
}
