// Package drops counts what a modem loses without failing.
package drops

import "sync"

type cause struct {
	sending bool
	reason  string
}

// Counter is ready to use, from any goroutine. A modem that embeds it is a
// hwio.DropCounter.
type Counter struct {
	mu     sync.Mutex
	counts map[cause]uint64
}

// Sending counts n frames that did not leave, or did not reach the peer.
func (c *Counter) Sending(reason string, n int) { c.add(cause{true, reason}, n) }

// Receiving counts n frames that arrived and were not passed on.
func (c *Counter) Receiving(reason string, n int) { c.add(cause{false, reason}, n) }

func (c *Counter) add(why cause, n int) {
	if n <= 0 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.counts == nil {
		c.counts = make(map[cause]uint64)
	}
	c.counts[why] += uint64(n)
}

// TakeDrops calls count for what was lost since the last call. count must not use c.
func (c *Counter) TakeDrops(count func(sending bool, reason string, n uint64)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for why, n := range c.counts {
		count(why.sending, why.reason, n)
	}
	clear(c.counts)
}
