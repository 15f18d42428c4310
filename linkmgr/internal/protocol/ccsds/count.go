package ccsds

import (
	"time"

	"spacegw/encap/fecf"
	"spacegw/linkmgr/internal/protocol/internal/framecount"
	"spacegw/linkmgr/internal/session"
)

// observe takes a frame's count, and adds what it shows to the channel's totals.
func (c *inChannel) observe(follower *framecount.Follower, h *header, frame []byte) (step framecount.Step) {
	if h.countBits == 0 {
		return step
	}
	follower.FrameTime, follower.Ordered = c.frameTime, c.plan.link.Mode == session.Decoding
	step = follower.Observe(c.clock.At(c.now), h.count, h.countBits, c.fingerprint(frame))
	if step.Verdict == framecount.Repeated && c.loops(h) {
		*follower, c.looped = framecount.Follower{}, true
		follower.Observe(c.clock.At(c.now), h.count, h.countBits, c.fingerprint(frame))
		step = framecount.Step{Verdict: framecount.Reset, Unmeasured: true}
	}
	if step.DropReason() != "" {
		return step
	}
	if c.countedAt.IsZero() || step.Verdict == framecount.Reset {
		c.firstCount, c.firstFrame = h.count, c.counters.RX.Frames
	}
	// A spacegw that restarts begins its count anywhere.
	const shortestFrameTime = 500 * time.Nanosecond
	if step.Missing > framecount.Depth && c.peer.farTag != 0 &&
		(c.countedAt.Before(c.peer.startedAt) || step.Missing > uint64(c.now.Sub(c.countedAt)/shortestFrameTime)) {
		step = framecount.Step{Verdict: framecount.Reset, Unmeasured: true}
	}
	// A short count may have come full circle while nothing was heard.
	if h.countBits <= 8 && c.peer.keepAliveSeen && !c.countedAt.IsZero() && c.countedAt.Before(c.peer.heardSince) {
		step.Unmeasured = step.Unmeasured || c.now.Sub(c.countedAt) >= c.frameTime*(1<<h.countBits-1)
	}
	c.countedAt = c.now
	for _, count := range [...]struct {
		when    bool
		counter *uint64
	}{
		{step.Missing > 0, &c.totals.Gaps}, {step.Wrapped, &c.totals.Wraps},
		{step.Verdict == framecount.Reset, &c.totals.Resets}, {step.Unmeasured, &c.counters.RX.UnmeasuredGaps},
	} {
		if count.when {
			*count.counter++
		}
	}
	c.totals.MissingFrames += step.Missing
	return step
}

// loops knows the start of a recording that comes again: in a file, or on a broadcast's bench.
// On a link that may carry commands, the same frames must be taken for copies.
func (c *inChannel) loops(h *header) bool {
	const shortestLoopFrames, shortestFileFrames = 32, 4
	since := c.counters.RX.Frames - c.firstFrame
	return h.count == c.firstCount &&
		(c.plan.jpss && since >= shortestLoopFrames || c.plan.link.Mode == session.Decoding && since >= shortestFileFrames)
}

// fingerprint lets the FECF stand for the middle of a long frame.
func (r *receiver) fingerprint(frame []byte) uint32 {
	const endBytes = 256
	if r.plan.fecf == fecf.None || len(frame) <= 2*endBytes {
		return framecount.Fingerprint(frame)
	}
	return framecount.Fingerprint(frame[:endBytes]) + framecount.Fingerprint(frame[len(frame)-endBytes:])
}

// follow drops a frame that is repeated or overtaken, and breaks the streams at a gap. After
// a short one, the sub-channels that have counters of their own can tell whether it was theirs.
func (c *inChannel) follow(h *header, frame []byte) (drop string) {
	const counterModulus = 256
	step := c.observe(&c.counts[min(h.kind, sequenced)], h, frame)
	if step.Missing == 0 && !step.Unmeasured {
		return step.DropReason()
	}
	for _, s := range c.streams {
		if !s.counted || step.Unmeasured || step.Missing >= counterModulus {
			s.interrupt()
		}
	}
	return ""
}
