package hrdl

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/encap/hrdl"
	"spacegw/encap/packet"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// simplex makes A send and B receive.
func simplex(t testing.TB, settings string, adjust func(*session.Link)) *sim.World {
	end := func(sends bool) sim.Station {
		return sim.Station{Profile: Profile, Settings: settings, Coded: true, Adjust: func(l *session.Link) {
			l.Sends, l.Receives = sends, !sends
			adjust(l)
		}}
	}
	return sim.New(t, end(true), end(false))
}

func asIs(*session.Link)         {}
func onlyPorts(l *session.Link)  { l.Interface, l.HasPorts = "", true }
func frameLayer(l *session.Link) { l.Layer = session.FrameLayer }

func ownPacket(apid packet.APID, size int) []byte {
	h := hrdl.Header{SpaceHeader: packet.SpaceHeader{Secondary: true, APID: apid, Segment: packet.Unsegmented, DataBytes: size - 6}}
	return append(h.Append(nil), make([]byte, size-hrdl.HeaderBytes)...)
}

func TestTrafficOfEverySizeCrossesASimplexPath(t *testing.T) {
	for name, c := range map[string]struct {
		adjust func(*session.Link)
		cargo  session.Cargo
	}{
		"line":    {asIs, session.Ethernet},
		"frame":   {frameLayer, session.Ethernet},
		"unpaced": {func(l *session.Link) { l.RateBps = 0 }, session.Ethernet},
		"IP":      {func(l *session.Link) { l.Interface = session.IP }, session.IP},
	} {
		t.Run(name, func(t *testing.T) {
			w := simplex(t, "", c.adjust)
			for _, sizes := range [][2]int{{24, 110}, {4060, 4090}, {24, 9014}} {
				flow := w.A.Offer(session.Route{Cargo: c.cargo}, 300, sizes[0], sizes[1])
				w.RunUntil("every packet", time.Second, flow.Complete)
			}
			if got := w.B.Status(); !w.Up() || len(got.HRDL.BreachCounts) > 0 || got.RX.Dropped.Total() > 0 {
				t.Errorf("up: %v; %+v, %+v", w.Up(), got.HRDL, got.RX)
			}
		})
	}
}

func TestStatesAndRateFollowACommand(t *testing.T) {
	for name, adjust := range map[string]func(*session.Link){"line": asIs, "frame": frameLayer} {
		t.Run(name, func(t *testing.T) {
			w := simplex(t, "allocated_rate: 10M", adjust)
			states := []string{w.A.Status().HRDL.SendState}
			note := func() bool {
				states = slices.Compact(append(states, w.A.Status().HRDL.SendState))
				return false
			}
			w.A.OnTransmit = func(time.Time, []byte) { note() }
			flow := w.A.Offer(sim.Ethernet, math.MaxInt32, 1514, 1514)
			measure := func(wantBps float64) {
				t.Helper()
				const packetBytes, seconds = 1536, 0.5
				settled := w.Now.Add(10 * time.Millisecond)
				w.RunUntil("the rate to settle", time.Second, func() bool { return note() || w.Now.After(settled) })
				before := flow.Delivered
				w.Run(seconds * 1e9)
				if got := float64(flow.Delivered-before) * packetBytes * 8 / seconds; math.Abs(got/wantBps-1) > 0.01 {
					t.Errorf("the data rate is %v, want %v", got, wantBps)
				}
			}
			measure(10e6)
			commander := w.A.Session.(session.Commander)
			if err := commander.Command(w.Now, "rate", map[string]string{"rate": "101M"}); err == nil || !strings.Contains(err.Error(), "3.3.1.2.1") {
				t.Errorf("too high a rate: %v", err)
			}
			if err := commander.Command(w.Now, "rate", map[string]string{"rate": "43.195M"}); err != nil {
				t.Fatal(err)
			}
			measure(43.195e6)
			if got := w.B.Status(); flow.Latest != flow.Delivered || len(got.HRDL.BreachCounts) > 0 || got.HRDL.ReceiveState != "data_send" {
				t.Errorf("%d of %d packets came; %+v", flow.Delivered, flow.Latest, got.HRDL)
			}
			w.A.Session.Interrupt(w.Now)
			note()
			if want := strings.Fields("initialization lock_on data_send reconfigure data_send session_complete"); !slices.Equal(states, want) {
				t.Errorf("the states were %v", states)
			}
		})
	}
}

