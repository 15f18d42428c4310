package skylink

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"spacegw/encap/skylink"
	"spacegw/internal/status"
	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

const (
	testKey       = "000102030405060708090a0b0c0d0e0f"
	reliablePlain = "channels: [{id: 0, carries: packets, reliable: true}]"
	plainOnly     = "channels: [{id: 0, carries: packets}]"
)

var ethernet = session.Route{Cargo: session.Ethernet, Channel: 1}

func plain(channel int) session.Route {
	return session.Route{Cargo: session.Messages, Channel: channel}
}

// keyed returns the setting of a file that holds key.
func keyed(t testing.TB, key string) string {
	path := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, []byte(key), 0o600); err != nil {
		t.Fatal(err)
	}
	return "key_file: " + path + ", "
}

// end has an interface unless its settings name a channel of packets first.
func end(identity, settings string, adjust ...func(*session.Link)) sim.Station {
	return sim.Station{Profile: Profile, Settings: "{identity: " + identity + ", " + settings + "}", Adjust: func(link *session.Link) {
		if strings.Contains(settings, "channels: [{id: 0, carries: packets") {
			link.Interface, link.HasPorts = "", true
		}
		for _, f := range adjust {
			f(link)
		}
	}}
}

func atRate(bps float64) func(*session.Link) { return func(link *session.Link) { link.RateBps = bps } }
func listening(link *session.Link)           { link.Sends = false }
func broadcasting(link *session.Link)        { link.Receives = false }

func newWorld(t testing.TB, seed int, a, b sim.Station) *sim.World {
	w := sim.New(t, a, b)
	w.HalfDuplex, w.Rand = true, rand.New(rand.NewPCG(uint64(seed), 7))
	w.SetPaths(sim.Path{Delay: 8 * time.Millisecond})
	w.A.Restart()
	w.B.Restart()
	return w
}

// connect returns two stations that have found each other.
func connect(t testing.TB, seed int, settings string, adjust ...func(*session.Link)) *sim.World {
	t.Helper()
	w := newWorld(t, seed, end("GROUND", settings, adjust...), end("SAT", settings, adjust...))
	w.RunUntil("the link", 3*time.Minute, w.Up)
	return w
}

func stationOf(e *sim.End) *station { return e.Session.(*station) }

// seeds is how many runs of chance a test makes.
func seeds(n int) int {
	if testenv.Race {
		return max(1, n/8)
	}
	return n
}

// watch calls see with each frame that an end sends.
func watch(t testing.TB, e *sim.End, see func(at time.Time, f skylink.Frame, data []byte)) {
	e.OnTransmit = func(at time.Time, data []byte) {
		data = bytes.Clone(data)
		f, err := skylink.Parse(data, skylink.FS1)
		if err != nil {
			t.Fatalf("sent %x: %v", data, err)
		}
		see(at, f, data)
	}
}

func TestReliableChannelDeliversEverythingThroughAFifthOfFramesLost(t *testing.T) {
	key := keyed(t, testKey)
	for _, c := range []struct {
		name, settings string
		route          session.Route
		mostBytes      int
		back           int
	}{
		{"plain", reliablePlain, plain(0), 177, 0},
		{"signed, both ways", key + reliablePlain, plain(0), 177, 1000},
		{"Ethernet", key, ethernet, 600, 200},
	} {
		t.Run(c.name, func(t *testing.T) {
			var longest time.Duration
			for seed := range seeds(16) {
				w := newWorld(t, seed, end("GROUND", c.settings), end("SAT", c.settings))
				w.SetPaths(sim.Path{Delay: 8 * time.Millisecond, Loss: 0.2})
				up, down := w.A.Offer(c.route, 1000, 20, c.mostBytes), w.B.Offer(c.route, c.back, 20, c.mostBytes)
				took := w.RunUntil(fmt.Sprint("every packet with seed ", seed), time.Hour, func() bool { return up.Complete() && down.Complete() })
				if longest = max(longest, took); w.A.Counters.TX.Retransmits < 100 {
					t.Fatalf("only %d resends", w.A.Counters.TX.Retransmits)
				}
			}
			t.Logf("the slowest run took %v", longest.Round(time.Second))
		})
	}
}

