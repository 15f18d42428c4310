package skylink

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"spacegw/encap/skylink"
	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/sim"
	"spacegw/linkmgr/internal/sim/flown"
)

// format is one of the flown formats, with the settings that a ground station needs for it.
type format struct {
	name      string
	settings  string // which end in the keys of channel 0, and lack "}]"
	satellite flown.Satellite
}

func formats(t *testing.T) []format {
	key, up, down := testenv.Unhex(t, testKey), strings.Repeat("a1", 32), strings.Repeat("d2", 32)
	const channel = "channels: [{id: 0, carries: packets, "
	return []format{
		{"unsigned", channel, flown.Satellite{}},
		{"fs1", keyed(t, testKey) + channel, flown.Satellite{UplinkKey: key, DownlinkKey: key}},
		{"fs1p", "format: fs1p, " + channel + "send_" + keyed(t, up) + "receive_" + keyed(t, down),
			flown.Satellite{FS1p: true, UplinkKey: testenv.Unhex(t, up), DownlinkKey: testenv.Unhex(t, down)}},
	}
}

// pass has spacegw on the ground, as A, and the flown end as B.
func (f format) pass(t *testing.T, seed int, reliable bool) *sim.World {
	f.satellite.Reliable = reliable
	return newWorld(t, seed, end("GROUND", fmt.Sprint(f.settings, "reliable: ", reliable, "}]")), sim.Station{Profile: f.satellite.Profile()})
}

// T1: a flown end without a session delivers every copy of a packet. A Flow ends the test at a second one.
func TestFlownEndRunsNoCommandTwice(t *testing.T) {
	for _, f := range formats(t) {
		t.Run(f.name, func(t *testing.T) {
			for seed := range seeds(8) {
				w := f.pass(t, seed, true)
				w.SetPaths(sim.Path{Delay: 8 * time.Millisecond, Loss: 0.2})
				commands, telemetry := w.A.Offer(plain(0), 0, 8, 177), w.B.Offer(plain(0), 0, 8, 177)
				for range 40 {
					commands.Count, telemetry.Count = commands.Taken+1<<w.Rand.IntN(5), telemetry.Taken+w.Rand.IntN(5)
					w.Run(time.Duration(w.Rand.Int64N(int64(15 * time.Second))))
					switch w.Rand.IntN(4) {
					case 0:
						w.B.Restart()
					case 1: // only the satellite times out
						w.A.Out.Loss = 1
						w.Run(time.Duration(w.Rand.Int64N(int64(30 * time.Second))))
						w.A.Out.Loss = 0.2
					}
				}
				commands.Count = commands.Taken
				w.Run(2 * time.Minute)
				if lost := commands.Taken - commands.Delivered; commands.Delivered < 40 || uint64(lost) > w.A.Counters.TX.Dropped["arq_abandoned"] {
					t.Errorf("seed %d: %d of %d commands arrived: %s", seed, commands.Delivered, commands.Taken, w.A)
				}
			}
		})
	}
}

// T1: the first frame without the ARQ flag ends the session, long before its timeout.
func TestSessionEndsWithThePeersFlag(t *testing.T) {
	f := formats(t)[0]
	w := newWorld(t, 1, end("GROUND", reliablePlain), sim.Station{Profile: f.satellite.Profile()})
	w.RunUntil("the link", time.Minute, w.Up)
	w.B.Restart()
	w.B.Send(plain(0), []byte("boot"))
	w.RunUntil("a new session", 4*time.Second, func() bool { return w.A.Status().Skylink.Channels[0].ARQSessions == 2 })
}

// T2: the flown end answers 60 ms after the announced end of the window.
func TestRadioThatIsDeafAfterSendingCarriesEverything(t *testing.T) {
	for _, f := range formats(t) {
		for seed := range seeds(8) {
			w := f.pass(t, seed, true)
			w.A.Turnaround = 100 * time.Millisecond
			w.RunUntil("the link", 10*time.Second, w.Up)
			up, down := w.A.Offer(plain(0), 35, 8, 177), w.B.Offer(plain(0), 35, 8, 177)
			w.RunUntil(fmt.Sprintf("%s packets, seed %d", f.name, seed), time.Minute, func() bool { return up.Complete() && down.Complete() })
			if resent := w.A.Counters.TX.Retransmits + w.B.Counters.TX.Retransmits; resent > 0 {
				t.Errorf("%s, seed %d: %d resends after %d collisions", f.name, seed, resent, w.Collisions)
			}
		}
	}
}

