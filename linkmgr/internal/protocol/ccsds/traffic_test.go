package ccsds_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
	"spacegw/internal/status"
	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/protocol/ccsds"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// Whatever the layout, every unit arrives once and in order on a clean line or a
// reliable channel, and none arrives damaged otherwise. The flows check the latter.
func TestEveryLayoutCarriesEveryCargo(t *testing.T) {
	testenv.Property(t, func(r *rapid.T) {
		profile := rapid.SampledFrom([]string{"aos", "ngslp", "uslp"}).Draw(r, "profile")
		length, lengthKey, reliable := rapid.IntRange(64, 3000).Draw(r, "length"), "frame_length", false
		settings := "fecf: crc16, coding: {rs_interleave: 0}, "
		channels := "{id: 1, carries: [ethernet, packets, messages], protocol_id: bundle}, {id: 2, carries: packets}"
		routes := []session.Route{on(session.Ethernet, 1, 0), on(session.Packets, 1, 0), on(session.Messages, 1, 0), on(session.Packets, 2, 0)}
		if profile != "aos" {
			lengthKey = rapid.SampledFrom([]string{"frame_length", "max_frame_length"}).Draw(r, "key")
			reliable = rapid.Bool().Draw(r, "reliable")
			keys := fmt.Sprint("count_length: ", rapid.IntRange(1, 7).Draw(r, "count"))
			if reliable {
				keys = "reliable: true"
			}
			channels = strings.ReplaceAll(channels, "}", ", "+keys+"}") + ", {id: 3, " + keys +
				", subchannels: [{id: 1, carries: packets}, {id: 9, carries: packets, streaming: true}, {id: 4, carries: messages}]}"
			routes = append(routes, on(session.Packets, 3, 1), on(session.Packets, 3, 9), on(session.Messages, 3, 4))
		}
		rate := rapid.SampledFrom([]float64{0, 2e6}).Draw(r, "rate")
		w := world(t, profile, fmt.Sprintf("%s%s: %d, channels: [%s]", settings, lengthKey, length, channels),
			func(link *session.Link) { link.RateBps, link.Timeout = rate, time.Minute })
		loss := rapid.SampledFrom([]float64{0, 0.03}).Draw(r, "loss")
		w.SetPaths(sim.Path{Delay: time.Millisecond, Loss: loss})
		var flows []*sim.Flow
		for _, route := range routes {
			most := 4000
			if profile == "ngslp" && route.Subchannel == 4 {
				most = 30 // one message a frame
			}
			flows = append(flows, w.A.Offer(route, 12, 20, most), w.B.Offer(route, 3, 20, most))
		}
		if loss > 0 && !reliable {
			w.Run(2 * time.Second)
		} else {
			w.RunUntil("every packet", 5*time.Minute, func() bool {
				return !slices.ContainsFunc(flows, func(f *sim.Flow) bool { return !f.Complete() })
			})
		}
		if b := w.B.Status(); loss == 0 && b.RX.Dropped.Total() > 0 || b.RX.Packets == 0 && length > 1000 {
			r.Fatalf("received %+v", b.RX)
		}
	})
}

func TestLongestFrameAndLongestPacket(t *testing.T) {
	for _, profile := range []string{"ngslp", "uslp"} {
		for _, key := range []string{"frame_length", "max_frame_length"} {
			sender, receiver := newLone(t, profile, key+": 65536", encoding), newLone(t, profile, key+": 65536", decoding)
			longest := spacePacketOf(5, 65542)
			sender.offer(on(session.Packets, 0, 0), longest)
			frames := sender.drain()
			receiver.receive(frames...)
			if got := receiver.delivered[on(session.Packets, 0, 0)]; len(frames[0]) != 65536 || len(got) != 1 || !bytes.Equal(got[0], longest) {
				t.Errorf("%s, %s: a frame of %d bytes, and %d packets", profile, key, len(frames[0]), len(got))
			}
		}
	}
}

func TestDefaultsCarryEthernetWithoutDelayingALonePacket(t *testing.T) {
	for _, profile := range []string{"aos", "jpss2", "npp", "ngslp", "uslp", "tm", "tc"} {
		w := world(t, profile, "", nil)
		w.RunUntil("the link", time.Second, w.Up)
		flow := w.A.Offer(sim.Ethernet, 1, 60, 60)
		if took := w.RunUntil("the packet", time.Second, flow.Complete); took > 8500*time.Microsecond { // fill leaves in batches of 2 ms
			t.Errorf("%s: a packet took %v over a path of 5 ms", profile, took)
		}
	}
}

