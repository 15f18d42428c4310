package fqcodel

import (
	"math"
	"time"
)

// codel is one flow's controller (RFC 8289). Times count from the queue's epoch.
type codel struct {
	aboveUntil time.Duration // when the delay will have been high for an interval; 0 while it is low
	firstDelay time.Duration // at the start of that interval
	nextSignal time.Duration
	count      uint32
	lastCount  uint32
	signalling bool
	// afterFade says that the backlog began while the line was failing.
	afterFade bool
}

// A delay that falls by more than 1/drainingShare of an interval is draining by itself.
const drainingShare = 16

// congested reports whether the packet now leaving, after a delay, is to be dropped or marked.
// standing says that it waited longer than the target, with more behind it.
//
// Unlike the RFC's, it does not begin on the backlog of a fade while that is draining:
// the flow is already slower than the line.
func (c *codel) congested(now, delay time.Duration, standing bool, interval time.Duration) bool {
	switch {
	case !standing:
		c.aboveUntil, c.signalling, c.afterFade = 0, false, false
		return false
	case c.aboveUntil == 0, c.afterFade && now >= c.aboveUntil && delay < c.firstDelay-interval/drainingShare:
		c.aboveUntil, c.firstDelay = now+interval, delay
		return false
	case now < c.aboveUntil, c.signalling && now < c.nextSignal:
		return false
	case c.signalling:
		c.count = max(c.count, c.count+1) // saturates
	default:
		// Resume at the rate that last controlled the queue, if that was recent.
		added := c.count - c.lastCount
		c.count = 1
		if added > 1 && now-c.nextSignal < 16*interval {
			c.count = added
		}
		c.lastCount, c.nextSignal, c.signalling, c.afterFade = c.count, now, true, false
	}
	c.nextSignal += time.Duration(float64(interval) / math.Sqrt(float64(c.count)))
	return true
}
