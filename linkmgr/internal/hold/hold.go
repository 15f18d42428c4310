// Package hold keeps what a host sends while its link is down, and sends it when the link
// returns. It does no I/O and reads no clock.
package hold

import (
	"cmp"
	"slices"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/tunnel"
)

const (
	dropExpired  = "hold_expired"
	dropFull     = "hold_full"
	dropLinkDown = "link_down"

	flowBuckets = 1024
	// drainEvery makes one turn in so many take nothing new from the interface, so that
	// what is held shrinks even beside a sender that would fill the line.
	drainEvery = 8
	// mostPerTurn keeps a flood at a port from holding up the link.
	mostPerTurn = 1 << 16
)

// Store is the packets of one link. Its times count from its start.
type Store struct {
	settings Settings
	counters *session.Counters
	start    time.Time
	routes   []*route
	queues   []*queue
	bytes    int
	totals   status.Hold

	neighbours neighbours
	toHost     func(frame []byte)
}

// New returns an empty Store. toHost takes the Ethernet frames with which it answers for the far end.
func New(settings Settings, counters *session.Counters, start time.Time, toHost func(frame []byte)) *Store {
	return &Store{settings: settings, counters: counters, start: start, toHost: toHost, neighbours: neighbours{}}
}

// route is the Source of one session.Route.
type route struct {
	store       *Store
	id          session.Route
	live, input session.Source
	queues      [priorities]queue
	packets     int
	byFlow      [flowBuckets]int32

	packet    []byte
	turn      int
	overtaken bool // the latest packet was not a held one
}

// Source puts the store in front of a route's live packets. input is that part of them which
// cannot wait where it is, and is taken in while the link is down.
func (s *Store) Source(id session.Route, live, input session.Source) session.Source {
	r := &route{store: s, id: id, live: live, input: input}
	for p := range priorities {
		r.queues[p] = queue{route: r, priority: p}
		s.queues = append(s.queues, &r.queues[p])
	}
	s.routes = append(s.routes, r)
	return r
}

// Collect drops what has expired, and takes in what cannot be sent yet. Call it before the
// session is asked for frames.
func (s *Store) Collect(now time.Time, up bool) {
	if up && s.bytes == 0 {
		return
	}
	oldest := now.Sub(s.start) - s.settings.For
	for _, q := range s.queues {
		for q.entries.Len() > 0 && q.entries.At(0).arrival < oldest {
			q.popOldest()
			s.counters.TX.Dropped.Count(dropExpired)
		}
	}
	for _, r := range s.routes {
		// A port's sender does not slow down, so its packets join the others until those have left.
		if !up || r.packets > 0 && !r.id.OnInterface() {
			r.collect(now)
		}
	}
}

func (r *route) collect(now time.Time) {
	for range mostPerTurn {
		packet := r.take(now, r.input)
		if packet == nil {
			return
		}
		if r.id.Cargo != session.Ethernet || !r.store.answer(packet) {
			r.keep(now, packet)
		}
	}
}

// answer reports whether a frame belongs to the search for a neighbour, which cannot wait.
func (s *Store) answer(frame []byte) bool {
	reply, isSearch := s.neighbours.answer(frame)
	if reply != nil {
		s.totals.Answered++
		s.toHost(reply)
	} else if isSearch {
		s.counters.TX.Dropped.Count(dropLinkDown)
	}
	return isSearch
}

// Delivered shows the store a packet from the far end, from which it may learn a neighbour.
func (s *Store) Delivered(id session.Route, packet []byte) {
	if id.Cargo == session.Ethernet {
		s.neighbours.learn(packet)
	}
}

// take returns a source's next packet, which does not count as sent until it leaves.
func (r *route) take(now time.Time, from session.Source) []byte {
	tx := &r.store.counters.TX
	packets, bytes := tx.Packets, tx.Bytes
	packet := from.Next(now)
	tx.Packets, tx.Bytes = packets, bytes
	return packet
}

