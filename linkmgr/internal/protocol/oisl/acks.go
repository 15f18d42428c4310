package oisl

import (
	"encoding/binary"
	"math/bits"

	"spacegw/encap/oisl"
)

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

// popBitmap moves as many numbers as fit into the bitmap of a hello, whose bytes are zero.
func (q *ackQueue) popBitmap(payload []byte) {
	lowest, bitmap := q.ring[q.first%uint(len(q.ring))], payload[ackBitmapAt+2:]
	for i := range q.size {
		if n := q.ring[(q.first+i)%uint(len(q.ring))]; int16(n-lowest) < 0 {
			lowest = n
		}
	}
	binary.LittleEndian.PutUint16(payload[ackBitmapAt:], uint16(lowest))
	for range q.size {
		n, _ := q.pop()
		if bit := int(n - lowest); bit < 8*len(bitmap) {
			bitmap[bit/8] |= 1 << (bit % 8)
		} else {
			q.push(n)
		}
	}
}

// readBitmap gives each number that a hello acknowledges.
func readBitmap(payload []byte, acknowledge func(oisl.FrameNumber)) {
	lowest := oisl.FrameNumber(binary.LittleEndian.Uint16(payload[ackBitmapAt:]))
	for i, set := range payload[ackBitmapAt+2:] {
		for ; set != 0; set &= set - 1 {
			acknowledge(lowest + oisl.FrameNumber(8*i+bits.TrailingZeros8(set)))
		}
	}
}
