// Package framecount keeps a link without ARQ to "once, in order, or counted". It follows a
// count that rises by one a frame, and tells a repeated or overtaken frame, which must be
// dropped, from a reset of the count, which must be followed at once.
//
// The number cannot tell them apart, so the content does: a repeat has the count and the
// content of a recent frame, an overtaken frame has a count that was recently passed over,
// and any other step back is a reset.
package framecount

import (
	"hash/crc32"
	"time"
)

const (
	// Lateness is how late a frame may be and still be recognised, on any but a slow line.
	Lateness = 500 * time.Millisecond
	// Depth is the same in frames. Half of the count's cycle limits it too.
	Depth = 4096
)

// Verdict is how a frame relates to those before it.
type Verdict uint8

// The verdicts.
const (
	Next      Verdict = iota // it is the first, or follows on, perhaps after a gap
	Still                    // its count stands still and its content is new: take it as following on
	Reset                    // the count starts anew, after a break of unknown size
	Repeated                 // drop it
	Overtaken                // drop it
)

// DropReason is what to count for a frame that must be dropped, and is otherwise empty.
func (v Verdict) DropReason() string {
	return [...]string{Repeated: "repeated_frame", Overtaken: "overtaken_frame"}[v]
}

// Step is what a frame's count shows.
type Step struct {
	Verdict
	// Missing is how many frames were passed over.
	Missing uint64
	// Wrapped says that the count went through zero.
	Wrapped bool
	// Unmeasured says that more may be lost than Missing: the count was reset, or the gap
	// was long enough for whole cycles. Count it in RX.UnmeasuredGaps.
	Unmeasured bool
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Fingerprint stands for a frame's content.
func Fingerprint(frame []byte) uint32 { return crc32.Checksum(frame, castagnoli) }

// taken is a frame that was not dropped.
type taken struct {
	at          time.Duration
	position    int64 // its count, unwrapped
	fingerprint uint32
}

// Follower follows one count. Its zero value is ready for use. It holds at most Depth
// records of 24 bytes, and fewer on a line that brings fewer within Lateness.
type Follower struct {
	// FrameTime is the least time between two frames, or 0 if the line is not paced.
	FrameTime time.Duration
	// Ordered says that nothing can overtake, as in a recording. Only repeats are then
	// dropped, so that a damaged count costs no other frame.
	Ordered bool

	recent []taken // a ring, whose length is a power of two
	total  uint64  // frames taken
	run    uint64  // of those, since the count was picked up or reset
	next   int64   // the position that follows on
}

// Observe judges a frame by its count, of 1 to 56 bits, and its Fingerprint. now comes from a Clock.
func (f *Follower) Observe(now time.Duration, count uint64, bits int, fingerprint uint32) (step Step) {
	modulus := uint64(1) << bits
	expected := uint64(f.next) & (modulus - 1)
	ahead := (count - expected) & (modulus - 1)
	switch {
	case f.total == 0:
	case ahead >= modulus/2 && ahead > 0:
		step.Verdict = f.lookBack(now, int64(modulus-ahead), modulus, fingerprint)
	case count < expected && modulus-expected > Depth: // a reset is likelier than such a loss
		step.Verdict = Reset
	default:
		step.Missing, step.Wrapped = ahead, count < expected || expected == 0
		step.Unmeasured = ahead > 0 && f.mayHaveCycled(now, modulus)
	}
	switch step.Verdict {
	case Repeated, Overtaken:
		return step
	case Reset:
		f.run, step.Unmeasured = 0, true
	}
	switch {
	case f.run == 0:
		f.next = int64(count) + 1
	case step.Verdict == Next:
		f.next += int64(ahead) + 1
	}
	f.remember(taken{now, f.next - 1, fingerprint})
	return step
}

// back returns the record of the frame taken so many before the latest.
func (f *Follower) back(frames uint64) *taken {
	return &f.recent[(f.total-1-frames)&uint64(len(f.recent)-1)]
}

func (f *Follower) isRecent(now time.Duration, t *taken) bool {
	return now-t.at <= max(Lateness, 4*f.FrameTime)
}

func (f *Follower) mayHaveCycled(now time.Duration, modulus uint64) bool {
	const unpacedFrameTime = time.Microsecond
	const rateStep = 8 // by which the far end may have raised its rate unheard
	return uint64((now-f.back(0).at)/max(f.FrameTime/rateStep, unpacedFrameTime)) >= modulus
}

// lookBack judges a frame whose count lies so far behind the one that would follow on.
func (f *Follower) lookBack(now time.Duration, behind int64, modulus uint64, fingerprint uint32) Verdict {
	position, kept := f.next-behind, min(f.total, uint64(len(f.recent)))
	passedOver, reused := false, false
	for i := uint64(0); i < kept && f.isRecent(now, f.back(i)); i++ {
		t := f.back(i)
		switch {
		case t.fingerprint == fingerprint && uint64(t.position-position)&(modulus-1) == 0:
			return Repeated
		case i >= f.run || t.position < position:
		case t.position == position:
			reused = true
		case i+1 == f.run: // t is where the count was picked up
			passedOver = t.position-position < Depth
		case i+1 < kept && f.back(i+1).position < position:
			passedOver = true
		}
	}
	switch {
	case behind == 1:
		return Still
	case passedOver && !reused && !f.Ordered:
		return Overtaken
	default:
		return Reset
	}
}

func (f *Follower) remember(t taken) {
	switch size := uint64(len(f.recent)); {
	case size == 0:
		f.recent = make([]taken, 16)
	case size < Depth && f.total >= size && f.isRecent(t.at, f.back(size-2)):
		// With the ring written out twice, every record is found at its place.
		f.recent = append(f.recent, f.recent...)
		for i := size; i < 2*size; i++ {
			f.back(i).at = t.at - time.Hour
		}
	}
	f.total++
	f.run++
	*f.back(0) = t
}

// Clock gives the time for which a session has been running. A stall does not count, since
// what arrived during it was not late.
type Clock struct {
	wall    time.Time
	running time.Duration
}

// At returns the running time. Call it from the session's Advance too.
func (c *Clock) At(now time.Time) time.Duration {
	const longestTurn = 110 * time.Millisecond // the pump runs at least every 100 ms
	if now != c.wall {                         //nolint:staticcheck // Identity is meant, and is cheaper than Equal.
		c.running += min(now.Sub(c.wall), longestTurn)
		c.wall = now
	}
	return c.running
}
