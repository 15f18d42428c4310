package ccsds_test

import (
	"bytes"
	"log/slog"
	"sync/atomic"
	"testing"
	"time"

	"spacegw/encap"
	"spacegw/encap/packet"
	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/protocol/ccsds"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
	"spacegw/linkmgr/internal/store"
)

// lone is one session on a bench: the test gives it frames and asks it for frames.
type lone struct {
	now       time.Time
	plan      session.Plan
	session   session.Session
	counters  *session.Counters
	queues    map[session.Route]*queue
	delivered map[session.Route][][]byte
	// discard spares the host's own allocations.
	discard bool
}

// queue is a Source that can be rewound.
type queue struct {
	packets [][]byte
	next    int
}

func (q *queue) Pending() bool { return q.next < len(q.packets) }

func (q *queue) Next(time.Time) []byte {
	if !q.Pending() {
		return nil
	}
	q.next++
	return q.packets[q.next-1]
}

func configured(profile, settings string, adjust ...func(*session.Link)) (session.Plan, error) {
	link := session.Link{Name: "sat", Profile: profile, Layer: session.FrameLayer, Sends: true, Receives: true, HasPorts: true}
	for _, change := range adjust {
		change(&link)
	}
	document, err := config.Parse("test.yaml", []byte("{"+settings+"}"))
	if err != nil {
		return nil, err
	}
	plan := ccsds.Profile(profile).Configure(document.Root(), link)
	plan.Shape() // it must be safe even for a wrong configuration
	return plan, document.Err()
}

// seeds keeps ends from taking each other's frames for an echo.
var seeds atomic.Uint64

func newLone(t testing.TB, profile, settings string, adjust ...func(*session.Link)) *lone {
	t.Helper()
	plan, err := configured(profile, settings, adjust...)
	if err != nil {
		t.Fatal(err)
	}
	return startLone(t, plan)
}

func startLone(t testing.TB, plan session.Plan) *lone {
	t.Helper()
	var err error
	l := &lone{now: sim.Start, plan: plan, counters: session.NewCounters(), queues: map[session.Route]*queue{}, delivered: map[session.Route][][]byte{}}
	l.session, err = plan.NewSession(session.Env{
		Host: l, Counters: l.counters, Log: slog.New(slog.DiscardHandler), Start: sim.Start, Store: store.NewMemory(),
		Seed: seeds.Add(1),
	})
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func encoding(link *session.Link) { link.Mode, link.Receives = session.Encoding, false }
func decoding(link *session.Link) { link.Mode, link.Sends = session.Decoding, false }
func withTAP(link *session.Link)  { link.Interface = session.Ethernet }
func portsOnly(link *session.Link) {
	link.Interface, link.HasPorts = "", true
}

func (l *lone) Source(route session.Route) session.Source { return l.queue(route) }

func (l *lone) queue(route session.Route) *queue {
	if l.queues[route] == nil {
		l.queues[route] = new(queue)
	}
	return l.queues[route]
}

func (l *lone) Deliver(route session.Route, data []byte) {
	if l.counters.CountDelivered(data); !l.discard {
		l.delivered[route] = append(l.delivered[route], bytes.Clone(data))
	}
}

func (l *lone) offer(route session.Route, packets ...[]byte) {
	l.queue(route).packets = append(l.queue(route).packets, packets...)
}

func (l *lone) transmit() []byte { return l.session.Transmit(l.now, nil, false) }

func (l *lone) drain() (frames [][]byte) {
	for frame := l.transmit(); frame != nil; frame = l.transmit() {
		frames = append(frames, frame)
	}
	return frames
}

func (l *lone) receive(frames ...[]byte) {
	for _, frame := range frames {
		l.session.Receive(l.now, session.Frame{Frame: encap.Frame{Data: frame}})
	}
}

func (l *lone) wait(d time.Duration) {
	l.now = l.now.Add(d)
	l.session.Advance(l.now)
}

func (l *lone) status() (link status.Link) {
	session.Report(l.now, l.session, l.counters, &link)
	return link
}

func on(cargo session.Cargo, channel, subchannel int) session.Route {
	return session.Route{Cargo: cargo, Channel: channel, Subchannel: subchannel}
}

// spacePacketOf returns a packet of so many bytes in all, whose data repeats its APID.
func spacePacketOf(apid packet.APID, length int) []byte {
	h := packet.SpaceHeader{APID: apid, Segment: packet.Unsegmented, DataBytes: length - packet.SpaceHeaderBytes}
	return append(h.Append(nil), bytes.Repeat([]byte{byte(apid)}, h.DataBytes)...)
}

func world(t testing.TB, profile, settings string, adjust func(*session.Link)) *sim.World {
	t.Helper()
	w := sim.New(t, sim.Station{Profile: ccsds.Profile(profile), Settings: "{" + settings + "}", Adjust: adjust})
	w.SetPaths(sim.Path{Delay: 5 * time.Millisecond})
	return w
}
