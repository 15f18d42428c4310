package ccsds

import "spacegw/internal/status"

// longestLossAcrossWrap is the most frames before the wrap that are taken to be lost.
// A count that falls back from further away than that was reset.
const longestLossAcrossWrap = 1 << 12

// frameCount follows the frame count of one virtual channel.
type frameCount struct {
	known bool
	next  uint64
}

// lostTrack stands for a break of unknown size.
const lostTrack = ^uint64(0)

// observe takes the next count, of the given width, and adds what it shows to totals.
// It returns how many frames are missing before this one, or lostTrack.
func (f *frameCount) observe(count uint64, bits int, totals *status.VirtualChannel) (missing uint64) {
	if bits == 0 {
		return 0
	}
	modulus := uint64(1) << bits
	known, expected := f.known, f.next&(modulus-1)
	f.known, f.next = true, count+1
	if !known {
		return 0
	}
	missing = (count - expected) & (modulus - 1)
	wrapped := count < expected || expected == 0
	if missing >= modulus/2 || count < expected && modulus-expected > longestLossAcrossWrap {
		totals.Resets++
		return lostTrack
	}
	if wrapped {
		totals.Wraps++
	}
	if missing > 0 {
		totals.Gaps++
		totals.MissingFrames += missing
	}
	return missing
}
