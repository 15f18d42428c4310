package ccsds_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"spacegw/internal/impair"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

func atRate(rateBps float64) func(*session.Link) {
	return func(link *session.Link) { portsOnly(link); link.RateBps = rateBps }
}

// P5. A flow fails the test at a packet that is repeated or out of order.
func TestDoubledAndSwappedFramesAreDroppedAndCounted(t *testing.T) {
	for _, profile := range []string{"uslp", "ngslp", "aos", "tm"} {
		w := world(t, profile, "frame_length: 100", atRate(1e6))
		w.RunUntil("both ends", time.Second, w.Up)
		w.A.Out.Faults = impair.Faults{Duplicate: 0.2, Lateness: 5 * time.Millisecond}
		flow := w.A.Offer(packetsRoute, 1000, 20, 200)
		w.RunUntil("every packet", time.Minute, flow.Complete)
		if b := w.B.Status(); b.RX.Dropped["repeated_frame"] == 0 || b.DataLink.Channels[0].MissingFrames > 0 {
			t.Errorf("%s, doubled: %v, %+v", profile, b.RX.Dropped, b.DataLink.Channels)
		}
		w.A.Out.Faults, flow.Count = impair.Faults{Reorder: 0.05, Lateness: 5 * time.Millisecond}, 2000
		w.Run(5 * time.Second)
		if b := w.B.Status(); b.RX.Dropped["overtaken_frame"] != b.DataLink.Channels[0].MissingFrames || b.DataLink.Channels[0].Resets > 0 || flow.Delivered < 1800 {
			t.Errorf("%s, swapped: %d packets, %v, %+v", profile, flow.Delivered, b.RX.Dropped, b.DataLink.Channels)
		}
		w.A.Out.Faults = impair.Faults{}
		w.A.Restart()
		flow.Count++
		w.RunUntil("the first packet after a restart", time.Second, func() bool { return flow.Latest == flow.Count })
	}
}

// P5 for inserts, which an idle frame carries.
func TestADoubledInsertArrivesOnce(t *testing.T) {
	w, route := world(t, "ngslp", "insert_service: true", portsOnly), on(session.Insert, 63, 0)
	w.RunUntil("both ends", time.Second, w.Up)
	w.A.Out.Faults = impair.Faults{Duplicate: 1, Lateness: time.Millisecond}
	w.A.Send(route, []byte("safe"), []byte("safe"))
	if w.Run(time.Second); len(w.B.Received[route]) != 2 {
		t.Errorf("%q", w.B.Received[route])
	}
}

// P6: 5000 frames a second, of which 1% are up to 0.4 s late, and so are the reports.
func TestAStaleFrameOrReportIsNotTakenForANewOne(t *testing.T) {
	for _, profile := range reliableProtocols {
		w := world(t, profile, "max_frame_length: 100, "+reliableChannel, atRate(4.2e6))
		w.SetPaths(sim.Path{Delay: 200 * time.Microsecond, Faults: impair.Faults{Reorder: 0.01, Duplicate: 0.01, Lateness: 400 * time.Millisecond}})
		w.RunUntil("every packet", time.Minute, w.A.Offer(packetsRoute, 20000, 70, 70).Complete)
	}
}

// P9
func TestASlowConsumerHoldsTheSenderBack(t *testing.T) {
	const stream = "channels: [{id: 0, carries: octets, reliable: true}]"
	for name, w := range map[string]*sim.World{
		"uslp": world(t, "uslp", stream, atRate(1e6)),
		"tc":   groundAndSpacecraft(t, side{"tc", stream, 1e6}, side{"tm", "", 1e6}),
	} {
		const bytesPerSecond, room = 30_000, 5000
		route, sent := on(session.Octets, 0, 0), bytes.Repeat([]byte("0123456789a"), 50_000)
		for at := 0; at < len(sent); at += 1000 {
			w.A.Send(route, sent[at:at+1000])
		}
		var received []byte
		backlog := func() int {
			received, w.B.Received[route] = append(received, bytes.Join(w.B.Received[route], nil)...), nil
			return len(received) - int(w.Elapsed().Seconds()*bytesPerSecond)
		}
		w.B.Congested = func(session.Route) bool { return backlog() > room }
		took := w.RunUntil("the stream of "+name, time.Minute, func() bool {
			if backlog() > room+2048 {
				t.Fatalf("%s: %d bytes wait", name, backlog())
			}
			return len(received) == len(sent)
		})
		if !bytes.Equal(received, sent) || took > 21*time.Second || w.B.Counters.RX.Dropped["wait"] == 0 {
			t.Errorf("%s: after %v, %s", name, took, w.B)
		}
	}
}