func (r *route) classify(packet []byte) (p priority, flow uint16) {
	if !r.id.OnInterface() {
		return fromPort, 0
	}
	mode := tunnel.ModeTUN
	if r.id.Cargo == session.Ethernet {
		mode = tunnel.ModeTAP
	}
	tier, hash := mode.Classify(packet)
	return [...]priority{urgent, normal, background}[tier], uint16(hash % flowBuckets)
}

func (r *route) keep(now time.Time, packet []byte) {
	s := r.store
	p, flow := r.classify(packet)
	r.queues[p].push(entry{packet, now.Sub(s.start), flow})
	for s.bytes > s.settings.Bytes {
		s.leastWanted().dropNewest()
		s.counters.TX.Dropped.Count(dropFull)
	}
}

// leastWanted is the longest queue of the lowest priority that has packets.
func (s *Store) leastWanted() (least *queue) {
	for _, q := range s.queues {
		if q.bytes > 0 && (least == nil || q.priority > least.priority || q.priority == least.priority && q.bytes > least.bytes) {
			least = q
		}
	}
	return least
}

func (r *route) Pending() bool { return r.packets > 0 || r.live.Pending() }

// Next gives the held packets first, but for an interface's other flows, which take every
// second turn. A new packet of a flow that still has some held goes behind those.
func (r *route) Next(now time.Time) []byte {
	if r.packets == 0 {
		return r.own(r.live.Next(now))
	}
	if r.turn++; r.id.OnInterface() && !r.overtaken && r.turn%drainEvery != 0 {
		if packet := r.take(now, r.live); packet != nil {
			if _, flow := r.classify(packet); r.byFlow[flow] == 0 {
				r.overtaken = true
				return r.store.counters.CountSent(r.own(packet))
			}
			r.keep(now, packet)
		}
	}
	r.overtaken = false
	for p := range r.queues {
		if q := &r.queues[p]; q.entries.Len() > 0 {
			r.store.totals.Released++
			return r.store.counters.CountSent(q.popOldest())
		}
	}
	return nil
}

// own copies a live packet. The session may still be sending it when Collect takes the next.
func (r *route) own(packet []byte) []byte {
	if packet == nil {
		return nil
	}
	r.packet = append(r.packet[:0], packet...)
	return r.packet
}

// TakeOver moves in what an earlier run of the link has held, where the new shape can send it.
// The rest stays in the earlier store.
func (s *Store) TakeOver(earlier *Store, shape session.Shape) {
	s.neighbours = earlier.neighbours
	for _, q := range earlier.queues {
		to := slices.IndexFunc(s.routes, func(r *route) bool { return r.id == q.route.id })
		stream := slices.IndexFunc(shape.Streams, func(stream session.Stream) bool { return stream.Route == q.route.id })
		if to < 0 || stream < 0 {
			continue
		}
		for q.entries.Len() > 0 {
			arrival := earlier.start.Add(q.entries.At(0).arrival)
			if packet := q.popOldest(); len(packet) > cmp.Or(shape.Streams[stream].MaxPacketBytes, shape.MaxPacketBytes) {
				s.counters.TX.Dropped.Count("oversized")
			} else {
				s.routes[to].keep(arrival, packet)
			}
		}
	}
}

// Packets is how many wait.
func (s *Store) Packets() (packets int) {
	for _, r := range s.routes {
		packets += r.packets
	}
	return packets
}

// Report returns the store's status.
func (s *Store) Report(now time.Time) *status.Hold {
	report := s.totals
	report.Packets, report.Bytes, report.LimitBytes = s.Packets(), s.bytes, s.settings.Bytes
	for _, q := range s.queues {
		if q.entries.Len() > 0 {
			report.OldestSeconds = max(report.OldestSeconds, (now.Sub(s.start) - q.entries.At(0).arrival).Seconds())
		}
	}
	return &report
}