func TestBulkFramesAreOfOneSize(t *testing.T) {
	end := newLone(t, "uslp", "", encoding, withTAP)
	end.offer(sim.Ethernet, slices.Repeat([][]byte{make([]byte, 1514)}, 45)...)
	frames := end.drain()
	if len(frames) != 9 || slices.ContainsFunc(frames, func(f []byte) bool { return len(f) != len(frames[0]) }) {
		t.Errorf("45 full packets made %d frames, the first of %d bytes", len(frames), len(frames[0]))
	}
}

func TestFillKeepsAConstantRateAndSaysSo(t *testing.T) {
	w := world(t, "jpss2", "", portsOnly)
	frames := 0
	w.A.OnTransmit = func(time.Time, []byte) { frames++ }
	flow := w.A.Offer(on(session.Packets, 0, 0), 100, 100, 9000)
	w.Run(time.Second)
	if want := 25_000_000 / (8 * 1279); frames < want-8 || frames > want+8 || !flow.Complete() || w.B.Status().DataLink.OnlyFill {
		t.Errorf("%d frames in a second, want %d; %d packets", frames, want, flow.Delivered)
	}
	w.Run(2 * time.Second)
	b := w.B.Status()
	if !b.DataLink.OnlyFill || len(b.Warnings) != 1 || !strings.Contains(b.Warnings[0], "only fill") {
		t.Errorf("a link of only fill reports %+v and %q", b.DataLink, b.Warnings)
	}
	if c := b.DataLink.Channels; len(c) != 1 || c[0].Gaps+c[0].Resets != 0 || b.RX.Dropped.Total() > 0 {
		t.Errorf("fill was counted as loss: %+v, %v", c, b.RX.Dropped)
	}
}

func TestContinuousCodesAreKeptFed(t *testing.T) {
	for profile, settings := range map[string]string{"ngslp": "ldpc: tc512, blocks: independent", "uslp": "convolutional: true"} {
		w := sim.New(t, sim.Station{
			Profile: ccsds.Profile(profile), Settings: "coding: {" + settings + "}", Coded: true,
			Adjust: func(link *session.Link) { link.RateBps = 1e6 },
		})
		bits := 0.0
		w.A.OnTransmit = func(_ time.Time, frame []byte) { bits += w.A.Plan.LineBits(frame) }
		flow := w.A.Offer(sim.Ethernet, 5, 60, 1514)
		if w.Run(500 * time.Millisecond); !flow.Complete() || bits < 495e3 || bits > 505e3 {
			t.Errorf("%s: %d packets, and %.0f bits in half a second", profile, flow.Delivered, bits)
		}
	}
}

func TestUnpacedLinksIdleOnlyToKeepAlive(t *testing.T) {
	for _, settings := range []string{"", "frame_length: 500", "channels: [{reliable: true}]"} {
		w := world(t, "uslp", settings, nil)
		w.Run(time.Second)
		before := w.A.Counters.TX.Frames
		if w.Run(10 * time.Second); !w.Up() || w.A.Counters.TX.Frames-before != 100 {
			t.Errorf("%q: %d frames in ten quiet seconds", settings, w.A.Counters.TX.Frames-before)
		}
		if w.Outage(time.Second); w.Up() {
			t.Errorf("%q: up after a second of silence", settings)
		}
	}
}

func TestGapsWrapsAndResetsAreToldApart(t *testing.T) {
	const top = 1 << 28
	for name, c := range map[string]struct {
		counts []int
		want   status.VirtualChannel
	}{
		"clean":                 {[]int{5, 6, 7}, status.VirtualChannel{}},
		"gap":                   {[]int{5, 9, 10}, status.VirtualChannel{Gaps: 1, MissingFrames: 3}},
		"cycle":                 {[]int{1<<24 - 1, 1 << 24}, status.VirtualChannel{}},
		"wrap":                  {[]int{top - 1, 0, 1}, status.VirtualChannel{Wraps: 1}},
		"gap across the wrap":   {[]int{top - 2, 1}, status.VirtualChannel{Wraps: 1, Gaps: 1, MissingFrames: 2}},
		"reset from low":        {[]int{500, 0, 1}, status.VirtualChannel{Resets: 1}},
		"reset from upper half": {[]int{top / 4 * 3, 0, 1}, status.VirtualChannel{Resets: 1}},
	} {
		end := newLone(t, "aos", "frame_length: 9", decoding)
		for _, n := range c.counts {
			end.receive([]byte{0x40, 0, byte(n >> 16), byte(n >> 8), byte(n), 0x40 | byte(n>>24), 0, 0, 0xE0})
		}
		c.want.Frames = uint64(len(c.counts))
		if got := end.status().DataLink.Channels[0]; got != c.want {
			t.Errorf("%s: %+v, want %+v", name, got, c.want)
		}
	}
}

