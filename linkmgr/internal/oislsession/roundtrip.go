package oislsession

import "time"

// roundTrip keeps the extremes of the wait for an acknowledgement over the last
// one or two seconds of traffic. A running average would forget a stall within
// microseconds at these frame rates.
type roundTrip struct {
	least, most time.Duration // 0 until measured

	epochLeast, epochMost time.Duration
	epochEnd              instant

	doubtful      int // acknowledgements in a row that were of resent frames
	doubtfulLeast time.Duration
}

// observe takes the time since a frame was first sent. If it was resent, the answer
// may be to either copy. But a hold-off that is too short leaves no other kind of
// sample, so the least of several in a row is believed.
func (r *roundTrip) observe(now instant, wait time.Duration, resent bool) {
	const doubtfulRun = 4
	if resent {
		if r.doubtful == 0 || wait < r.doubtfulLeast {
			r.doubtfulLeast = wait
		}
		if r.doubtful++; r.doubtful < doubtfulRun {
			return
		}
		wait = r.doubtfulLeast
	}
	r.doubtful = 0
	wait = max(wait, 1)
	if r.least == 0 {
		r.epochLeast = wait
	}
	if now >= r.epochEnd || r.least == 0 {
		r.least, r.most = r.epochLeast, r.epochMost
		r.epochLeast, r.epochMost, r.epochEnd = wait, wait, now+time.Second
	}
	r.epochLeast, r.epochMost = min(r.epochLeast, wait), max(r.epochMost, wait)
	r.least, r.most = min(r.least, wait), max(r.most, wait)
}

// timeout is a wait that no recent acknowledgement has come near.
func (r *roundTrip) timeout() time.Duration { return r.most + r.most/8 }
