// Package fqcodel is the send queue: flow queueing with CoDel (RFC 8290), scaled
// to the line's rate and round trip, under priorities by DSCP. It holds a device's reads whole
// and cuts packets from them as they leave. It does no I/O and reads no clock.
package fqcodel

import (
	"iter"
	"time"
	"unsafe"

	"spacegw/tunnel/internal/offload"
)

// Reasons for a drop.
const (
	DropFull      = "queue_full"
	DropCoDel     = "codel"
	DropOversized = "oversized"
)

// Config describes a Queue.
type Config struct {
	BitsPerSecond  float64 // 0 if unknown
	MaxPacketBytes int
	Lanes          int
	LaneByDSCP     [64]uint8 // a lane that does not exist means lane 0
	Seed           uint64    // keeps senders from choosing flows that collide

	Release func(buffer []byte) // takes back what Add was given
	Dropped func(reason string, packets int)
}

// entry is a queued read.
type entry struct {
	burst   offload.Burst
	buffer  []byte
	arrival time.Duration
	next    *entry
}

func (e *entry) memoryBytes() int { return cap(e.buffer) + int(unsafe.Sizeof(*e)) }

// dropsPerSearch is how many overflow drops go by before all flows are compared again.
const dropsPerSearch = 64

// Queue is a set of lanes that are served apart and share one limit.
type Queue struct {
	config Config
	tuning
	lanes []lane
	spare *entry

	epoch   time.Time
	started bool
	// What arrived before this has waited through no fault of its sender.
	excusedUntil time.Duration
	servedAt     time.Duration

	packets, bytes, memoryBytes int
	// What waited at the latest Retune stands in for the limits, until the queue is within them.
	inheritedBytes, inheritedMemoryBytes int

	fattest          *flow
	dropsSinceSearch int
}

// New returns an empty Queue.
func New(config Config) *Queue {
	q := &Queue{config: config, tuning: tune(Path{BitsPerSecond: config.BitsPerSecond}), lanes: make([]lane, max(config.Lanes, 1))}
	for dscp, index := range config.LaneByDSCP {
		if int(index) >= len(q.lanes) {
			q.config.LaneByDSCP[dscp] = 0
		}
	}
	return q
}

// Add queues a burst, and owns the buffer under it until Release. If the queue
// overflows, the longest flow loses its oldest packets.
func (q *Queue) Add(now time.Time, burst *offload.Burst, buffer []byte) {
	if burst.NextBytes() > q.config.MaxPacketBytes {
		q.config.Dropped(DropOversized, burst.Packets())
		q.config.Release(buffer)
		return
	}
	if !q.started {
		q.epoch, q.started = now, true
	}
	e := q.spare
	if e == nil {
		e = new(entry)
	}
	q.spare = e.next
	e.burst, e.buffer, e.arrival, e.next = *burst, buffer, now.Sub(q.epoch), nil
	q.memoryBytes += e.memoryBytes()

	f := q.classify(burst)
	if f.first == nil {
		f.first = e
	} else {
		f.last.next = e
	}
	f.last = e
	q.account(f, burst.Packets(), burst.Bytes())
	q.trim(f)
}

// classify returns the burst's flow, scheduled.
func (q *Queue) classify(burst *offload.Burst) *flow {
	dscp := burst.Headers.DSCP(burst.Data)
	l := &q.lanes[0]
	if burst.Headers.Version != 0 {
		l = &q.lanes[q.config.LaneByDSCP[dscp]]
	}
	t := &l.tiers[priorityOf(dscp)]
	f := t.flowFor(burst.Headers.FlowHash(burst.Data, q.config.Seed))
	if !f.listed {
		f.lane, f.tier, f.deficitBytes = l, t, q.quantumBytes
		t.newFlows.push(f)
	}
	return f
}

func (q *Queue) account(f *flow, packets, bytes int) {
	q.packets += packets
	f.lane.packets += packets
	f.tier.packets += packets
	q.bytes += bytes
	f.bytes += bytes
}

