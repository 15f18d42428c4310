package repair

import (
	"container/heap"
	"time"

	"spacegw/linkmgr/internal/session"
)

// What waited behind a gap leaves in steps, over about an eighth of a second. All at once, it
// would overflow the socket of the program that it is for.
const (
	releaseStep  = time.Millisecond
	releaseSteps = 128
	leastPerStep = 8
)

// order delivers a route's packets once and in order.
type order struct {
	layer *layer
	route session.Route

	// placed says that next is known. A receiver that joins in mid-stream must first learn
	// how far back it may go.
	placed  bool
	next    number // to deliver
	end     number // follows the last that is known to have been sent
	hopeful number // gaps before it are given up
	waiting byNumber

	// If no repair packet says so first, the gaps before giveUpTo are given up at giveUpAt.
	giveUpAt time.Duration
	giveUpTo number

	allowance int // how many packets may leave now
	step      int // what the allowance becomes at stepAt
	stepAt    time.Duration
}

func (o *order) restart() { o.placed, o.giveUpAt = false, never }

func (o *order) place(next number) {
	o.placed, o.next, o.end, o.hopeful = true, next, next, next
	for _, b := range o.waiting {
		o.expect(b.number + 1)
	}
}

// farBehind reports whether a number is too old to be a repeat. It has then come round in a long outage.
func (o *order) farBehind(n number) bool { return o.placed && n.before(o.next-1<<24) }

func (o *order) firstWaiting(otherwise number) number {
	if len(o.waiting) > 0 {
		return o.waiting[0].number
	}
	return otherwise
}

// expect notes that all packets before end were sent.
func (o *order) expect(end number) {
	if o.end.before(end) {
		o.end = end
	}
}

// giveUp stops waiting for the packets before a number.
func (o *order) giveUp(before number) {
	if o.hopeful.before(before) {
		o.hopeful = before
	}
}

// add takes over a buffer, and reports false if its turn has passed.
func (o *order) add(b *buffer) bool {
	if !o.placed && b.number == 0 {
		o.place(0)
	}
	if o.placed && b.number.before(o.next) {
		o.layer.received.release(b)
		return false
	}
	o.expect(b.number + 1)
	heap.Push(&o.waiting, b)
	o.allowance++
	return true
}

// ready reports whether the first that waits has no gap before it that may still be filled.
func (o *order) ready() bool {
	return o.placed && len(o.waiting) > 0 && (!o.next.before(o.waiting[0].number) || !o.hopeful.before(o.waiting[0].number))
}

func (o *order) release() {
	for ; o.allowance > 0 && o.ready(); o.allowance-- {
		b := heap.Pop(&o.waiting).(*buffer)
		if b.number.before(o.next) {
			o.layer.counters.RX.Dropped.Count(dropRepeated)
		} else {
			o.skipTo(b.number)
			o.next++
			o.layer.host.Deliver(o.route, b.data[unitHeaderBytes:])
		}
		o.layer.received.release(b)
	}
	if o.placed && !o.ready() {
		o.allowance, o.step = 0, 0
		o.giveUp(o.next)
		o.skipTo(o.hopeful)
	}
}

func (o *order) skipTo(n number) {
	o.layer.counters.RX.Dropped.Add(dropUnrepaired, uint64(n-o.next))
	o.layer.totals.Unrepaired += uint64(n - o.next)
	o.next = n
}

func (o *order) advance(clock, patience time.Duration) {
	if clock >= o.giveUpAt {
		o.abandon(o.giveUpTo)
		o.giveUpAt = never
	}
	if o.ready() && clock >= o.stepAt {
		o.step = max(o.step, leastPerStep, len(o.waiting)/releaseSteps)
		o.allowance, o.stepAt = o.step, clock+releaseStep
	}
	o.release()
	switch {
	case o.placed && o.next == o.end, !o.placed && len(o.waiting) == 0:
		o.giveUpAt = never
	case o.giveUpAt == never, o.placed && !o.next.before(o.giveUpTo):
		o.giveUpAt, o.giveUpTo = clock+patience, o.end
	}
}

// abandon gives up the gaps before a number, without word from the sender.
func (o *order) abandon(before number) {
	if o.placed {
		o.giveUp(before)
	} else if len(o.waiting) > 0 {
		o.place(o.waiting[0].number)
	}
}

func (o *order) deadline() time.Duration {
	if o.ready() {
		return o.stepAt
	}
	return o.giveUpAt
}

func (o *order) flush() {
	o.abandon(o.next)
	o.abandon(o.end)
	o.allowance = len(o.waiting)
	o.release()
	// Numbers that are half a cycle apart have no order, and come from no sound sender.
	for len(o.waiting) > 0 {
		o.layer.counters.RX.Dropped.Count(dropDamaged)
		o.layer.received.release(heap.Pop(&o.waiting).(*buffer))
	}
}

// byNumber is a heap.
type byNumber []*buffer

func (h byNumber) Len() int           { return len(h) }
func (h byNumber) Less(i, j int) bool { return h[i].number.before(h[j].number) }
func (h byNumber) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *byNumber) Push(b any)        { *h = append(*h, b.(*buffer)) }

func (h *byNumber) Pop() any {
	last := len(*h) - 1
	b := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return b
}
