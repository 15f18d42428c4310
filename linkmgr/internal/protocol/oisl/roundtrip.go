package oisl

import (
	"time"

	"spacegw/encap/oisl"
)

// roundTrip keeps the extremes of the wait for an acknowledgement over the last
// one or two seconds of traffic. A running average would forget a stall within
// microseconds at these frame rates.
type roundTrip struct {
	least, most time.Duration // 0 until measured

	epochLeast, epochMost time.Duration
	epochEnd              instant
}

func (r *roundTrip) observe(now instant, wait time.Duration) {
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

// helloTimes remembers when the latest MGMT frames left. They are acknowledged with or without
// ARQ, and so measure the round trip of any link.
type helloTimes [64]helloTime

type helloTime struct {
	at     instant
	serial uint64 // of its transmission; 0 is none
	txfn   oisl.FrameNumber
}

func (h *helloTimes) of(n oisl.FrameNumber) *helloTime { return &h[uint16(n)*40503>>10] }