// Traffic comes in bursts of every size, at any moment of the cycle and at both ends.
func TestEndsNeverCollideAfterTheFirstExchange(t *testing.T) {
	mixed := keyed(t, testKey) + "channels: [{id: 0, carries: packets, reliable: true}, {id: 3, carries: packets, authenticate: false}]"
	for _, rate := range []float64{1200, 7680, 9600, 19200, 38400} {
		for name, settings := range map[string]string{"reliable": reliablePlain, "unreliable": plainOnly, "partly signed": mixed} {
			for seed := range seeds(8) {
				// Without carrier sense, as behind a radio that hands over whole frames, the schedule alone must do.
				w := connect(t, seed, []string{"", "tdd: {holdoff: 0s}, "}[seed%2]+settings, atRate(rate))
				w.Collisions = 0
				var flows []*sim.Flow
				for _, stream := range w.A.Plan.Shape().Streams {
					flows = append(flows, w.A.Offer(stream.Route, 0, 4, 177), w.B.Offer(stream.Route, 0, 4, 177))
				}
				for range 60 {
					flows[w.Rand.IntN(len(flows))].Count += 1 << w.Rand.IntN(6)
					w.Run(time.Duration(w.Rand.Int64N(int64(8 * time.Second))))
				}
				for _, flow := range flows {
					w.RunUntil(fmt.Sprintf("%s packets at %g bit/s, seed %d", name, rate, seed), time.Hour, flow.Complete)
				}
				if resent := w.A.Counters.TX.Retransmits + w.B.Counters.TX.Retransmits; w.Collisions > 0 || resent > 0 {
					t.Errorf("%s at %g bit/s, seed %d: %d collisions, %d resends", name, rate, seed, w.Collisions, resent)
				}
			}
		}
	}
}

func TestOneWayTransferGetsOverHalfTheBitRate(t *testing.T) {
	for i, rate := range []float64{9600, 19200, 38400, 9600, 19200, 38400} {
		turnaround := []string{"150ms", "0s"}[i/3]
		w := connect(t, 1, keyed(t, testKey)+"tdd: {turnaround: "+turnaround+"}", atRate(rate))
		flow := w.A.Offer(ethernet, 1e6, 1514, 1514)
		w.Run(45 * time.Second)
		before := flow.DeliveredBytes
		w.Run(5 * time.Minute)
		share, promised := 8*float64(flow.DeliveredBytes-before)/300/rate, w.A.Plan.Shape().PayloadShare
		t.Logf("%g bit/s, turnaround %s: %.1f%%, and check promises %.1f%%", rate, turnaround, 100*share, 100*promised)
		if share < 0.5 || share < promised-0.03 || share > promised+0.03 {
			t.Fail()
		}
		flow.Count = flow.Taken
		w.Run(15 * time.Second)
		if got := w.B.Status().Skylink.TDD.PeerWindowSeconds; got != 0.25 {
			t.Errorf("the idle window is still %g s", got)
		}
	}
}

func TestCountersAndARQNumbersWrap(t *testing.T) {
	w := connect(t, 1, keyed(t, testKey)+reliablePlain)
	w.A.Out.Loss = 0.1
	var counterWraps, sequenceWraps int
	var last skylink.Frame
	watch(t, w.A, func(_ time.Time, f skylink.Frame, _ []byte) {
		if last.Counter == 64999 && f.Counter == 0 {
			counterWraps++
		}
		if last.Control.TX == 31999 && f.Control.TX == 0 {
			sequenceWraps++
		}
		last = f
	})
	w.RunUntil("every packet", 5*time.Hour, w.A.Offer(plain(0), 66000, 4, 8).Complete)
	if sessions := w.B.Status().Skylink.Channels[0].ARQSessions; counterWraps != 1 || sequenceWraps != 2 || sessions != 1 ||
		w.B.Counters.RX.Dropped["bad_counter"] > 0 {
		t.Errorf("%d counter wraps and %d ARQ wraps in %d sessions: %s", counterWraps, sequenceWraps, sessions, w.B)
	}
}

func TestLowerChannelGoesFirstAndOthersStayConnected(t *testing.T) {
	w := connect(t, 1, "channels: [{id: 0, carries: packets, reliable: true}, {id: 1, carries: packets, reliable: true}, {id: 2, carries: packets}]")
	w.Run(5 * time.Second)
	low, high := w.A.Offer(plain(2), 500, 177, 177), w.A.Offer(plain(0), 10, 177, 177)
	answers := w.B.Offer(plain(1), 500, 177, 177)
	if w.RunUntil("VC 0", time.Minute, high.Complete); low.Delivered > 0 {
		t.Errorf("%d packets of VC 2 went ahead of VC 0", low.Delivered)
	}
	w.Run(30 * time.Second)
	high.Count++
	if took := w.RunUntil("one more on VC 0", time.Minute, high.Complete); took > 5*time.Second {
		t.Errorf("it waited %v", took)
	}
	w.RunUntil("the rest", time.Hour, func() bool { return low.Complete() && answers.Complete() })
	for _, c := range w.A.Status().Skylink.Channels {
		if c.ARQTimeouts > 0 {
			t.Errorf("%+v", c)
		}
	}
}