// T3: beacons are first heard, and then resume after more than the flown jump of 24.
func TestSatellitesCounterIsNeverWoundBack(t *testing.T) {
	for _, f := range formats(t)[1:] {
		f.satellite.Counter = 92
		w := f.pass(t, 1, false)
		heard := 0
		w.A.OnTransmit = func(_ time.Time, data []byte) {
			if frame := must(skylink.Parse(data, stationOf(w.A).plan.format)); frame.Has(skylink.WithCounterReset) {
				t.Errorf("%s: reset to %d at %v", f.name, frame.CounterReset, w.Elapsed())
			}
		}
		for pass := range 4 {
			for i := range 100 {
				w.SetPaths(sim.Path{Loss: float64(min(i/10, 1))})
				w.B.Send(plain(i%2), []byte("beacon"))
				w.Run(5 * time.Second)
			}
			if got := len(w.A.Received[plain(0)]); got < heard+4 || w.A.Counters.RX.Dropped["bad_counter"] > 0 {
				t.Errorf("%s: %d beacons in pass %d: %s", f.name, got-heard, pass, w.A)
			}
			if heard = len(w.A.Received[plain(0)]); pass%2 == 1 {
				w.A.Restart()
			}
		}
	}
}

// T4: nobody is there for an hour.
func TestUnansweredStationCallsAFewTimesAMinuteAndAnswersAtOnce(t *testing.T) {
	for _, f := range formats(t) {
		for _, reliable := range []bool{false, true} {
			w := f.pass(t, 1, reliable)
			w.Outage(time.Minute)
			before := w.A.Counters.TX.Frames
			if w.Outage(time.Hour); w.A.Counters.TX.Frames-before > 4*60 || w.A.Counters.TX.Frames-before < 2*60 {
				t.Errorf("%s: %d calls in an hour", f.name, w.A.Counters.TX.Frames-before)
			}
			w.A.Out.Loss, before = 1, w.A.Counters.TX.Frames
			w.RunUntil("a call", time.Minute, func() bool { return w.A.Counters.TX.Frames > before })
			w.Run(4 * time.Second)
			f.satellite.Reliable = false
			beacon := sim.New(t, sim.Station{Profile: f.satellite.Profile()}).A
			beacon.Send(plain(0), []byte("beacon"))
			beacon.Session.Advance(sim.Start)
			w.A.Inject(beacon.Session.Transmit(sim.Start, nil, false))
			w.RunUntil("the answer", 600*time.Millisecond, func() bool { return w.A.Counters.TX.Frames > before+1 })
		}
	}
}

func TestFS1pCarriesAThousandPacketsOverBothWraps(t *testing.T) {
	f := formats(t)[2]
	f.satellite.Counter = 65000
	ours := end("SAT", strings.NewReplacer("send_", "receive_", "receive_", "send_").Replace(f.settings)+"reliable: true}]")
	for name, w := range map[string]*sim.World{
		"the flown end": f.pass(t, 1, true), "spacegw": newWorld(t, 1, end("N0CALL7", f.settings+"reliable: true}]"), ours),
	} {
		stationOf(w.A).channels[0].sent.next = 65000
		if far, ok := w.B.Session.(*station); ok {
			far.channels[0].sent.next = 65000
		}
		var counterWraps, sequenceWraps [2]int
		for i, e := range []*sim.End{w.A, w.B} {
			var last skylink.Frame
			e.OnTransmit = func(_ time.Time, data []byte) {
				frame := must(skylink.Parse(data, skylink.FS1p))
				if last.Counter == 65535 && frame.Counter == 0 {
					counterWraps[i]++
				}
				if last.Control.TX == 255 && frame.Control.TX == 0 {
					sequenceWraps[i]++
				}
				last = frame
			}
		}
		w.SetPaths(sim.Path{Delay: 8 * time.Millisecond, Loss: 0.2})
		up, down := w.A.Offer(plain(0), 1000, 8, 181), w.B.Offer(plain(0), 1000, 8, 181)
		took := w.RunUntil("every packet with "+name, time.Hour, func() bool { return up.Complete() && down.Complete() })
		if t.Logf("with %s it took %v", name, took); counterWraps != [2]int{1, 1} || sequenceWraps != [2]int{3, 3} {
			t.Errorf("with %s: %d counter wraps and %d ARQ wraps", name, counterWraps, sequenceWraps)
		}
	}
}