func TestALostFrameNeverSplicesTwoPackets(t *testing.T) {
	for _, c := range []struct{ profile, settings string }{
		{"aos", "frame_length: 108"},
		{"uslp", "max_frame_length: 114"},
		{"uslp", "frame_length: 116"},
		{"ngslp", "frame_length: 114, channels: [{count_length: 0, subchannels: [{id: 0}]}]"},
	} {
		sender, receiver := newLone(t, c.profile, c.settings, encoding), newLone(t, c.profile, c.settings, decoding)
		route := on(session.Packets, 0, 0)
		sender.offer(route, spacePacketOf(1, 200), spacePacketOf(2, 200), spacePacketOf(3, 200))
		frames := sender.drain()
		if len(frames) != 6 {
			t.Fatalf("%v: %d frames, want two for each packet", c, len(frames))
		}
		receiver.receive(slices.Delete(frames, 1, 3)...)
		if got := receiver.delivered[route]; len(got) != 1 || got[0][1] != 3 || receiver.counters.RX.Dropped["incomplete_packet"] != 1 {
			t.Errorf("%v: delivered %X, dropped %v", c, got, receiver.counters.RX.Dropped)
		}
	}
}

func TestAGapSparesTheOtherSubchannels(t *testing.T) {
	const settings = "frame_length: 120, channels: [{subchannels: [{id: 1}, {id: 2}]}]"
	sender, receiver := newLone(t, "ngslp", settings, encoding), newLone(t, "ngslp", settings, decoding)
	sender.offer(on(session.Packets, 0, 1), spacePacketOf(1, 300))
	sender.offer(on(session.Packets, 0, 2), spacePacketOf(2, 300))
	receiver.receive(slices.Delete(sender.drain(), 3, 4)...)
	if one, two := receiver.delivered[on(session.Packets, 0, 1)], receiver.delivered[on(session.Packets, 0, 2)]; len(one) != 1 || len(two) != 0 {
		t.Errorf("%d packets on the whole sub-channel and %d on the broken one", len(one), len(two))
	}
}

func TestPriorityOvertakesAndEqualsTakeTurns(t *testing.T) {
	end := newLone(t, "aos", "frame_length: 108, channels: [{id: 1}, {id: 2}, {id: 3, priority: 1}]", encoding)
	end.offer(on(session.Packets, 1, 0), spacePacketOf(1, 300))
	end.offer(on(session.Packets, 2, 0), spacePacketOf(2, 300))
	order := []byte{end.transmit()[1]}
	end.offer(on(session.Packets, 3, 0), spacePacketOf(3, 200))
	for _, frame := range end.drain() {
		order = append(order, frame[1])
	}
	if want := []byte{1, 3, 3, 2, 1, 2, 1, 2}; !bytes.Equal(order, want) {
		t.Errorf("channels in the order %v, want %v", order, want)
	}
}

func TestAnInsertOvertakesBulkData(t *testing.T) {
	for _, c := range []struct {
		profile, settings string
		channel           int
	}{
		{"aos", "insert_zone: 6, insert_service: true", 63},
		{"uslp", "frame_length: 500, insert_zone: 6, insert_service: true, channels: [{reliable: true}]", 63},
		{"ngslp", "insert_zone: 6, insert_service: true", 63},
		{"ngslp", "insert_service: true", 63},
		{"ngslp", "frame_length: 500, insert_service: true, channels: [{reliable: true}]", 63},
		{"ngslp", "frame_length: 500, channels: [{reliable: true, insert_service: true}]", 0},
	} {
		w := world(t, c.profile, c.settings, func(link *session.Link) { link.RateBps = 1e6 })
		bulk := w.A.Offer(sim.Ethernet, 200, 1000, 1514)
		w.RunUntil("traffic", time.Second, func() bool { return bulk.Delivered > 10 })
		route := on(session.Insert, c.channel, 0)
		w.A.Send(route, []byte("urgent"))
		w.RunUntil("the insert", 45*time.Millisecond, func() bool { return len(w.B.Received[route]) > 0 })
		w.RunUntil("the bulk", time.Minute, bulk.Complete)
		if got := w.B.Received[route]; len(got) != 1 || string(got[0]) != "urgent" {
			t.Errorf("%v: received %q", c, got)
		}
	}
}

