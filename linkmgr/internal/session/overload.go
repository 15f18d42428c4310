package session

import "time"

// A host that cannot keep up with its line leaves gaps in it whatever it does. Idle frames
// then only take its time from the data, so they are thinned while there is traffic.
const (
	// A line that stays behindLag behind its schedule for overloadProof is not catching up after a stall.
	behindLag     = 10 * time.Millisecond
	overloadProof = 200 * time.Millisecond
	leastTurns    = 20
	// Thinning ends when traffic has paused for so long, and in any case after overloadRetry.
	trafficPause  = 100 * time.Millisecond
	overloadRetry = 10 * time.Second
	// thinnedInterval leaves enough idle frames to carry acknowledgements.
	thinnedInterval = 250 * time.Microsecond
)

// overload tells a host that is too slow for the line from one that has stalled.
type overload struct {
	behindSince, turnAt time.Time
	turns               int
	until, trafficAt    time.Time
	gaps                time.Duration
}

func (o *overload) observe(now time.Time, lag time.Duration) {
	switch {
	case lag < behindLag:
		o.turns = 0
	case o.turns == 0:
		o.behindSince, o.turnAt, o.turns = now, now, 1
	case !now.Equal(o.turnAt):
		if o.turnAt, o.turns = now, o.turns+1; o.turns >= leastTurns && now.Sub(o.behindSince) >= overloadProof {
			o.until = now.Add(overloadRetry)
		}
	}
}

func (o *overload) thinning(now time.Time) bool {
	return now.Before(o.until) && now.Sub(o.trafficAt) < trafficPause
}

// Gaps is for how long, in all, the line had a frame due and got none.
func (p *Pacer) Gaps() time.Duration { return p.overload.gaps }
