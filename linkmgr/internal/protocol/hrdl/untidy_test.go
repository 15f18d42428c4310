package hrdl

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"spacegw/internal/impair"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

func duplex(t testing.TB, adjust func(*session.Link)) *sim.World {
	w := sim.New(t, sim.Station{Profile: Profile, Coded: true, Adjust: func(l *session.Link) {
		l.RateBps = 2e6
		adjust(l)
	}})
	w.RunUntil("the link", time.Second, w.Up)
	return w
}

// P5: doubled and swapped datagrams were delivered twice and out of order.
func TestRepeatedAndOvertakenPacketsAreDroppedAndCounted(t *testing.T) {
	for _, route := range []session.Route{sim.Ethernet, packetRoute} {
		w := simplex(t, "", func(l *session.Link) {
			if frameLayer(l); route == packetRoute {
				onlyPorts(l)
			}
		})
		w.A.Out.Faults = impair.Faults{Duplicate: 0.2, Reorder: 0.1, Lateness: time.Millisecond}
		const count = 500
		if route == sim.Ethernet {
			w.A.Offer(route, count, 100, 1000) // which checks the order
		}
		for i := 0; route == packetRoute && i < count; i++ {
			own := ownPacket(77, 100)
			own[2], own[3] = 0xc0|byte(i>>8), byte(i)
			w.A.Send(route, own)
		}
		w.Run(time.Second)
		for i, got := 1, w.B.Received[route]; i < len(got); i++ {
			if bytes.Compare(got[i-1][2:4], got[i][2:4]) >= 0 {
				t.Fatalf("count %x follows %x", got[i][2:4], got[i-1][2:4])
			}
		}
		got := w.B.Status()
		rx, apid := got.RX, got.APIDs[0]
		if lost := count - rx.Packets; lost == 0 || rx.Dropped["overtaken_frame"] < lost || rx.Dropped["repeated_frame"] == 0 ||
			apid.MissingPackets > lost || apid.Restarts > 0 {
			t.Errorf("%s: %+v, %+v", route.Cargo, rx, apid)
		}
	}
}

// P5: a true reset of the count is still followed at once.
func TestRestartedSenderIsFollowedAtOnce(t *testing.T) {
	w := simplex(t, "", frameLayer)
	flow := w.A.Offer(sim.Ethernet, 50, 100, 1000)
	w.RunUntil("the first packets", time.Second, flow.Complete)
	w.A.Restart()
	flow.Count = 100
	if w.RunUntil("the rest", 20*time.Millisecond, flow.Complete); w.B.Counters.RX.UnmeasuredGaps != 1 {
		t.Errorf("B: %s", w.B)
	}
}

// P14: HRDL cannot tell a sender that it is not heard. The end that hears nothing says so.
func TestDeadDirectionIsNamedByItsReceiver(t *testing.T) {
	w := duplex(t, asIs)
	w.A.Out.Loss = 1
	w.Run(time.Second)
	if a, b := w.A.Status().Warnings, strings.Join(w.B.Status().Warnings, ""); len(a) > 0 || !strings.Contains(b, "no HRDL line arrives") {
		t.Errorf("A warns %q, and B %q", a, b)
	}
}

// P15: an end took its own packets for the far end's.
func TestEchoIsNamedAndNotDelivered(t *testing.T) {
	for name, adjust := range map[string]func(*session.Link){"line": asIs, "frame": frameLayer} {
		w := duplex(t, adjust)
		w.B.Stop()
		w.A.Out.Echo = 1
		w.A.Offer(sim.Ethernet, 400, 100, 1000)
		w.Run(100 * time.Millisecond)
		for range 30 {
			if w.Run(100 * time.Millisecond); w.A.Session.State(w.Now).Reason != status.Echo {
				t.Fatalf("%s: %s", name, w.A)
			}
		}
		if rx := w.A.Counters.RX; rx.Packets > 0 || rx.Dropped[status.DropEcho] == 0 {
			t.Errorf("%s: %s", name, w.A)
		}
		w.A.Out.Echo = 0
		w.RunUntil("the link without its echo", time.Second, w.A.Up)
	}
}

func TestSameTrafficBothWaysIsNoEcho(t *testing.T) {
	at := func(address string) sim.Station {
		return sim.Station{Profile: Profile, Adjust: func(l *session.Link) { frameLayer(l); l.ModemAddress = address }}
	}
	w := sim.New(t, at("udp 192.0.2.1:7001 to 192.0.2.2:7001"), at("udp 192.0.2.2:7001 to 192.0.2.1:7001"))
	there, back := w.A.Offer(sim.Ethernet, 100, 100, 1000), w.B.Offer(sim.Ethernet, 100, 100, 1000)
	w.RunUntil("every packet", time.Second, func() bool { return there.Complete() && back.Complete() })
}

// P18: the count wraps at 16384, so a long gap gives only a lower bound.
func TestGapThatMayHideAWrapIsMarked(t *testing.T) {
	w := simplex(t, "", frameLayer)
	flow := w.A.Offer(sim.Ethernet, 1e6, 60, 60)
	w.Run(10 * time.Millisecond)
	for _, c := range []struct {
		outage time.Duration
		marks  uint64
	}{{5 * time.Millisecond, 0}, {200 * time.Millisecond, 1}} {
		w.Outage(c.outage)
		w.Run(10 * time.Millisecond)
		got, lost := w.B.Status(), uint64(flow.Latest-flow.Delivered)
		if missing := got.APIDs[0].MissingPackets; got.RX.UnmeasuredGaps != c.marks || missing > lost || (missing == lost) != (c.marks == 0) {
			t.Errorf("after %s, %d of %d are counted, with %d marks", c.outage, missing, lost, got.RX.UnmeasuredGaps)
		}
	}
}

func TestHoleInAByteStreamIsReported(t *testing.T) {
	w := simplex(t, "mode: bitstream", func(l *session.Link) { onlyPorts(l); l.RateBps = 2e6 })
	var atSender, atReceiver int
	w.A.OnGap, w.B.OnGap = func(session.Route, bool) { atSender++ }, func(session.Route, bool) { atReceiver++ }
	drained := w.A.Session.(session.Drainer).Drained
	send := func() {
		w.A.Send(octetRoute, make([]byte, 20_000))
		w.RunUntil("the stream to begin", time.Second, func() bool { return !drained() })
		w.RunUntil("the stream to leave", time.Second, drained)
		w.Run(50 * time.Millisecond)
	}
	send()
	w.A.SetRate(4e6)
	if send(); atSender+atReceiver > 0 || w.B.Counters.RX.Bytes != 40_000 {
		t.Errorf("a clean line has %d and %d holes: %s", atSender, atReceiver, w.B)
	}
	w.A.Out.BitErrorRate = 1e-4
	if send(); atReceiver == 0 || w.B.Counters.RX.UnmeasuredGaps == 0 {
		t.Errorf("errors left no hole: %s", w.B)
	}
	if w.A.Unplug(time.Second); atSender != 1 {
		t.Errorf("the loss of the modem left %d holes", atSender)
	}
}
