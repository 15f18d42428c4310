// Package pool recycles the buffers that carry a device's reads to the send queue.
package pool

import (
	"math/bits"
	"sync"
)

const (
	// FullBytes holds the longest read: 64 KiB of IP behind virtio, Ethernet and VLAN headers.
	FullBytes = 1<<16 + 256
	// MaxSmallBytes is the largest of the sizes below FullBytes, which are powers of two.
	MaxSmallBytes = minBytes << (classes - 2)

	minBytes = 128
	classes  = 9
	// spareBytes may lie idle in some sizes while another size needs new buffers.
	spareBytes = 2 << 20
)

// Pool hands out the most recently used buffer first, as it is likeliest to be
// in the cache. Unlike a sync.Pool it does so across goroutines, and it holds
// little more than was ever in use at once. The zero Pool is ready.
type Pool struct {
	mutex     sync.Mutex
	idle      [classes][][]byte
	idleBytes int
}

func classOf(size int) (class, capacity int) {
	if size > MaxSmallBytes {
		return classes - 1, FullBytes
	}
	class = bits.Len(uint(max(size, 1)-1) / minBytes)
	return class, minBytes << class
}

// Get returns a buffer of the given length, at most FullBytes.
func (p *Pool) Get(size int) []byte {
	class, capacity := classOf(size)
	p.mutex.Lock()
	buffer := p.pop(class)
	if buffer == nil {
		p.shed(capacity)
	}
	p.mutex.Unlock()
	if buffer == nil {
		return make([]byte, size, capacity)
	}
	return buffer[:size]
}

// Put takes back a buffer from Get, which may have been shortened at its end.
func (p *Pool) Put(buffer []byte) {
	class, capacity := classOf(cap(buffer))
	p.mutex.Lock()
	p.idle[class] = append(p.idle[class], buffer)
	p.idleBytes += capacity
	p.mutex.Unlock()
}

func (p *Pool) pop(class int) []byte {
	last := len(p.idle[class]) - 1
	if last < 0 {
		return nil
	}
	buffer := p.idle[class][last]
	p.idle[class][last] = nil
	p.idle[class] = p.idle[class][:last]
	p.idleBytes -= cap(buffer)
	return buffer
}

// shed forgets idle buffers to make up for a new one.
func (p *Pool) shed(newBytes int) {
	keepBytes := max(p.idleBytes-newBytes, spareBytes)
	for class := range classes {
		for p.idleBytes > keepBytes && len(p.idle[class]) > 0 {
			p.pop(class)
		}
	}
}