func TestReceiverIsUpOnSyncsAloneAndDownInSilence(t *testing.T) {
	w := simplex(t, "", asIs)
	w.Run(time.Millisecond * 10)
	if got := w.B.Status().HRDL.ReceiveState; !w.Up() || got != "lock_on" {
		t.Errorf("up: %v, in %s", w.Up(), got)
	}
	w.Outage(700 * time.Millisecond)
	if got := w.B.Status().HRDL.ReceiveState; w.B.Up() || !w.A.Up() || got != "session_complete" {
		t.Errorf("A up: %v, B up: %v, in %s", w.A.Up(), w.B.Up(), got)
	}
}

func TestALostSegmentCostsOneCountedPacket(t *testing.T) {
	for lost := 1; lost <= 3; lost++ {
		w := simplex(t, "", frameLayer)
		sent := 0
		w.A.Out.Tamper = func(frame []byte) []byte {
			if sent++; sent == lost {
				return nil
			}
			return frame
		}
		flow := w.A.Offer(sim.Ethernet, 3, 9000, 9000)
		w.Run(50 * time.Millisecond)
		if dropped := w.B.Counters.RX.Dropped; flow.Delivered != 2 || dropped["incomplete_packet"] != 1 || dropped.Total() != 1 {
			t.Errorf("segment %d: %d delivered, dropped %v", lost, flow.Delivered, dropped)
		}
	}
}

func TestBitErrorsAreCountedAndNotDelivered(t *testing.T) {
	w := simplex(t, "", asIs)
	w.A.Out.BitErrorRate = 2e-6
	flow := w.A.Offer(sim.Ethernet, 3000, 60, 1514)
	w.Run(400 * time.Millisecond)
	got := w.B.Status()
	if lost := uint64(flow.Count - flow.Delivered); lost == 0 || lost > 150 || got.RX.Uncorrectable+got.RX.Dropped.Total() < lost-1 || got.HRDL.InvalidSymbols == 0 {
		t.Errorf("%d lost; %+v, %+v", lost, got.RX, got.HRDL)
	}
}

func TestOwnPacketsThatBreakARuleAreNotSent(t *testing.T) {
	w := simplex(t, "", onlyPorts)
	badSum := ownPacket(5, 100)
	badSum[11] |= 0x20
	binary.BigEndian.PutUint16(badSum[98:], 1)
	good := [][]byte{ownPacket(5, 102), ownPacket(6, 1090)}
	w.A.Send(packetRoute, good[0], ownPacket(5, 98), ownPacket(5, 101), badSum, ownPacket(5, 2000), good[1])
	w.Run(10 * time.Millisecond)
	if !slices.EqualFunc(w.B.Received[packetRoute], good, bytes.Equal) {
		t.Errorf("%d packets came", len(w.B.Received[packetRoute]))
	}
	got := w.A.Status()
	if got.TX.Dropped.String() != "1 pointer_rule, 3 unfit_packet" || !strings.Contains(got.Warnings[0], "3.3.3.1.2.2.2") {
		t.Errorf("dropped %v; %v", got.TX.Dropped, got.Warnings)
	}
}

