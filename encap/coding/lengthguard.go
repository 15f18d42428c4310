package coding

import (
	"spacegw/encap/internal/framesync"
)

// convincingFrames is how many frames in a row must come like those of a quiet line.
const convincingFrames = 3

// A lengthGuard guards uncoded frames against a false length. A bit error, or a cut,
// can leave the synchroniser waiting for bytes that a quiet line takes minutes to
// bring. Good frames among those bytes prove nothing, for they may be the long
// frame's cargo. But on a quiet line, each frame ends where a piece of input does.
type lengthGuard struct {
	*decoder
	watched    *framesync.Sync
	inner      *framesync.Sync
	judgeInner framesync.Judge

	waitingAt int64 // the start of the unfinished frame
	// In the input that inner has had, in bits.
	fed, pieceBits int64
	streak         int
}

func newLengthGuard(d *decoder, watched *framesync.Sync, framing framesync.Config) *lengthGuard {
	framing.LengthAt = func(head framesync.Candidate) int {
		data, _ := d.read(head, d.reading)
		return d.frameBytes(data)
	}
	l := &lengthGuard{decoder: d, watched: watched, inner: framesync.New(framing), waitingAt: nowhere}
	l.judgeInner = l.takeFrame
	return l
}

// watch takes the piece that the synchroniser has just had.
func (l *lengthGuard) watch(piece []byte) {
	start, unfinished := l.watched.Unfinished()
	if !unfinished || start != l.waitingAt {
		if l.pieceBits > 0 {
			l.pieceBits = 0
			l.inner.Flush(l.judgeInner)
		}
		l.waitingAt, l.streak = nowhere, 0
		if unfinished {
			l.waitingAt = start
		}
		return
	}
	l.pieceBits = 8 * int64(len(piece))
	l.fed += l.pieceBits
	l.inner.Feed(piece, l.judgeInner)
	if l.streak >= convincingFrames {
		l.watched.Abandon(l.judge)
	}
}

func (l *lengthGuard) takeFrame(c framesync.Candidate) framesync.Verdict {
	if _, verdict := l.open(c, l.reading); verdict != framesync.Good {
		l.streak = 0
		return framesync.Bad
	}
	spareBits, allowedBits := l.fed-c.StartBit-8*int64(len(l.unitMarker)+len(c.Data)), int64(7)
	if l.config.Convolutional {
		allowedBits = 8 * int64(l.config.tailBytes())
	}
	// Every frame ends with a piece if the pieces are single bytes.
	if l.streak++; spareBits > allowedBits || l.pieceBits <= 8 {
		l.streak = 0
	}
	return framesync.Good
}
