package ccsds_test

import (
	"fmt"
	"testing"
	"time"

	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

var reliableProtocols = []string{"uslp", "ngslp"}

// reliableWorld has one reliable, secured channel.
func reliableWorld(t *testing.T, protocol, linkKeys string, rateBps float64, path sim.Path) *sim.World {
	stations := securedStations(t, protocol, linkKeys, "reliable: true", "")
	for i := range stations {
		stations[i].Adjust = func(link *session.Link) { link.RateBps = rateBps }
	}
	w := sim.New(t, stations[:]...)
	w.SetPaths(path)
	return w
}

func TestAReliableSecuredChannelDeliversEverythingThroughLossAndAnOutage(t *testing.T) {
	packets := 100_000
	if testenv.Race {
		packets /= 20
	}
	for _, protocol := range reliableProtocols {
		for _, roundTrip := range []time.Duration{20 * time.Millisecond, 600 * time.Millisecond, 2600 * time.Millisecond} {
			t.Run(fmt.Sprint(protocol, "/", roundTrip), func(t *testing.T) {
				w := reliableWorld(t, protocol, "max_frame_length: 1024", 10e6, sim.Path{Delay: roundTrip / 2, Loss: 0.05})
				forth, back := w.A.Offer(sim.Ethernet, packets, 60, 300), w.B.Offer(sim.Ethernet, packets/20, 60, 1514)
				w.RunUntil("half of the packets", time.Hour, func() bool { return forth.Delivered > packets/2 })
				w.Outage(time.Minute)
				before := forth.Delivered
				recovery := w.RunUntil("a packet after the outage", 10*time.Second+5*roundTrip, func() bool { return forth.Delivered > before })
				w.RunUntil("every packet", 2*time.Hour, func() bool { return forth.Complete() && back.Complete() })
				sent, received := w.A.Status().TX, w.B.Status().RX
				if sent.Dropped.Total() != 0 || received.Dropped["replayed"]+received.Dropped["auth_failed"] != 0 {
					t.Errorf("dropped %v when sending and %v when receiving", sent.Dropped, received.Dropped)
				}
				t.Logf("%d packets in %v; flowing %v after the outage", forth.Delivered, w.Elapsed().Round(time.Second), recovery)
			})
		}
	}
}

func TestAReliableChannelOutlivesEitherEnd(t *testing.T) {
	for _, protocol := range reliableProtocols {
		for _, linkKeys := range []string{"max_frame_length: 400", "frame_length: 400"} {
			w := reliableWorld(t, protocol, linkKeys, 1e6, sim.Path{Delay: 100 * time.Millisecond, Loss: 0.02})
			flow := w.A.Offer(sim.Ethernet, 1<<30, 60, 1514)
			for round := range 24 {
				before := flow.Delivered
				w.RunUntil("packets after a restart", 20*time.Second, func() bool { return flow.Delivered > before+3*round })
				end := [...]*sim.End{w.A, w.B}[round%2]
				end.Stop()
				w.Run(time.Duration(round%3) * 150 * time.Millisecond)
				end.Restart()
			}
		}
	}
}

func TestWhatAReceiversRestartLosesIsCounted(t *testing.T) {
	for _, protocol := range reliableProtocols {
		w := reliableWorld(t, protocol, "max_frame_length: 400", 1e6, sim.Path{Delay: 100 * time.Millisecond, Loss: 0.02})
		flow := w.A.Offer(sim.Ethernet, 3000, 60, 1514)
		for restart := 1; restart <= 10; restart++ {
			w.RunUntil("more packets", time.Minute, func() bool { return flow.Latest > 251*restart })
			w.B.Restart()
		}
		w.RunUntil("the last packet", time.Minute, func() bool { return flow.Latest == flow.Count })
		lost, counted := flow.Count-flow.Delivered, int(w.A.Status().TX.Dropped["unconfirmed"])
		if lost == 0 || counted < lost || counted > 3*lost {
			t.Errorf("%s: %d packets lost, %d counted", protocol, lost, counted)
		}
	}
}

func TestALockoutClearsByItself(t *testing.T) {
	w := reliableWorld(t, "uslp", "fecf: none", 1e6, sim.Path{Delay: 50 * time.Millisecond})
	flow := w.A.Offer(sim.Ethernet, 10, 60, 100)
	var next byte
	w.B.OnTransmit = func(_ time.Time, frame []byte) { next = frame[len(frame)-1] }
	w.RunUntil("the first packets", time.Minute, flow.Complete)
	w.Run(time.Second)
	// A stray Set V(R) puts the sender's next frame just outside the FARM's window.
	w.B.Inject([]byte{0xC0, 0, 0, 0, 0, 10, 0xC0, 0xE1, 0x82, 0, next + 128})
	flow.Count++
	w.RunUntil("the lockout", time.Minute, func() bool { return w.B.Counters.RX.Dropped["lockout"] > 0 })
	w.Run(time.Second)
	flow.Count += 10
	w.RunUntil("packets after the lockout", 5*time.Second, func() bool { return flow.Latest == flow.Count })
	if counted := w.A.Status().TX.Dropped["unconfirmed"]; flow.Delivered != 20 || counted != 1 {
		t.Errorf("%d of %d packets delivered, %d counted as lost", flow.Delivered, flow.Count, counted)
	}
}

func TestRoundTripJitterCausesNoNeedlessResends(t *testing.T) {
	for _, rateBps := range []float64{0, 9600, 1e6} {
		w := reliableWorld(t, "uslp", "", rateBps, sim.Path{Delay: 200 * time.Millisecond, Jitter: 200 * time.Millisecond})
		forth, back := w.A.Offer(sim.Ethernet, 0, 60, 1514), w.B.Offer(sim.Ethernet, 0, 60, 1514)
		for range 100 {
			forth.Count += 1 + w.Rand.IntN(2)*w.Rand.IntN(30)
			back.Count += w.Rand.IntN(2) * w.Rand.IntN(30)
			w.RunUntil("a burst", time.Hour, func() bool { return forth.Complete() && back.Complete() })
			w.Run(time.Duration(w.Rand.IntN(2000)) * time.Millisecond)
		}
		if resends := w.A.Counters.TX.Retransmits + w.B.Counters.TX.Retransmits; resends != 0 {
			t.Errorf("at %v bit/s: %d resends", rateBps, resends)
		}
	}
}

func TestAHundredFramesSubmittedAtFullSpeedAreAllSent(t *testing.T) {
	for _, channelKeys := range []string{"", "reliable: true", "reliable: true, cop1: {window: 5, farm_window: 10}"} {
		stations := securedStations(t, "uslp", "max_frame_length: 1100", channelKeys, "reserve_ivs: 7")
		w := sim.New(t, stations[:]...)
		w.SetPaths(sim.Path{Delay: 10 * time.Millisecond})
		w.RunUntil("the link", time.Minute, w.Up)
		w.RunUntil("all 100", time.Minute, w.A.Offer(sim.Ethernet, 100, 1000, 1000).Complete)
		if tx := w.A.Status().TX; tx.Packets != 100 || tx.Retransmits != 0 || tx.Dropped.Total() != 0 {
			t.Errorf("%s: %+v", channelKeys, tx)
		}
	}
}
