package sim

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"time"

	"spacegw/linkmgr/internal/session"
)

// Ethernet is the route of a link's TAP where it has only one.
var Ethernet = session.Route{Cargo: session.Ethernet}

// Flow is a run of numbered packets. The test ends if one arrives damaged, twice or
// out of order; losses are the test's to judge.
type Flow struct {
	// Count is how many are offered. It may be raised, or lowered to Taken.
	Count int
	// Taken is how many the sender has taken, and Delivered how many have arrived.
	Taken, Delivered int
	DeliveredBytes   int64
	// Latest is the number of the last that arrived, counting from 1.
	Latest int

	cargo                 session.Cargo
	leastBytes, mostBytes int
	sent, expected        []byte
}

// Complete reports whether every packet has arrived.
func (f *Flow) Complete() bool { return f.Delivered == f.Count }

// Offer queues count packets that look like the route's cargo, which must keep packets
// apart. A packet is at least 4 bytes longer than its header: 18 bytes for Ethernet,
// 24 for IP and 10 for space packets. They wait while the end is not up.
func (e *End) Offer(route session.Route, count, leastBytes, mostBytes int) *Flow {
	f := &Flow{Count: count, cargo: route.Cargo, leastBytes: leastBytes, mostBytes: mostBytes}
	e.source(route).flow = f
	return f
}

// Send queues packets of the test's own. They show in the other end's Received.
func (e *End) Send(route session.Route, packets ...[]byte) {
	s := e.source(route)
	s.queue = append(s.queue, packets...)
}

var filler = func() []byte {
	data := make([]byte, 1<<18)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it cannot fail
	return data
}()

func appendHeader(dst []byte, cargo session.Cargo, number, length int) []byte {
	be := binary.BigEndian
	switch cargo {
	case session.Ethernet:
		return append(dst, 2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 0x88, 0xb5)
	case session.IP:
		return append(be.AppendUint16(append(dst, 0x45, 0), uint16(length)), 0, 0, 0, 0, 64, 253, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2)
	case session.Packets:
		return be.AppendUint16(be.AppendUint16(append(dst, 0, 100), 0xc000|uint16(number)), uint16(length-7))
	default:
		return dst
	}
}

func (f *Flow) packet(dst []byte, number int) []byte {
	scattered := int(uint32(number) * 2654435761 >> 15)
	length := f.leastBytes + scattered%(f.mostBytes-f.leastBytes+1)
	dst = binary.BigEndian.AppendUint32(appendHeader(dst[:0], f.cargo, number, length), uint32(number))
	return append(dst, filler[scattered:][:length-len(dst)]...)
}

// check returns what is wrong with a delivered packet, or nothing.
func (f *Flow) check(packet []byte) (number int, fault string) {
	f.expected = appendHeader(f.expected[:0], f.cargo, 0, 0)
	if len(packet) < len(f.expected)+4 {
		return 0, "is cut short"
	}
	number = int(binary.BigEndian.Uint32(packet[len(f.expected):]))
	f.expected = f.packet(f.expected, number)
	switch {
	case number > f.Taken || !bytes.Equal(packet, f.expected):
		return number, "is damaged"
	case number <= f.Latest:
		return number, "is repeated or out of order"
	}
	f.Latest = number
	f.Delivered++
	f.DeliveredBytes += int64(len(packet))
	return number, ""
}

type source struct {
	end   *End
	queue [][]byte
	flow  *Flow
}

func (e *End) source(route session.Route) *source {
	if e.sources[route] == nil {
		e.sources[route] = &source{end: e}
	}
	return e.sources[route]
}

func (s *source) Pending() bool {
	return (len(s.queue) > 0 || s.flow != nil && s.flow.Taken < s.flow.Count) && (s.end.Held != nil || s.end.Up())
}

func (s *source) Next(time.Time) (packet []byte) {
	switch f := s.flow; {
	case !s.Pending():
	case len(s.queue) > 0:
		packet, s.queue = s.queue[0], s.queue[1:]
	default:
		f.Taken++
		f.sent = f.packet(f.sent, f.Taken)
		packet = f.sent
	}
	return s.end.Counters.CountSent(packet)
}

type host struct{ *End }

func (h host) Deliver(route session.Route, packet []byte) {
	h.Counters.CountDelivered(packet)
	flow := h.peer.source(route).flow
	if flow == nil {
		h.Received[route] = append(h.Received[route], bytes.Clone(packet))
	} else if number, fault := flow.check(packet); fault != "" {
		h.world.t.Fatalf("at %s, packet %d of %d bytes at %s %s; the one before was %d",
			h.world.Elapsed(), number, len(packet), h.name, fault, flow.Latest)
	}
}

func (h host) Congested(route session.Route) bool {
	return h.End.Congested != nil && h.End.Congested(route)
}

func (h host) Gap(route session.Route, sending bool) {
	if h.OnGap != nil {
		h.OnGap(route, sending)
	}
}
