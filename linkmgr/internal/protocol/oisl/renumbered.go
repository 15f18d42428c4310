package oisl

import (
	"time"

	"spacegw/encap/oisl"
)

// Section 2.6.3.3.2 can be read to say that even a resend takes a new TXFN. Such a frame
// shows by its sequence number, which does not fit between those of its neighbours.

// fitsSequence reports whether the missing numbers around the DATA frame n have room for
// what its sequence number skips.
func (w *receiveWindow) fitsSequence(n number, sequence oisl.Sequence) bool {
	// nearest returns the closest frame held in a direction, and the missing numbers up to it.
	nearest := func(step number) (held oisl.Sequence, room int, found bool) {
		for m := n + step; w.next <= m && m < max(w.end, n) && room < oisl.SequenceModulus; m += step {
			if m >= w.end || w.slot(m).fate == missing {
				room++
			} else if b := w.gap(m).held; b != nil {
				if held, found = sequenceOf(b[:]); found {
					break
				}
			}
		}
		return held, room, found
	}
	if before, room, found := nearest(-1); found && sequence.Since(before.Next()) > room ||
		!found && w.sequenced && sequence.Since(w.stream.next) > room+w.unseen {
		return false
	}
	after, room, found := nearest(1)
	return !found || after.Since(sequence.Next()) <= room
}

// acceptUnnamed is accept for a fresh DATA frame from a far end that may renumber. While
// the stream holds frames, TXFN orders nothing.
func (w *receiveWindow) acceptUnnamed(n number, frame []byte, resendLife time.Duration) verdict {
	sequence, ok := sequenceOf(frame)
	if !ok || w.span == 0 && w.fitsSequence(n, sequence) {
		w.accept(n, oisl.Data, frame)
		return fresh
	}
	if !w.sequenced && w.held > 0 {
		first, _ := sequenceOf(w.gap(w.firstHeld).held[:])
		if first.Since(sequence) < oisl.SequenceModulus/2 {
			first = sequence
		}
		if int(first) <= w.missingIn(w.next, w.end) { // the sender's very first frames may be among the missing
			first = 0
		}
		w.begin(first)
	}
	for ; w.held > 0; w.unhold() {
		held := w.gap(w.firstHeld).held[:]
		if heldSequence, ok := sequenceOf(held); ok {
			w.place(heldSequence, held, resendLife)
		}
	}
	w.record(n, oisl.Data, frame)
	w.passTo(w.end)
	w.unseen = 0
	if sequence.Since(w.stream.next) < w.span && w.entries[sequence].held == nil {
		w.recovered++
	}
	v := w.place(sequence, frame, resendLife)
	if v == late {
		w.slot(n).fate = passed // so that no copy of it is acknowledged
	}
	if w.patience == 0 {
		w.giveUpUntil(never)
	}
	return v
}