func TestARestartedPeerIsAResetAndTrafficGoesOn(t *testing.T) {
	for _, settings := range []string{"", "channels: [{reliable: true}]"} {
		w := world(t, "ngslp", "frame_length: 400, "+settings, nil)
		flow := w.A.Offer(sim.Ethernet, 50, 60, 1514)
		w.RunUntil("the first packets", time.Minute, flow.Complete)
		w.A.Restart()
		flow.Count = 100
		w.RunUntil("the others", time.Minute, flow.Complete)
		if c := w.B.Status().DataLink.Channels[0]; c.MissingFrames != 0 || settings == "" && c.Resets != 1 {
			t.Errorf("%q: %+v", settings, c)
		}
	}
}

func TestARecordingOfAReliableLinkHasEachPacketOnce(t *testing.T) {
	for _, profile := range []string{"ngslp", "uslp"} {
		w := world(t, profile, "max_frame_length: 600, channels: [{reliable: true}]", nil)
		w.SetPaths(sim.Path{Delay: 5 * time.Millisecond, Loss: 0.05})
		recording := newLone(t, profile, "ocf: true", decoding, withTAP)
		w.A.OnTransmit = func(_ time.Time, frame []byte) { recording.receive(frame) }
		w.RunUntil("every packet", time.Minute, w.A.Offer(sim.Ethernet, 300, 60, 1514).Complete)
		recording.session.(session.Finisher).Finish(sim.Start)
		if got := len(recording.delivered[sim.Ethernet]); got != 300 || w.A.Counters.TX.Retransmits == 0 {
			t.Errorf("%s: %d packets of 300, with %d frames resent", profile, got, w.A.Counters.TX.Retransmits)
		}
	}
}

func TestOnlyOneEndReliableIsNamedAtBoth(t *testing.T) {
	w := sim.New(t, sim.Station{Profile: ccsds.Profile("uslp"), Settings: "channels: [{reliable: true}]"},
		sim.Station{Profile: ccsds.Profile("uslp")})
	w.Run(5 * time.Second)
	for _, end := range []*sim.End{w.A, w.B} {
		if warnings := end.Status().Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], "`reliable`") {
			t.Errorf("warnings: %q", warnings)
		}
	}
}

func TestOneWayLinks(t *testing.T) {
	w := sim.New(t,
		sim.Station{Profile: ccsds.Profile("uslp"), Adjust: func(link *session.Link) { link.Receives = false }},
		sim.Station{Profile: ccsds.Profile("uslp"), Adjust: func(link *session.Link) { link.Sends = false }})
	w.RunUntil("every packet", time.Second, w.A.Offer(sim.Ethernet, 20, 60, 1514).Complete)
	if w.Run(time.Second); !w.Up() || w.B.Counters.TX.Frames != 0 {
		t.Errorf("sender: %v; receiver: %v", w.A, w.B)
	}
}

func TestNoAllocationPerFrame(t *testing.T) {
	for _, c := range []struct{ profile, settings string }{
		{"jpss2", ""}, {"aos", "fhec: true, fecf: crc16"}, {"uslp", ""}, {"uslp", "max_frame_length: 500"}, {"ngslp", ""},
		{"uslp", "channels: [{reliable: true, carries: [ethernet, packets]}]"},
	} {
		a, b := newLone(t, c.profile, c.settings, withTAP), newLone(t, c.profile, c.settings, withTAP)
		b.discard = true
		a.offer(sim.Ethernet, slices.Repeat([][]byte{make([]byte, 1514)}, 8)...)
		a.offer(on(session.Packets, 0, 0), spacePacketOf(1, 3000))
		buffer := make([]byte, 0, a.plan.Shape().MaxFrameBytes)
		cross := func(from, to *lone) {
			for frame := from.session.Transmit(sim.Start, buffer, false); len(frame) > 0; frame = from.session.Transmit(sim.Start, buffer, false) {
				to.receive(frame)
			}
		}
		round := func() {
			a.queue(sim.Ethernet).next, a.queue(on(session.Packets, 0, 0)).next = 0, 0
			cross(a, b)
			cross(b, a)
			a.session.Advance(sim.Start)
		}
		for range 300 { // until every buffer has grown
			round()
		}
		before := b.counters.RX.Packets
		if allocations := testing.AllocsPerRun(20, round); allocations != 0 || b.counters.RX.Packets-before != 21*9 {
			t.Errorf("%v: %v allocations a round, %d packets", c, allocations, b.counters.RX.Packets-before)
		}
	}
}