func TestOwnPacketsNeverShutOutTheInterface(t *testing.T) {
	w := simplex(t, "", func(l *session.Link) { l.HasPorts = true })
	w.A.Send(packetRoute, ownPacket(5, 102), ownPacket(defaultAPID, 100))
	flow := w.A.Offer(sim.Ethernet, 20, 1514, 1514)
	w.RunUntil("every frame", time.Second, flow.Complete)
	dropped, breaches := w.A.Counters.TX.Dropped.String(), w.B.Status().HRDL.Breaches
	if len(w.B.Received[packetRoute]) != 1 || dropped != "1 wrong_apid" || len(breaches) > 0 {
		t.Errorf("%d packets came; dropped %s; %v", len(w.B.Received[packetRoute]), dropped, breaches)
	}
}

func TestByteStreamsArriveWhole(t *testing.T) {
	stream := make([]byte, 20001)
	for i := range stream {
		stream[i] = byte(i * i >> 3)
	}
	for settings, wantBytes := range map[string]int{
		"mode: bitstream": 20000, "{mode: bitstream, parsing: burst}": 20000, "{mode: bitstream, parsing: even, allocated_rate: 2M}": 20000,
		"mode: station": 20001, "{mode: station, parsing: '3:7', frame_length: 99}": 20001,
	} {
		w := simplex(t, settings, onlyPorts)
		w.A.Send(octetRoute, slices.Collect(slices.Chunk(stream, 777))...)
		w.Run(100 * time.Millisecond)
		if got := bytes.Join(w.B.Received[octetRoute], nil); !bytes.Equal(got, stream[:wantBytes]) || len(w.B.Status().HRDL.Breaches) > 0 {
			t.Errorf("%s: %d bytes came; %+v", settings, len(got), w.B.Status().HRDL)
		}
		if waits := len(w.A.Status().Warnings) == 1; waits != (wantBytes < len(stream)) {
			t.Errorf("%s: warnings %v", settings, w.A.Status().Warnings)
		}
	}
}

func TestASettingThatBreaksARuleNamesIt(t *testing.T) {
	for settings, paragraph := range map[string]string{
		"parsing: '21:1'":      "3.3.3.1.2.2.1",
		"parsing: burst":       "3.3.3.1.2.2.1",
		"parsing: '1:0'":       "3.3.3.1.2.2.1",
		"allocated_rate: 101M": "3.3.1.2.1",
		"apid: 2032":           "3.3.3.1.3.1",
		"{mode: bitstream, allocated_rate: 95.5M}":              "3.3.3.2.2)",
		"{mode: bitstream, frame_length: 101}":                  "3.3.3.2.1.1",
		"{mode: bitstream, frame_length: 4098}":                 "3.3.3.2.1.1",
		"{mode: bitstream, parsing: '136:24'}":                  "3.3.3.2.2.2.1",
		"{mode: bitstream, parsing: '1093:25'}":                 "3.3.3.2.2.2.1",
		"{mode: bitstream, parsing: burst, frame_length: 1094}": "3.3.3.2.2.2.1",
	} {
		document, err := config.Parse("test.yaml", []byte(settings))
		if err != nil {
			t.Fatal(err)
		}
		configure(document.Root(), session.Link{Layer: session.LineLayer}).Shape()
		if err := document.Err(); err == nil || !strings.Contains(err.Error(), paragraph) {
			t.Errorf("%s: %v", settings, err)
		}
	}
}

func FuzzReceive(f *testing.F) {
	f.Add([]byte{0xfd, 4, 1, 2}, []byte{0xe0}, uint8(1), uint8(2))
	f.Fuzz(func(t *testing.T, first, second []byte, firstSegment, secondSegment uint8) {
		w := simplex(t, "", asIs)
		for i, user := range [][]byte{first, second} {
			h := hrdl.Header{SpaceHeader: packet.SpaceHeader{
				Secondary: true, APID: defaultAPID, Count: uint16(i), DataBytes: 10 + len(user),
				Segment: packet.Segment([]uint8{firstSegment, secondSegment}[i] % 4),
			}}
			w.B.Inject(append(h.Append(nil), user...))
		}
		if got := w.B.Counters.RX; got.Bytes > uint64(len(first)+len(second)) {
			t.Fatalf("more was delivered than came: %+v", got)
		}
	})
}
