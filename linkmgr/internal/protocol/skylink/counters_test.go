package skylink

import (
	"errors"
	"strings"
	"testing"
	"time"

	"spacegw/encap/skylink"
	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
	"spacegw/linkmgr/internal/store"
)

// record keeps every frame that an end sends from now on.
func record(t testing.TB, e *sim.End) *[][]byte {
	var frames [][]byte
	watch(t, e, func(_ time.Time, _ skylink.Frame, data []byte) { frames = append(frames, data) })
	return &frames
}

// requireIgnored gives an end frames, which must change nothing that matters.
func requireIgnored(t *testing.T, e *sim.End, frames ...[]byte) {
	t.Helper()
	s := stationOf(e)
	type view struct {
		delivered, accepted uint64
		next                time.Time
		own, peer           time.Duration
		sent, expected      uint16
	}
	look := func() view {
		own, peer := s.schedule.Windows()
		return view{e.Counters.RX.Packets, e.Counters.RX.Frames, s.schedule.Next(), own, peer, s.channels[0].sent.next, s.channels[0].expected.next}
	}
	for _, frame := range frames {
		before, drops := look(), e.Counters.RX.Dropped.Total()
		if e.Inject(frame); look() != before || e.Counters.RX.Dropped.Total() != drops+1 {
			t.Fatalf("%x changed %+v to %+v: %s", frame, before, look(), e)
		}
	}
}

// nextFrame is what an end would accept from GROUND, if it were signed.
func nextFrame(e *sim.End, extensions skylink.Extensions) *skylink.Frame {
	extensions.Present |= skylink.WithTDD
	extensions.TDD = skylink.TDD{WindowMillis: 5000, RemainingMillis: 5000}
	return &skylink.Frame{
		Identity: []byte("GROUND"), Counter: stationOf(e).channels[0].expected.next,
		Extensions: extensions, HasPayload: true, Payload: []byte("deploy"),
	}
}

func TestForgedFramesAreNotDeliveredAndMoveNothing(t *testing.T) {
	w := connect(t, 1, keyed(t, testKey)+plainOnly)
	f := nextFrame(w.B, skylink.Extensions{Present: skylink.WithCounterReset, CounterReset: 777})
	genuine := must(f.Append(nil, skylink.NewKey(testenv.Unhex(t, testKey))))
	requireIgnored(t, w.B, must(f.Append(nil, nil)), must(f.Append(nil, skylink.NewKey([]byte("another key")))))
	for bit := range 8 * len(genuine) {
		forged := append([]byte(nil), genuine...)
		forged[bit/8] ^= 1 << (bit % 8)
		requireIgnored(t, w.B, forged, genuine[:bit/8])
	}
	w.B.Inject(genuine)
	if s := stationOf(w.B); w.B.Counters.RX.Packets != 1 || s.schedule.Next().Sub(w.Now) < 5*time.Second || s.channels[0].sent.next != 777 {
		t.Errorf("the genuine frame was not obeyed: %s", w.B)
	}
}

func TestOpenChannelDeliversButDoesNotMoveTiming(t *testing.T) {
	w := connect(t, 1, keyed(t, testKey)+"channels: [{id: 0, carries: packets}, {id: 3, carries: packets, authenticate: false}]")
	f := nextFrame(w.B, skylink.Extensions{})
	f.Channel, f.Tag = 3, []byte("any tag!")
	next := stationOf(w.B).schedule.Next()
	if w.B.Inject(must(f.Append(nil, nil))); len(w.B.Received[plain(3)]) != 1 || stationOf(w.B).schedule.Next() != next {
		t.Error(w.B)
	}
}

func TestReplayedFramesAreNotDeliveredEvenAfterAKill(t *testing.T) {
	for packets := 1; packets < 2*reserve+2; packets++ {
		w := connect(t, packets, keyed(t, testKey)+plainOnly)
		frames := record(t, w.A)
		flow := w.A.Offer(plain(0), packets, 20, 20)
		w.RunUntil("the packets", time.Minute, flow.Complete)
		requireIgnored(t, w.B, *frames...)
		w.B.Restart()
		requireIgnored(t, w.B, *frames...)
		w.Run(10 * time.Second)
		flow.Count++
		w.RunUntil("a packet after the restart", 5*time.Second, flow.Complete)
	}
}

func TestListenerRefusesReplaysEvenAfterAKill(t *testing.T) {
	key := keyed(t, testKey)
	w := newWorld(t, 1, end("SAT", key, broadcasting), end("GROUND", key, listening))
	frames := record(t, w.A)
	w.RunUntil("the packets", time.Minute, w.A.Offer(ethernet, 20, 100, 100).Complete)
	w.B.Restart()
	for _, frame := range *frames {
		w.B.Inject(frame)
	}
	if rx := w.B.Counters.RX; rx.Frames > 0 || rx.Dropped["bad_counter"] != uint64(len(*frames)) {
		t.Error(w.B)
	}
}