func TestLinkReturnsAfterAnOutageOrARestart(t *testing.T) {
	key := keyed(t, testKey)
	for name, upset := range map[string]func(w *sim.World){
		"outage":           func(w *sim.World) { w.Outage(3 * time.Minute) },
		"one-way outage":   func(w *sim.World) { w.B.Out.Loss = 1; w.Run(time.Minute); w.B.Out.Loss = 0 },
		"sender restart":   func(w *sim.World) { w.A.Restart() },
		"receiver restart": func(w *sim.World) { w.B.Restart() },
		"both restart":     func(w *sim.World) { w.A.Restart(); w.B.Restart() },
	} {
		for seed := range seeds(8) {
			w := connect(t, seed, key)
			flow := w.A.Offer(ethernet, 1e6, 60, 900)
			w.Run(20*time.Second + time.Duration(seed)*333*time.Millisecond)
			upset(w)
			taken := flow.Taken
			w.RunUntil(fmt.Sprintf("new packets after %s, seed %d", name, seed), 20*time.Second, func() bool { return flow.Latest > taken })
			lost := flow.Latest - flow.Delivered
			if w.Run(time.Minute); flow.Latest-flow.Delivered != lost || !w.Up() {
				t.Errorf("%s: packets are still lost: %s", name, w.B)
			}
		}
	}
}

func TestShortOutageLosesNothing(t *testing.T) {
	w := connect(t, 1, "")
	flow := w.A.Offer(ethernet, 100, 60, 900)
	w.Run(10 * time.Second)
	w.Outage(5 * time.Second)
	w.RunUntil("every packet", 3*time.Minute, flow.Complete)
}

func TestTimeoutCountsWhatItAbandons(t *testing.T) {
	w := connect(t, 1, reliablePlain)
	w.A.Offer(plain(0), 5, 20, 20)
	w.Outage(13 * time.Second)
	if c := w.A.Status().Skylink.Channels[0]; w.A.Up() || c.ARQ != "init" || c.ARQTimeouts != 1 || w.A.Counters.TX.Dropped["arq_abandoned"] != 5 {
		t.Errorf("%+v: %s", c, w.A)
	}
}

func TestEndThatOnlyAcceptsSessionsRecoversFromItsRestart(t *testing.T) {
	w := newWorld(t, 1, end("GROUND", reliablePlain), end("SAT", plainOnly))
	flow := w.A.Offer(plain(0), 1e6, 20, 177)
	w.Run(20 * time.Second)
	w.B.Restart()
	taken := flow.Taken
	w.RunUntil("new packets", 10*time.Second, func() bool { return flow.Latest > taken })
}

func TestSilentStationsFindEachOther(t *testing.T) {
	var longest time.Duration
	for seed := range seeds(200) {
		settings := "tdd: {holdoff: 0s}, " + []string{reliablePlain, plainOnly}[seed%2]
		w := newWorld(t, seed, end("GROUND", settings), end("SAT", settings))
		longest = max(longest, w.RunUntil("the link", 20*time.Second, w.Up))
	}
	t.Logf("the slowest took %v", longest)
}

func TestStationThatDoesNotInitiateSpeaksOnlyWhenCalled(t *testing.T) {
	for seed := range 4 { // either end may hold the larger session ID
		w := newWorld(t, seed, end("GROUND", ""), end("SAT", "initiate: false"))
		if w.Outage(time.Minute); w.B.Counters.TX.Frames > 0 {
			t.Fatalf("it called: %s", w.B)
		}
		w.RunUntil("the next call", 20*time.Second, w.Up)
		w.Outage(time.Minute)
		sent := w.B.Counters.TX.Frames
		if w.Outage(time.Minute); w.B.Counters.TX.Frames != sent {
			t.Fatal("it went on calling after the pass")
		}
	}
}

func TestCarrierHoldsAWindowOffButNotForEver(t *testing.T) {
	for _, noise := range []bool{false, true} {
		w := newWorld(t, 1, end("GROUND", ""), end("SAT", "", listening))
		for w.A.Counters.TX.Frames == 0 && w.Elapsed() < time.Minute {
			if w.A.Counters.RX.LineBytes += 12; noise {
				w.A.Counters.Line.SkippedBits += 8 * 12
			}
			w.Run(10 * time.Millisecond)
		}
		held, holdoffs := w.Elapsed(), w.A.Status().Skylink.TDD.Holdoffs
		if noise && (held > time.Second || holdoffs != 0) || !noise && (held < 5*time.Second || held > 6*time.Second || holdoffs != 1) {
			t.Errorf("noise %v: the first frame left after %v, with %d hold-offs", noise, held, holdoffs)
		}
	}
}

