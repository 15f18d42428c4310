package session

import (
	"testing"
	"time"
)

func TestLivenessFollowsAFarEndThatChangesItsRate(t *testing.T) {
	l, now := NewLiveness(Link{RateBps: 10e6}, 25_000), time.Unix(0, 0)
	// hear returns how many of the frames came after the far end was given up.
	hear := func(frames int, gap time.Duration) (late int) {
		for range frames {
			if now = now.Add(gap); !l.Alive(now) {
				late++
			}
			l.Heard(now)
		}
		return late
	}
	hear(10, time.Millisecond)
	for gap := 100 * time.Millisecond; gap < 10*time.Second; gap *= 3 {
		if late := hear(5, gap); late > 0 {
			t.Errorf("a step to a frame every %v lost the far end %d times", gap, late)
		}
	}
	if hear(1, time.Millisecond); l.Alive(now.Add(time.Second)) {
		t.Error("the timeout stayed long on a fast line")
	}
	if hear(1, 20*time.Second); l.Alive(now.Add(time.Second)) {
		t.Error("a fade was taken for a slow line")
	}
	if late := hear(20, 3*time.Second); late != 2 {
		t.Errorf("a leap to a slow rate lost the far end %d times", late)
	}
	if l.Retune(Link{Timeout: time.Second}, 25_000); !l.Alive(now) || hear(5, 3*time.Second) != 5 {
		t.Error("a link's own timeout was not kept to")
	}
}
