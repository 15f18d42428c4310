package oisl_test

import (
	"encoding/json"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/config"
	"spacegw/internal/testkit/testenv"
	oislsession "spacegw/linkmgr/internal/protocol/oisl"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

func TestWrongSettingsNameTheirKey(t *testing.T) {
	for settings, want := range map[string]string{
		arq(100, 3):                       "multiple of 16",
		arq(0, 3):                         "no time for an acknowledgement",
		arq(4096, 3):                      "holdoff_frames",
		arq(256, 6):                       "max_retx",
		"scrambler_tap: 25":               "scrambler_tap",
		"reports: {min_power_uw_m2: 400}": "above max_power_uw_m2",
		"pat: {cone_urad: 499}":           "pat.cone_urad",
	} {
		document, err := config.Parse("test.yaml", []byte(settings))
		if err != nil {
			t.Fatal(err)
		}
		oislsession.Profile.Configure(document.Root(), session.Link{Sends: true, Receives: true, Interface: session.Ethernet})
		if err := document.Err(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", settings, err)
		}
	}
}

func TestBadFramesAreCountedByReason(t *testing.T) {
	w := listener(t, "")
	good := craftData(1, 0)
	flipped := func(at int) []byte {
		frame := slices.Clone(good)
		frame[at] ^= 1
		return frame
	}
	for _, frame := range [][]byte{
		nil, good[:oisl.FrameBytes-1], append(slices.Clone(good), 0), flipped(3), make([]byte, oisl.FrameBytes), flipped(99),
		good, craftFrame(oisl.Header{TXFN: 2, Type: 3}), craftFrame(oisl.Header{TXFN: 3, Type: oisl.Data}),
	} {
		w.B.Inject(frame)
	}
	const want = "3 bad_frame_length, 2 bad_header_crc, 1 bad_payload_crc, 1 bad_payload_header, 1 reserved_frame_type"
	if got := w.B.Counters.RX.Dropped.String(); got != want || len(firstBytes(w.B)) != 1 {
		t.Errorf("delivered %v, and dropped %s", firstBytes(w.B), got)
	}
}

func TestCleanLinkCountsNoLossAcrossAWrap(t *testing.T) {
	t.Parallel()
	w := connect(t, ms, station(10e9, ""))
	flow := w.A.Offer(sim.Ethernet, 0, 60, oisl.MaxPacketBytes)
	for w.A.Counters.TX.Frames < 70_000 {
		flow.Count += 200
		w.Run(5 * ms)
	}
	if got := w.B.Status(); got.RX.Dropped.Total() > 0 || got.OISL.Resyncs > 0 || flow.Latest != flow.Delivered || got.OISL.IdleFrames == 0 {
		t.Errorf("B: %s, %+v", w.B, got.OISL)
	}
}

func TestDataPathDoesNotAllocate(t *testing.T) {
	for _, settings := range []string{"", arq(256, 5)} {
		w := connect(t, 0, station(unpaced, settings))
		flow := w.A.Offer(sim.Ethernet, endless, 60, 3000)
		buffer, frames := make([]byte, 0, oisl.FrameBytes), 0
		pass := func(from, to session.Session) {
			from.Advance(w.Now)
			from.Deadlines()
			if frame := from.Transmit(w.Now, buffer, false); len(frame) > 0 {
				if frames++; frames%37 != 0 {
					var arrived session.Frame
					arrived.Data = frame
					to.Receive(w.Now, arrived)
				}
			}
		}
		run := func() {
			for range 3000 {
				w.Now = w.Now.Add(200 * time.Microsecond)
				pass(w.A.Session, w.B.Session)
				pass(w.B.Session, w.A.Session)
			}
		}
		run() // to fill the pool of buffers
		if allocations := testing.AllocsPerRun(2, run); allocations > testenv.StrayAllocations || flow.Delivered < 10_000 {
			t.Errorf("%q: %v allocations for %d packets", settings, allocations, flow.Delivered)
		}
	}
}

func TestLargestWindowsFitIn90Megabytes(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	w := sim.New(t, station(nominal, arq(4080, 5)))
	w.A.Stop()
	w.B.Stop()
	before := heap()
	w.B.Restart()
	w.B.Inject(craftIdle(0))
	w.Run(40 * ms)
	w.B.Offer(sim.Ethernet, endless, frameFiller, frameFiller)
	buffer, most := make([]byte, 0, oisl.FrameBytes), 0
	// One slow answer puts the resends off for as long as they can be.
	var sent oisl.Header
	for sent.Type != oisl.Data {
		sent = headerOf(w.B.Session.Transmit(w.Now, buffer, true))
	}
	w.Now = w.Now.Add(1400 * ms)
	w.B.Inject(craftFrame(oisl.Header{TXFN: 1, RXFN: sent.TXFN, AckValid: true, Ack: true}))
	for n := range 25_000 { // frame 2 never comes, and nothing more is acknowledged
		w.Now = w.Now.Add(79795 * time.Nanosecond)
		w.B.Inject(craftData(oisl.FrameNumber(n+3), oisl.Sequence(n+1)))
		w.B.Session.Advance(w.Now)
		w.B.Session.Transmit(w.Now, buffer, true)
		if n == 24_000 {
			state := w.B.Status().OISL.ARQ
			most = state.HeldFrames + state.InFlightFrames
			clear(w.B.Received)
			used := heap() - before
			if t.Logf("%d frames in %d MB", most, used/1e6); most < 42_000 || used > 90e6 {
				t.Error("the windows are not full, or take too much")
			}
		}
	}
	if held := w.B.Status().OISL.ARQ.HeldFrames; held > 0 {
		t.Errorf("%d of %d frames are still held", held, most)
	}
}

// FuzzSession gives a session good frames in any order, four bytes of script to each.
// A real peer must get through afterwards.
func FuzzSession(f *testing.F) {
	f.Add([]byte{1, 1, 0, 0, 1, 2, 2, 0, 1, 255, 1, 9, 0x41, 100, 0, 200, 2, 0, 0, 0}, true)
	f.Add([]byte{0, 1, 0, 0, 0x40, 127, 0, 255, 1, 1, 0, 0, 0x81, 200, 7, 0}, false)
	f.Fuzz(func(t *testing.T, script []byte, withARQ bool) {
		settings := ""
		if withARQ {
			settings = arq(1280, 5)
		}
		w := sim.New(t, station(unpaced, settings))
		w.A.Stop()
		var txfn oisl.FrameNumber
		for step := range slices.Chunk(script[:min(len(script)/4, 200)*4], 4) {
			txfn += oisl.FrameNumber(int8(step[1])) << (step[0] >> 6 * 3)
			frame := craftData(txfn, oisl.Sequence(step[2]))
			header := oisl.Header{
				TXFN: txfn, RXFN: txfn, AckValid: true, Ack: true, Type: oisl.FrameType(step[0]),
				Sent: oisl.Timestamp{Seconds: step[3]}, FCCH: oisl.FCCH{Opcode: step[0] >> 2, Payload: uint16(step[2]) * 257},
			}
			header.Put(frame)
			w.B.Inject(frame)
			w.Run(time.Duration(step[3]/8) * ms)
		}
		if _, err := json.Marshal(w.B.Status()); err != nil {
			t.Fatal(err)
		}
		w.Run(time.Second)
		w.A.Restart()
		flow := w.A.Offer(sim.Ethernet, endless, 60, 3000)
		w.RunUntil("a real peer's traffic", time.Second, func() bool { return flow.Delivered > 20 })
	})
}