// trim restores the limits after a flow has grown.
func (q *Queue) trim(grown *flow) {
	if q.fattest == nil || grown.bytes > q.fattest.bytes {
		q.fattest = grown
	}
	limitBytes, memoryLimitBytes := q.limitBytes, q.memoryLimitBytes()
	if q.bytes <= limitBytes && q.memoryBytes <= memoryLimitBytes {
		q.inheritedBytes, q.inheritedMemoryBytes = 0, 0
		return
	}
	limitBytes, memoryLimitBytes = max(limitBytes, q.inheritedBytes), max(memoryLimitBytes, q.inheritedMemoryBytes)
	for q.packets > 1 && (q.bytes > limitBytes || q.memoryBytes > memoryLimitBytes) {
		if q.fattest.first == nil || q.dropsSinceSearch >= dropsPerSearch {
			q.findFattest()
		}
		q.dropsSinceSearch++
		q.drop(q.fattest, DropFull)
	}
}

func (q *Queue) findFattest() {
	q.dropsSinceSearch = 0
	for f := range q.scheduled() {
		if f.bytes > q.fattest.bytes {
			q.fattest = f
		}
	}
}

// scheduled yields the flows that await a turn, which include all with packets.
func (q *Queue) scheduled() iter.Seq[*flow] {
	return func(yield func(*flow) bool) {
		for i := range len(q.lanes) * int(priorities) {
			t := &q.lanes[i/int(priorities)].tiers[i%int(priorities)]
			for _, f := range [...]*flow{t.newFlows.first, t.oldFlows.first} {
				for ; f != nil; f = f.next {
					if !yield(f) {
						return
					}
				}
			}
		}
	}
}

// Excuse says that the line is failing, so that the wait of what has arrived so far is no sign of congestion.
// Nor is that of the next interval's packets, which meet the resends.
func (q *Queue) Excuse(now time.Time) {
	if q.started {
		q.excusedUntil = now.Sub(q.epoch) + q.interval
	}
}

// Pending reports whether Next would return a packet.
func (q *Queue) Pending(lane int) bool {
	return lane >= 0 && lane < len(q.lanes) && q.lanes[lane].packets > 0
}

// Next returns a lane's next packet, or nil. It is valid until the next Next on that lane.
func (q *Queue) Next(now time.Time, lane int) []byte {
	if !q.Pending(lane) {
		return nil
	}
	clock := now.Sub(q.epoch)
	f := q.lanes[lane].nextTier(q.quantumBytes).nextFlow(q.quantumBytes)
	// A line that has left packets waiting for a whole interval has failed, whether or not it says so.
	if clock-max(q.servedAt, f.first.arrival) > q.interval {
		q.excusedUntil = max(q.excusedUntil, clock)
	}
	q.servedAt = clock
	for {
		burst := &f.first.burst
		ip := burst.Headers
		// A flow's last two packets are never a standing queue, so one is left to send.
		delay := clock - f.first.arrival
		standing := delay >= q.target && f.bytes > 2*burst.NextBytes()
		switch {
		case standing && f.first.arrival < q.excusedUntil:
			f.codel = codel{afterFade: true}
			return q.send(f)
		case !f.codel.congested(clock, delay, standing, q.interval):
			return q.send(f)
		case ip.ECNCapable(burst.Data):
			packet := q.send(f)
			ip.MarkCongestion(packet)
			return packet
		}
		q.drop(f, DropCoDel)
	}
}

func (q *Queue) send(f *flow) []byte {
	size := f.first.burst.NextBytes()
	if size > len(f.lane.output) {
		f.lane.output = make([]byte, max(2*size, nominalPacketBytes))
	}
	packet := f.lane.output[:size]
	f.first.burst.Cut(packet)
	f.deficitBytes -= size
	f.tier.creditBytes -= size
	q.advance(f, size)
	return packet
}

func (q *Queue) drop(f *flow, reason string) {
	size := f.first.burst.NextBytes()
	f.first.burst.Skip()
	q.advance(f, size)
	q.config.Dropped(reason, 1)
}

// advance accounts for the packet just taken from a flow's first burst.
func (q *Queue) advance(f *flow, size int) {
	q.account(f, -1, -size)
	e := f.first
	if e.burst.Packets() > 0 {
		return
	}
	f.first = e.next
	q.memoryBytes -= e.memoryBytes()
	q.config.Release(e.buffer)
	e.buffer, e.burst.Data = nil, nil
	e.next, q.spare = q.spare, e
}

// Discard drops every packet.
func (q *Queue) Discard(reason string) {
	if q.packets == 0 {
		return
	}
	for f := range q.scheduled() {
		for f.first != nil {
			q.drop(f, reason)
		}
		f.codel = codel{}
	}
}