func TestKilledSenderRepeatsNoCounterAndNeedsNoReset(t *testing.T) {
	w := connect(t, 1, keyed(t, testKey)+plainOnly)
	used := map[uint16]bool{}
	watch(t, w.A, func(_ time.Time, f skylink.Frame, _ []byte) {
		if used[f.Counter] {
			t.Errorf("counter %d was used twice", f.Counter)
		}
		used[f.Counter] = true
	})
	w.B.Out.Loss = 1 // no reset can come
	for range 20 {
		w.A.Restart()
		w.Run(time.Duration(1+w.Rand.IntN(60)) * time.Second)
	}
	if w.B.Counters.RX.Dropped["bad_counter"] > 0 || len(used) < 100 {
		t.Error(w.B)
	}
}

func TestEndThatHasLostItsCountersRecovers(t *testing.T) {
	for seed := range seeds(8) {
		w := connect(t, seed, keyed(t, testKey))
		flow := w.A.Offer(ethernet, 1e6, 100, 100)
		w.Run(time.Minute)
		w.A.Store = store.NewMemory()
		w.A.Restart()
		taken := flow.Taken
		w.RunUntil("new packets", 15*time.Second, func() bool { return flow.Latest > taken })
	}
}

func TestReplayedResetIsIgnoredWhileThePeerIsHeard(t *testing.T) {
	w := connect(t, 1, keyed(t, testKey)+plainOnly)
	frames := record(t, w.A)
	w.A.Restart()
	w.Run(time.Minute)
	if w.B.Status().Skylink.Channels[0].CounterResets == 0 {
		t.Fatal("no reset was recorded")
	}
	requireIgnored(t, w.B, (*frames)[:len(*frames)-1]...)
}

func TestPeerCannotSwitchSigningOff(t *testing.T) {
	w := connect(t, 1, keyed(t, testKey)+plainOnly)
	key := skylink.NewKey(testenv.Unhex(t, testKey))
	counter, frames := stationOf(w.B).channels[0].sent.next, record(t, w.B)
	w.A.Stop()
	w.B.Inject(must(nextFrame(w.B, skylink.Extensions{Present: skylink.WithCounterReset, CounterReset: stopSigning}).Append(nil, key)))
	w.Run(10 * time.Second)
	if first := (*frames)[0]; !key.Verify(first) || must(skylink.Parse(first, skylink.FS1)).Counter != counter {
		t.Errorf("sent %x", first)
	}
}

func TestFullDiskWarnsAndKeepsTheLink(t *testing.T) {
	w := connect(t, 1, keyed(t, testKey))
	w.B.Store.Fault = errors.New("no space left")
	flow := w.A.Offer(ethernet, 40, 177, 177)
	if w.RunUntil("the packets", time.Minute, flow.Complete); !strings.Contains(strings.Join(w.B.Status().Warnings, ""), "no space left") {
		t.Errorf("%+v", w.B.Status())
	}
	w.B.Store.Fault = nil
	flow.Count += 40
	if w.RunUntil("more packets", time.Minute, flow.Complete); len(w.B.Status().Warnings) > 0 {
		t.Errorf("%+v", w.B.Status())
	}
}

func TestRandomFramesDeliverNothing(t *testing.T) {
	atFrameLayer := func(link *session.Link) {
		link.Layer, link.Mode, link.Sends = session.FrameLayer, session.Decoding, false
	}
	w := sim.New(t, end("SAT", "", atFrameLayer), end("SAT", "format: fs1p", atFrameLayer))
	frame := make([]byte, 260)
	for range 200_000 {
		for i := range 32 {
			frame[i] = byte(w.Rand.Uint32())
		}
		w.A.Inject(frame[:w.Rand.IntN(len(frame))])
		w.B.Inject(frame[:w.Rand.IntN(len(frame))])
	}
	if w.A.Counters.RX.Frames+w.B.Counters.RX.Frames > 0 {
		t.Error(w.A, w.B)
	}
}

// FuzzReceive gives a live station and a listener a run of frames, each behind its length.
func FuzzReceive(f *testing.F) {
	w := newWorld(f, 1, end("GROUND", ""), end("SAT", ""))
	frames := record(f, w.A)
	w.RunUntil("a sample", time.Minute, w.A.Offer(ethernet, 3, 60, 200).Complete)
	var sample []byte
	for _, frame := range *frames {
		sample = append(append(sample, byte(len(frame))), frame...)
	}
	f.Add(sample)
	f.Fuzz(func(t *testing.T, data []byte) {
		w := sim.New(t, end("SAT", ""), end("THIRD", "", listening))
		record(t, w.A) // whatever it answers must parse
		w.A.Out.Loss = 1
		w.A.Send(ethernet, make([]byte, 600), make([]byte, 60))
		for len(data) > 0 {
			n := min(int(data[0]), len(data)-1)
			w.A.Inject(data[1:][:n])
			w.B.Inject(data[1:][:n])
			data = data[1+n:]
			w.Run(300 * time.Millisecond)
		}
	})
}
