package oisl

import "spacegw/encap/oisl"

// ackQueue holds the numbers that wait for a header to carry them back.
//
// A number is queued only once. On a full line acknowledgements leave no faster
// than frames arrive, and this is what lets a backlog shrink: the resends that it
// causes add nothing to it.
type ackQueue struct {
	ring        [8192]oisl.FrameNumber
	first, size uint
	queued      [1 << 16 / 32]uint32
}

// push queues n, and reports whether the oldest had to go to make room.
func (q *ackQueue) push(n oisl.FrameNumber) (overflowed bool) {
	if q.queued[n/32]&(1<<(n%32)) != 0 {
		return false
	}
	if overflowed = q.size == uint(len(q.ring)); overflowed {
		q.pop()
	}
	q.queued[n/32] |= 1 << (n % 32)
	q.ring[(q.first+q.size)%uint(len(q.ring))] = n
	q.size++
	return overflowed
}

func (q *ackQueue) pop() (n oisl.FrameNumber, ok bool) {
	if q.size == 0 {
		return 0, false
	}
	n = q.ring[q.first%uint(len(q.ring))]
	q.queued[n/32] &^= 1 << (n % 32)
	q.first++
	q.size--
	return n, true
}

func (q *ackQueue) reset() {
	for q.size > 0 {
		q.pop()
	}
}
