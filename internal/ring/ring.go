// Package ring hands reusable slots from one goroutine to another without locks.
package ring

import (
	"math/bits"
	"sync/atomic"
)

// Bell wakes a parked goroutine. Rings that nobody has heard yet merge into one,
// so a goroutine that serves several rings can park on a single bell.
type Bell chan struct{}

// NewBell returns a bell that has not rung.
func NewBell() Bell { return make(Bell, 1) }

// Ring never blocks.
func (b Bell) Ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

const cacheLineBytes = 64

// Ring is a bounded queue with one producer and one consumer. Slots are filled
// and read in place, so buffers inside them are reused and nothing is allocated.
type Ring[T any] struct {
	slots []T
	// filled rings when a slot is published. freed rings when a slot is released
	// after the producer has found the ring full.
	filled, freed Bell
	starved       atomic.Bool

	_         [cacheLineBytes]byte
	published atomic.Uint64
	_         [cacheLineBytes]byte
	released  atomic.Uint64
	_         [cacheLineBytes]byte
}

// New returns a ring of at least size slots. The consumer parks on filled and
// the producer on freed.
func New[T any](size int, filled, freed Bell) *Ring[T] {
	powerOfTwo := 1 << bits.Len(uint(max(size, 1)-1))
	return &Ring[T]{slots: make([]T, powerOfTwo), filled: filled, freed: freed}
}

func (r *Ring[T]) slot(position uint64) *T {
	return &r.slots[position&uint64(len(r.slots)-1)]
}

// Len is the number of slots published and not yet released.
func (r *Ring[T]) Len() int {
	released := r.released.Load()
	return int(r.published.Load() - released)
}

// Reserve returns the slot for the producer to fill, or nil if the ring is full.
// It returns the same slot until Publish.
func (r *Ring[T]) Reserve() *T {
	if r.Len() == len(r.slots) {
		r.starved.Store(true)
		// A release just before the store rang no bell.
		if r.Len() == len(r.slots) {
			return nil
		}
	}
	return r.slot(r.published.Load())
}

// Publish passes the reserved slot to the consumer.
func (r *Ring[T]) Publish() {
	r.published.Add(1)
	r.filled.Ring()
}

// Peek returns the oldest published slot, or nil if the ring is empty.
// It returns the same slot until Release.
func (r *Ring[T]) Peek() *T {
	if r.Len() == 0 {
		return nil
	}
	return r.slot(r.released.Load())
}

// Release gives the peeked slot back to the producer.
func (r *Ring[T]) Release() {
	r.released.Add(1)
	if r.starved.Load() && r.starved.Swap(false) {
		r.freed.Ring()
	}
}

// AwaitReserve parks until Reserve succeeds. It returns nil if done closes first.
func (r *Ring[T]) AwaitReserve(done <-chan struct{}) *T {
	return await(r.Reserve, r.freed, done)
}

// AwaitPeek parks until Peek succeeds. It returns nil if done closes first.
func (r *Ring[T]) AwaitPeek(done <-chan struct{}) *T {
	return await(r.Peek, r.filled, done)
}

func await[T any](try func() *T, bell Bell, done <-chan struct{}) *T {
	for {
		if slot := try(); slot != nil {
			return slot
		}
		select {
		case <-bell:
		case <-done:
			return nil
		}
	}
}
