package emulator

import (
	"sync"
	"time"
)

// keying records when a half-duplex end is on the air. One goroutine adds while another asks.
type keying struct {
	mu     sync.Mutex
	bursts []burst // in order
}

type burst struct{ from, until time.Duration }

func (k *keying) add(from, until time.Duration) {
	const maxBursts = 4096 // nobody asks while the other end is silent
	k.mu.Lock()
	defer k.mu.Unlock()
	if last := len(k.bursts) - 1; last >= 0 && k.bursts[last].until == from {
		k.bursts[last].until = until
		return
	}
	k.bursts = append(k.bursts[max(len(k.bursts)-maxBursts, 0):], burst{from, until})
}

// overlaps reports whether the end sends at any time in a span. Spans must come in order.
func (k *keying) overlaps(from, until time.Duration) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	for len(k.bursts) > 0 && k.bursts[0].until <= from {
		k.bursts = k.bursts[1:]
	}
	return len(k.bursts) > 0 && k.bursts[0].from < until
}
