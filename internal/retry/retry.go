// Package retry keeps a device open.
package retry

import (
	"context"
	"time"
)

const (
	shortestPause = 20 * time.Millisecond
	longestPause  = 500 * time.Millisecond
	// Settled is how long a device must stay open for its earlier faults to be forgotten.
	Settled = 300 * time.Millisecond
)

// Forever calls attempt until ctx ends, with pauses that grow while it fails at once.
// attempt returns how long the device was open.
func Forever(ctx context.Context, attempt func() time.Duration) {
	for pause := shortestPause; ; pause = min(2*pause, longestPause) {
		if attempt() > Settled {
			pause = shortestPause
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return
		}
	}
}
