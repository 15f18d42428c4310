package session

import "time"

// A host that cannot keep up with its line leaves gaps in it whatever it does. Idle frames
// then only take its time from the data, so they are thinned while there is traffic.
const (
	// A line is late when it is lateBatches batches of idle frames behind its schedule. One that has been late for
	// overloadProof is not catching up after a stall. Time on schedule makes up for lateness, at 1/forgiveness of its length.
	lateBatches   = 3
	overloadProof = 200 * time.Millisecond
	forgiveness   = 8
	// A stall is one late turn, and counts for no more than longestTurn.
	longestTurn = 10 * time.Millisecond
	// Thinning ends when traffic has paused for so long, and in any case after overloadRetry.
	trafficPause  = 100 * time.Millisecond
	overloadRetry = 10 * time.Second
	// thinnedInterval leaves enough idle frames to carry acknowledgements.
	thinnedInterval = 250 * time.Microsecond
)

// overload tells a host that is too slow for the line from one that has stalled.
type overload struct {
	turnAt           time.Time
	lateFor          time.Duration
	until, trafficAt time.Time
	gaps             time.Duration
}

func (o *overload) observe(now time.Time, lag, idleBatch time.Duration) {
	elapsed := now.Sub(o.turnAt)
	if o.turnAt = now; lag < lateBatches*idleBatch {
		o.lateFor = max(o.lateFor-elapsed/forgiveness, 0)
		return
	}
	if o.lateFor = min(o.lateFor+min(elapsed, longestTurn), overloadProof); o.lateFor == overloadProof {
		o.until = now.Add(overloadRetry)
	}
}

func (o *overload) thinning(now time.Time) bool {
	return now.Before(o.until) && now.Sub(o.trafficAt) < trafficPause
}

// Gaps is for how long, in all, the line had a frame due and got none.
func (p *Pacer) Gaps() time.Duration { return p.overload.gaps }
