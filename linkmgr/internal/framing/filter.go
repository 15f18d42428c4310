package framing

import (
	"bytes"
	"slices"

	"spacegw/encap"
	"spacegw/encap/aos"
	"spacegw/encap/fecf"
)

// maxWaiting frames are held until their spacecraft shows itself.
const maxWaiting = 64

// Filter keeps noise from passing for the frames of a new spacecraft. A frame passes once
// its spacecraft has shown itself: by an error control field, or by more frames that go on
// from it. Frames of another version pass too, for the receiver to name.
type Filter struct {
	Format *Format
	// Strays were held back for good. Of the frames that passed, Checked had the first correct
	// FECF of their spacecraft, Forward a count that had advanced, and Backward one that had gone back.
	Strays, Checked, Forward, Backward uint64

	memory  Memory
	waiting []waitingFrame
}

type waitingFrame struct {
	encap.Frame
	header Header
}

// Steady reports whether any spacecraft has shown itself.
func (f *Filter) Steady() bool { return !f.memory.Empty() }

// Take calls pass for the frames that may pass now.
func (f *Filter) Take(frame encap.Frame, pass func(encap.Frame)) {
	h, ok := f.Format.Parse(frame.Data)
	switch {
	case ok && f.memory.Knows(h):
		f.learn(h)
	case f.isRepairable(frame.Data):
	case !ok:
		if _, isPattern := f.Format.parse(frame.Data); isPattern {
			f.Strays++
			return
		}
	case f.Format.FECFOf(frame.Data) != fecf.None:
		f.Checked++
		f.release(h, pass)
	case f.evidence(h) >= ConvincingBits+nearBits:
		f.release(h, pass)
	default:
		if len(f.waiting) == maxWaiting {
			f.waiting = slices.Delete(f.waiting, 0, 1)
			f.Strays++
		}
		frame.Data = bytes.Clone(frame.Data)
		f.waiting = append(f.waiting, waitingFrame{frame, h})
		return
	}
	pass(frame)
}

// isRepairable reports whether an AOS header's own code makes it one of a known spacecraft.
func (f *Filter) isRepairable(frame []byte) bool {
	var head [aos.HeaderBytes + aos.FHECBytes]byte
	if f.Format != AOS || copy(head[:], frame) < len(head) {
		return false
	}
	corrected, _ := aos.CorrectHeader(head[:])
	h, ok := AOS.Parse(head[:])
	return corrected && ok && f.memory.Knows(h)
}

// evidence weighs a header against the waiting frames of its spacecraft. Among so many,
// some share an ID by chance, so that counts for little unless they are neighbours.
func (f *Filter) evidence(h Header) (bits int) {
	for i, w := range slices.Backward(f.waiting) {
		if w.header.SCID != h.SCID {
			continue
		}
		bits += Advance(h, w.header)
		if h = w.header; i >= len(f.waiting)-4 {
			bits += f.Format.identityBits - 2
		}
	}
	return bits
}

func (f *Filter) release(h Header, pass func(encap.Frame)) {
	f.waiting = slices.DeleteFunc(f.waiting, func(w waitingFrame) bool {
		if w.header.SCID == h.SCID {
			f.learn(w.header)
			pass(w.Frame)
		}
		return w.header.SCID == h.SCID
	})
	f.learn(h)
}

func (f *Filter) learn(h Header) {
	if earlier, ok := f.memory.Latest(h); ok {
		if step := h.Step(earlier); step > 0 {
			f.Forward++
		} else if step < 0 {
			f.Backward++
		}
	}
	f.memory.Learn(h)
}

// Flush ends the input. If that had only a few frames, they pass, and must speak for themselves.
func (f *Filter) Flush(pass func(encap.Frame)) {
	few := !f.Steady() && f.Strays == 0
	for _, w := range f.waiting {
		if few {
			pass(w.Frame)
		} else {
			f.Strays++
		}
	}
	f.waiting = nil
}
