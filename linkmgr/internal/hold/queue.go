package hold

import (
	"time"

	"spacegw/internal/ring"
)

const (
	chunkBytes = 64 << 10
	// entryBytes is what a packet takes besides its content.
	entryBytes = 48
)

// priority orders the queues: the first is sent first, and dropped last.
type priority int

const (
	urgent priority = iota
	fromPort
	normal
	background
	priorities
)

type entry struct {
	packet  []byte // its capacity runs to the end of its chunk
	arrival time.Duration
	flow    uint16
}

// queue keeps packets back to back in chunks, which are freed as they empty.
type queue struct {
	route    *route
	priority priority
	entries  ring.Deque[entry]
	room     []byte // the rest of the newest chunk
	bytes    int
}

func (q *queue) push(e entry) {
	if cap(q.room) < len(e.packet) {
		q.room = make([]byte, 0, max(chunkBytes, 8*len(e.packet)))
	}
	e.packet = append(q.room, e.packet...)
	q.room = e.packet[len(e.packet):]
	q.entries.Push(e)
	q.account(e, 1)
}

func (q *queue) popOldest() []byte {
	e := q.entries.Pop()
	if q.account(e, -1); q.entries.Len() == 0 {
		q.entries, q.room = ring.Deque[entry]{}, q.room[:0]
	}
	return e.packet
}

func (q *queue) dropNewest() {
	e := q.entries.PopNewest()
	q.room = e.packet[:0]
	q.account(e, -1)
}

func (q *queue) account(e entry, packets int) {
	bytes := packets * (len(e.packet) + entryBytes)
	q.bytes += bytes
	q.route.store.bytes += bytes
	q.route.packets += packets
	q.route.byFlow[e.flow] += int32(packets)
}
