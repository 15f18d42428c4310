package hold

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/session"
)

var start = time.Unix(1e9, 0)

// host is a source that, like the real ones, counts what it gives and reuses its buffer.
type host struct {
	counters *session.Counters
	waiting  [][]byte
	buffer   []byte
}

func (h *host) Pending() bool { return len(h.waiting) > 0 }

func (h *host) Next(time.Time) []byte {
	if !h.Pending() {
		return nil
	}
	h.buffer, h.waiting = append(h.buffer[:0], h.waiting[0]...), h.waiting[1:]
	return h.counters.CountSent(h.buffer)
}

func newStore(settings Settings) *Store { return New(settings, session.NewCounters(), start, nil) }

func attach(s *Store, cargo session.Cargo) (*host, session.Source) {
	h := &host{counters: s.counters}
	return h, s.Source(session.Route{Cargo: cargo}, h, h)
}

const (
	dscpBackground, dscpNormal, dscpUrgent = 8, 0, 46

	datagramBytes = 100
)

// datagram is an IP packet of a flow, with its number in the identification field.
func datagram(dscp, flow byte, number int) []byte {
	p := make([]byte, datagramBytes)
	p[0], p[1], p[9], p[19] = 0x45, dscp<<2, 253, flow
	binary.BigEndian.PutUint16(p[4:], uint16(number))
	return p
}

func numberOf(p []byte) int { return int(binary.BigEndian.Uint16(p[4:])) }

func drain(source session.Source, now time.Time) (numbers []int) {
	for source.Pending() {
		numbers = append(numbers, numberOf(source.Next(now)))
	}
	return numbers
}

func TestUrgentLeavesFirstAndBackgroundMakesRoom(t *testing.T) {
	s := newStore(Settings{time.Hour, 5 * (datagramBytes + entryBytes)})
	iface, fromInterface := attach(s, session.IP)
	port, fromPort := attach(s, session.Messages)
	for n, dscp := range []byte{dscpBackground, dscpBackground, dscpNormal, dscpUrgent, dscpNormal, dscpNormal} {
		iface.waiting = append(iface.waiting, datagram(dscp, 1, n))
	}
	port.waiting = [][]byte{datagram(0, 0, 10), datagram(0, 0, 11)}
	s.Collect(start, false)
	if report := s.Report(start.Add(time.Second)); report.Packets != 5 || report.OldestSeconds != 1 || s.counters.TX.Packets != 0 {
		t.Errorf("the store reports %+v, and %d packets count as sent", report, s.counters.TX.Packets)
	}
	if got := slices.Concat(drain(fromInterface, start), drain(fromPort, start)); !slices.Equal(got, []int{3, 2, 4, 10, 11}) {
		t.Errorf("%v were sent", got)
	}
	if tx := s.counters.TX; tx.Dropped[dropFull] != 3 || tx.Packets != 5 {
		t.Errorf("the counters say %+v", tx)
	}
}

func TestWhatWaitsTooLongIsCounted(t *testing.T) {
	s := newStore(Settings{10 * time.Minute, 1e6})
	port, source := attach(s, session.Messages)
	now := start
	for n := range 15 {
		port.waiting = append(port.waiting, datagram(0, 0, n))
		now = now.Add(time.Minute)
		s.Collect(now, false)
	}
	s.Collect(now.Add(time.Second), true)
	if got := drain(source, now); len(got) != 10 || got[0] != 5 || s.counters.TX.Dropped[dropExpired] != 5 {
		t.Errorf("%v were sent, and %v dropped", got, s.counters.TX.Dropped)
	}
}

func TestBacklogHoldsUpNoOtherFlowAndEndsBesideAGreedyOne(t *testing.T) {
	s := newStore(Settings{time.Hour, 1e6})
	iface, source := attach(s, session.IP)
	const held = 100
	for n := range held {
		iface.waiting = append(iface.waiting, datagram(dscpNormal, 1, n))
	}
	s.Collect(start, false)
	iface.waiting = [][]byte{datagram(dscpNormal, 2, 9999)}
	if n := numberOf(source.Next(start)); n != 9999 {
		t.Errorf("packet %d went before that of another flow", n)
	}
	for n := range 20 * held {
		iface.waiting = append(iface.waiting, datagram(dscpNormal, 1, held+n))
	}
	for want := range (drainEvery + 1) * held {
		if n := numberOf(source.Next(start)); n != want {
			t.Fatalf("packet %d was sent in place of %d", n, want)
		}
	}
	if s.Packets() > 0 {
		t.Errorf("%d packets are still held", s.Packets())
	}
}

func TestEachFlowLeavesOnceInOrderOrIsCounted(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		settings := Settings{time.Minute, rapid.IntRange(leastBytes, 300_000).Draw(t, "bytes")}
		s := newStore(settings)
		h, source := attach(s, rapid.SampledFrom([]session.Cargo{session.IP, session.Messages}).Draw(t, "cargo"))
		now, sent, last := start, uint64(0), map[byte]int{}
		var offered [][]byte
		var inUse []byte // by the session
		send := func() {
			if packet := source.Next(now); packet != nil {
				if inUse = packet; numberOf(packet) < last[packet[19]] {
					t.Fatalf("packet %d is repeated or out of order", numberOf(packet))
				}
				last[packet[19]], sent = numberOf(packet)+1, sent+1
			} else {
				inUse = nil
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"offer": func(t *rapid.T) {
				flow, padding := rapid.ByteRange(0, 2).Draw(t, "flow"), rapid.IntRange(0, 9000).Draw(t, "padding")
				for range rapid.IntRange(1, 20).Draw(t, "count") {
					packet := datagram([]byte{dscpBackground, dscpNormal, dscpUrgent}[flow], flow, len(offered))
					packet = append(packet, bytes.Repeat([]byte{byte(len(offered))}, padding)...)
					offered, h.waiting = append(offered, packet), append(h.waiting, packet)
				}
			},
			"turn": func(t *rapid.T) {
				now = now.Add(time.Duration(rapid.IntRange(0, 40).Draw(t, "seconds")) * time.Second)
				s.Collect(now, rapid.Bool().Draw(t, "up"))
			},
			"send": func(*rapid.T) { send() },
			"": func(t *rapid.T) {
				if inUse != nil && !bytes.Equal(inUse, offered[numberOf(inUse)]) {
					t.Fatalf("packet %d has changed under the session", numberOf(inUse))
				}
				tx := s.counters.TX
				if s.bytes > settings.Bytes || tx.Packets != sent || int(sent+tx.Dropped.Total())+s.Packets()+len(h.waiting) != len(offered) {
					t.Fatalf("%d offered, %d sent, %+v, %+v", len(offered), sent, tx, s.Report(now))
				}
			},
		})
	})
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]int{"64M": 64e6, "64 MB": 64e6, "1.5k": 1500, "2MiB": 2 << 20, "4096": 4096, "64": 0, "3G": 0, "64Mb": 0, "-1M": 0} {
		if got, err := parseBytes(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%s gives %d, %v", text, got, err)
		}
	}
}