func TestAHoleInAByteStreamIsReported(t *testing.T) {
	route := on(session.Octets, 0, 0)
	for _, reliable := range []string{"false", "true"} {
		w := world(t, "uslp", "channels: [{id: 0, carries: octets, reliable: "+reliable+"}]", portsOnly)
		holes := 0
		w.A.OnGap = func(session.Route, bool) { holes++ }
		w.B.OnGap = w.A.OnGap
		send := func() {
			w.A.Send(route, []byte("data"))
			w.Run(100 * time.Millisecond)
		}
		w.Run(time.Second)
		if send(); holes > 0 || !w.A.Session.(session.Drainer).Drained() {
			t.Fatalf("reliable: %s: %d holes on a clean line, or not drained", reliable, holes)
		}
		w.A.Out.Loss = 1
		if send(); reliable == "true" {
			if w.B.Restart(); w.A.Session.(session.Drainer).Drained() {
				t.Error("drained with a frame in flight")
			}
		}
		w.A.Out.Loss = 0
		w.Run(2 * time.Second)
		if send(); holes != 1 {
			t.Errorf("reliable: %s: %d holes", reliable, holes)
		}
	}
}

// P14
func TestASenderThatIsNotHeardGoesDownWithinASecond(t *testing.T) {
	for _, c := range [][2]string{{"uslp", ""}, {"uslp", reliableChannel}, {"ngslp", ""}, {"aos", ""}, {"tm", ""}} {
		w := world(t, c[0], c[1], atRate(1e6))
		w.A.Offer(packetsRoute, 1<<30, 100, 100)
		w.Run(time.Second)
		w.A.Out.Loss = 1
		w.RunUntil("the verdict", time.Second, func() bool { return w.A.Session.State(w.Now).Reason == status.NotHeard })
		w.RunUntil("a lasting outage", 6*time.Second, func() bool {
			if w.A.Up() {
				t.Fatalf("%v: up at %v", c, w.Elapsed())
			}
			return w.Elapsed() > 6*time.Second
		})
		w.A.Out.Loss = 0
		w.RunUntil("both ends", 300*time.Millisecond, w.Up)
	}
}

func TestALongPathIsNotTakenForADeafOne(t *testing.T) {
	w := world(t, "uslp", "", portsOnly)
	w.SetPaths(sim.Path{Delay: 1300 * time.Millisecond})
	w.Run(5 * time.Second)
	w.Outage(10 * time.Second)
	w.RunUntil("both ends", 2*time.Second, w.Up)
	for range 100 {
		if w.Run(100 * time.Millisecond); !w.Up() {
			t.Fatalf("at %v: %s", w.Elapsed(), w.A)
		}
	}
}

// P15
func TestAnEchoIsNamedAndIsNoPeer(t *testing.T) {
	for _, c := range [][2]string{{"uslp", ""}, {"uslp", reliableChannel}, {"ngslp", reliableChannel}, {"aos", ""}, {"tm", ""}} {
		w := world(t, c[0], c[1], atRate(1e6))
		w.B.Stop()
		w.A.Out.Echo = 1
		w.RunUntil("time to pass", 2*time.Minute, func() bool {
			if w.A.Up() {
				t.Fatalf("%v: up at %v", c, w.Elapsed())
			}
			return w.Elapsed() > 70*time.Second
		})
		if state := w.A.Session.State(w.Now); state.Reason != status.Echo {
			t.Errorf("%v: %+v", c, state)
		}
		// Both ends send the same packets, except in TM, whose counts are too short to keep apart.
		backBytes := map[bool]int{true: 21, false: 20}[c[0] == "tm"]
		w.B.Restart()
		forth, back := w.A.Offer(packetsRoute, 300, 20, 20), w.B.Offer(packetsRoute, 300, backBytes, backBytes)
		w.RunUntil("the packets", time.Minute, func() bool { return forth.Complete() && back.Complete() })
	}
}

func TestARecordingThatComesAgainIsNoRepeat(t *testing.T) {
	for _, profile := range []string{"aos", "tm", "uslp"} {
		sender, end := newLone(t, profile, "frame_length: 100", encoding), newLone(t, profile, "frame_length: 100", decoding)
		sender.offer(packetsRoute, spacePacketOf(1, 500), spacePacketOf(2, 500))
		frames := sender.drain()
		doubled := slices.Insert(slices.Clone(frames), 3, frames[0])
		if got := end.inOrder(slices.Concat(doubled, frames, frames)); len(got) != 6 || end.counters.RX.Dropped.String() != "1 repeated_frame" {
			t.Errorf("%s: %d packets, dropped %v", profile, len(got), end.counters.RX.Dropped)
		}
	}
}

func TestASenderThatIsHeardAgainResendsAtOnce(t *testing.T) {
	for outage := 8 * time.Second; outage < 12*time.Second; outage += time.Second {
		w := world(t, "uslp", reliableChannel, atRate(1e6))
		commands := w.A.Offer(packetsRoute, 5, 20, 20)
		w.RunUntil("the first commands", time.Minute, commands.Complete)
		w.A.Out.Loss, commands.Count = 1, 10
		w.Run(outage)
		w.A.Out.Loss = 0
		w.RunUntil("the other commands", 500*time.Millisecond, commands.Complete)
	}
}
