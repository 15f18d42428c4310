package cop1

import "time"

const (
	// schedulingMargin covers a busy host at either end.
	schedulingMargin = 50 * time.Millisecond
	// mostBackoff bounds the wait after an outage, unless the round trip needs more.
	mostBackoff = 4 * time.Second
	// mostGuess bounds what an outage during the start can pass off as a round trip.
	mostGuess    = time.Minute
	fadeInterval = 250 * time.Millisecond
	// lateness is how far a path may hold a frame back behind later ones.
	lateness = 500 * time.Millisecond
)

// timer is T1. It follows the slowest recent acknowledgement, not the mean: frames of
// one window see much the same delay, so a variance would miss the jitter between windows.
type timer struct {
	allowance time.Duration
	peak      time.Duration
	guessed   bool // peak is only an upper bound
	fadeAt    time.Time
	smoothed  time.Duration
	least     time.Duration // follows a rise slowly, so that it leaves out queues and stalls
	doublings int
}

// guess takes the time that the start took, lost commands included.
func (t *timer) guess(wait time.Duration) {
	t.peak, t.guessed, t.doublings = min(wait, mostGuess), true, 0
}

// observe takes the longest and the shortest wait that one CLCW has ended.
func (t *timer) observe(now time.Time, longest, shortest time.Duration) {
	if t.guessed {
		t.peak, t.smoothed, t.least, t.guessed = min(t.peak, 3*longest), shortest, shortest, false
	}
	if !now.Before(t.fadeAt) {
		t.peak -= (t.peak - longest) / 16
		t.least += (t.smoothed - t.least) / 16
		t.fadeAt = now.Add(max(t.peak, fadeInterval))
	}
	t.peak, t.least = max(t.peak, longest), min(t.least, shortest)
	t.smoothed += (shortest - t.smoothed) / 8
	t.doublings = 0
}

// expire doubles the timeout until the next measurement, in case the path has grown.
func (t *timer) expire() { t.doublings = min(t.doublings+1, 8) }

func (t *timer) base() time.Duration { return t.peak + t.peak/2 + t.allowance + schedulingMargin }

func (t *timer) timeout() time.Duration {
	return min(t.base()<<t.doublings, max(2*t.base(), mostBackoff))
}