func TestListenerTakesABroadcastWithoutSending(t *testing.T) {
	key := keyed(t, testKey)
	w := newWorld(t, 1, end("SAT", key, broadcasting), end("GROUND", key, listening))
	w.RunUntil("the listener", 4*time.Second, w.Up)
	flow := w.A.Offer(ethernet, 400, 60, 500)
	w.Run(20 * time.Second)
	w.Outage(30 * time.Second) // more frames than a two-way station would let a counter jump
	w.B.Restart()
	w.A.Restart()
	w.Run(time.Second)
	lost := flow.Taken - flow.Delivered
	w.RunUntil("the last packet", 5*time.Minute, func() bool { return flow.Latest == flow.Count })
	if flow.Count-flow.Delivered > lost || w.B.Counters.TX.Frames > 0 || w.B.Counters.RX.Dropped["bad_counter"] > 0 {
		t.Errorf("%d arrived: %s", flow.Delivered, w.B)
	}
}

func TestListenerOverhearsBothEndsOfAReliableLink(t *testing.T) {
	key := keyed(t, testKey)
	w := newWorld(t, 1, end("GROUND", key), end("SAT", key))
	third := newWorld(t, 1, end("THIRD", key, listening), end("UNUSED", key, listening))
	for _, e := range []*sim.End{w.A, w.B} {
		e.OnTransmit = func(_ time.Time, frame []byte) { third.A.Inject(frame) }
	}
	w.SetPaths(sim.Path{Loss: 0.2})
	up, down := w.A.Offer(ethernet, 100, 60, 400), w.B.Offer(ethernet, 50, 60, 400)
	w.RunUntil("every packet", time.Hour, func() bool { return up.Complete() && down.Complete() })
	if got := len(third.A.Received[ethernet]); got != 150 || third.A.Counters.RX.Dropped["duplicate"] == 0 {
		t.Errorf("overheard %d packets: %s", got, third.A)
	}
}

func TestStateSaysWhyNothingFlows(t *testing.T) {
	key := keyed(t, testKey)
	for _, c := range []struct {
		a, b   sim.Station
		reason status.Reason
		word   string
	}{
		{end("SAME", ""), end("SAME", ""), status.FramesRefused, "same skylink.identity"},
		{end("GROUND", key), end("SAT", ""), status.FramesRefused, "does not sign"},
		{end("GROUND", key), end("SAT", keyed(t, testKey+"10")), status.FramesRefused, "fail authentication"},
		{end("GROUND", "peer: OTHER"), end("SAT", ""), status.FramesRefused, "skylink.peer"},
		{end("GROUND", "format: fs1p", listening), end("SAT", ""), status.FramesRefused, "layout"},
		{end("GROUND", ""), end("SAT", "", broadcasting), status.NoHandshake, "hears this end"},
		{end("GROUND", ""), end("SAT", plainOnly), status.NoHandshake, "same channels"},
	} {
		w := newWorld(t, 1, c.a, c.b)
		w.Run(time.Minute)
		if state := w.A.Session.State(w.Now); state.Up || state.Reason != c.reason || !strings.Contains(state.Message, c.word) {
			t.Errorf("%s facing %s: %+v", c.a.Settings, c.b.Settings, state)
		}
	}
}

func TestCodedLineWithBitErrors(t *testing.T) {
	a, b := end("GROUND", ""), end("SAT", "")
	a.Coded, b.Coded = true, true
	for _, errorRate := range []float64{0, 4e-3} {
		w := newWorld(t, 1, a, b)
		w.SetPaths(sim.Path{BitErrorRate: errorRate})
		w.RunUntil("every packet", time.Hour, w.A.Offer(ethernet, 100, 60, 1514).Complete)
		if rx := w.B.Status().RX; (rx.Corrected > 0) != (errorRate > 0) || errorRate == 0 && rx.NoiseBytes+rx.SyncLosses > 0 {
			t.Errorf("at an error rate of %g: %+v", errorRate, rx)
		}
	}
}

func TestDataPathDoesNotAllocate(t *testing.T) {
	w := connect(t, 1, keyed(t, testKey))
	flow := w.A.Offer(ethernet, 1e6, 60, 1514)
	frame := make([]byte, 0, skylink.MaxFrameBytes)
	minute := func() { // without the simulated line, which allocates
		for range 6000 {
			w.Now = w.Now.Add(10 * time.Millisecond)
			for _, pair := range [][2]*sim.End{{w.A, w.B}, {w.B, w.A}} {
				pair[0].Session.Advance(w.Now)
				if frame = pair[0].Session.Transmit(w.Now, frame[:0], true); len(frame) > 0 {
					pair[1].Inject(frame)
				}
				pair[0].Session.Deadlines()
			}
		}
	}
	minute()
	if allocations := testing.AllocsPerRun(1, minute); allocations > testenv.StrayAllocations || flow.Delivered < 100 {
		t.Errorf("%g allocations for %d packets", allocations, flow.Delivered)
	}
}
