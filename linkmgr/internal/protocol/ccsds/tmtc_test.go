package ccsds_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"spacegw/encap"
	"spacegw/encap/packet"
	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/session"
)

// inOrder is a host's view of all space packets, whatever their channel.
func (l *lone) inOrder(frames [][]byte) (packets [][]byte) {
	for _, frame := range frames {
		l.receive(frame)
		for route, delivered := range l.delivered {
			packets = append(packets, delivered...)
			delete(l.delivered, route)
		}
	}
	return packets
}

func atLineLayer(link *session.Link) { link.Layer = session.LineLayer }

func decodeLine(plan session.Plan, line []byte) (frames [][]byte) {
	keep := func(f encap.Frame) { frames = append(frames, bytes.Clone(f.Data)) }
	decoder := plan.NewDecoder()
	decoder.Decode(line, keep)
	decoder.Flush(keep)
	return frames
}

func TestRealTMFramesGiveTheirPackets(t *testing.T) {
	recordings := testenv.VectorJSON[map[string]struct {
		FrameBytes int `json:"frame_bytes"`
		Idle       int `json:"idle_frames"`
		Yamcs      struct {
			Packets int
			SHA256  string
		}
	}](t, "tm-tc/tm.json")
	check := func(name string, end *lone, frames [][]byte) {
		want, packets := recordings[name], end.inOrder(frames)
		digest := fmt.Sprintf("%x", sha256.Sum256(bytes.Join(packets, nil)))
		if fill := end.status().DataLink.FillFrames; len(packets) != want.Yamcs.Packets || digest != want.Yamcs.SHA256 || int(fill) != want.Idle {
			t.Errorf("%s: %d packets and %d idle frames, want %+v; dropped %v", name, len(packets), fill, want, end.counters.RX.Dropped)
		}
	}
	for _, name := range []string{"hera", "euclid", "dart"} {
		length := recordings[name].FrameBytes
		frames := slices.Collect(slices.Chunk(testenv.Vector(t, "tm-tc/"+name+".frames"), length))
		check(name, newLone(t, "tm", fmt.Sprint("frame_length: ", length), decoding), frames)
	}
	end, line := newLone(t, "tm", "frame_length: 1115, fecf: crc16", decoding, atLineLayer), testenv.Vector(t, "tm-tc/hera_recoded.cadu")
	frames := decodeLine(end.plan, line)
	check("hera", end, frames)
	var recoded []byte
	for _, frame := range frames {
		recoded = end.plan.NewEncoder().AppendLine(recoded, frame)
	}
	if !bytes.Equal(recoded, line) {
		t.Error("Hera's CADUs are not rebuilt")
	}
}

func TestTMOnTheWire(t *testing.T) {
	const settings = "scid: 680, frame_length: 24, coding: {rs_interleave: 0}, "
	short := spacePacketOf(5, 8)
	for _, c := range []struct {
		settings string
		route    session.Route
		data     []byte
		want     string
	}{
		{"channels: [{id: 3}]", on(session.Packets, 3, 0), short, "2A86 0000 1800 0005C00000010505 07FFC000000300000000"},
		{"secondary_header: 3, ocf: true", on(session.Packets, 0, 0), spacePacketOf(5, 11), "2A81 0000 9800 020000 0005C00000040505050505 00000000"},
		{"channels: [{id: 1, carries: octets}]", on(session.Octets, 1, 0), []byte{1, 2, 3}, "2A82 0000 7803 010203 000000000000000000000000000000"},
	} {
		sender, receiver := newLone(t, "tm", settings+c.settings, encoding), newLone(t, "tm", settings+c.settings, decoding)
		sender.offer(c.route, c.data)
		got := sender.drain()
		receiver.receive(testenv.Unhex(t, c.want))
		if len(got) != 1 || !bytes.Equal(got[0], testenv.Unhex(t, c.want)) || !slices.EqualFunc(receiver.delivered[c.route], [][]byte{c.data}, bytes.Equal) {
			t.Errorf("%s: sent %X, want %s; read %X", c.settings, got, c.want, receiver.delivered)
		}
	}
	// Idle frames take the highest free channel, and have counts like any other.
	end := newLone(t, "tm", settings+"channels: [{id: 7}]")
	end.offer(on(session.Packets, 7, 0), short)
	end.drain()
	for _, want := range []string{"2A8C 0100 1FFE", "2A8C 0201 1FFE"} {
		if end.wait(time.Second); !bytes.HasPrefix(end.transmit(), testenv.Unhex(t, want)) {
			t.Errorf("no idle frame %s", want)
		}
	}
}

type tcVectors struct {
	Key   testenv.Hex `json:"sdls_key"`
	Yamcs []struct {
		Name                string
		VCID                int
		Packet, Frame, CLTU testenv.Hex
	} `json:"made_by_yamcs"`
	Dariol  []struct{ Frame, CLTU testenv.Hex } `json:"from_dariol83_dumpFile_tc_2"`
	SpacePy struct {
		Packet        testenv.Hex
		Frames, CLTUs []testenv.Hex
	} `json:"from_spacepylibrary"`
}

// tmWithCLCW is an idle TM frame of 12 bytes.
func tmWithCLCW(vcid int, flags, next byte) []byte {
	return []byte{0x00, 0x0F, 0, 0, 0x1F, 0xFE, 0, 0, 0x01, byte(vcid << 2), flags, next}
}

const shortTM = "frame_length: 12, coding: {rs_interleave: 0}"

// Yamcs's vectors come in runs of five: Unlock, Set V(R) 200, two frames of type AD and one of BD.
func TestYamcsTCFramesAreReadAndRebuilt(t *testing.T) {
	v := testenv.VectorJSON[tcVectors](t, "tm-tc/tc.json")
	keyFile := securedKeyFile(t, v.Key)
	for run := range slices.Chunk(v.Yamcs, 5) {
		_, variant, _ := strings.Cut(run[0].Name, "; ")
		vcid, subchannel := run[0].VCID, strings.Count(variant, "map 1")
		settings := func(reliable bool, firstIV []byte) string {
			channel := fmt.Sprintf("id: %d, reliable: %v", vcid, reliable)
			if subchannel > 0 {
				channel += ", subchannels: [{id: 1}]"
			}
			if strings.Contains(variant, "SDLS") {
				channel += fmt.Sprintf(", security: {send_key_file: %q, receive_key_file: %q, mask: standard, first_iv: '%x'}", keyFile, keyFile, firstIV)
			}
			return fmt.Sprintf("scid: 171, fecf: %v, coding: {randomize: %v}, channels: [{%s}]",
				!strings.Contains(variant, "no FECF"), strings.Contains(variant, "randomized"), channel)
		}
		ivOf := func(frame []byte) []byte { return append(frame[7+subchannel:], make([]byte, 12)...)[:12] }
		route := on(session.Packets, vcid, subchannel)

		ground := newApart(t, side{"tc", settings(true, ivOf(run[2].Frame)), 0}, side{"tm", shortTM, 0})
		sent := ground.drain()
		ground.receive(tmWithCLCW(vcid, 0, 200-129))
		sent = append(sent, ground.drain()...)
		ground.receive(tmWithCLCW(vcid, 0, 200))
		ground.offer(route, run[2].Packet, run[3].Packet)
		expedited := newLone(t, "tc", settings(false, ivOf(run[4].Frame)), encoding)
		expedited.offer(route, run[4].Packet)
		if sent = slices.Concat(sent, ground.drain(), expedited.drain()); len(sent) != len(run) {
			t.Fatalf("%s: sent %X", variant, sent)
		}

		spacecraft := newApart(t, side{"tm", shortTM, 0}, side{"tc", settings(true, ivOf(run[2].Frame)), 0})
		for i, want := range run {
			if cltu := ground.plan.NewEncoder().AppendLine(nil, sent[i]); !bytes.Equal(sent[i], want.Frame) || !bytes.Equal(cltu, want.CLTU) {
				t.Errorf("%s: built %x in %x, want %x", want.Name, sent[i], cltu, []byte(want.Frame))
			}
			if got := spacecraft.inOrder(decodeLine(spacecraft.plan, want.CLTU)); !bytes.Equal(bytes.Join(got, nil), want.Packet) {
				t.Errorf("%s: read %x; dropped %v", want.Name, got, spacecraft.counters.RX.Dropped)
			}
		}
		if report := spacecraft.transmit()[8:]; !bytes.Equal(report, []byte{0x01, byte(vcid << 2), 3 << 1, 202}) {
			t.Errorf("%s: reports %x", variant, report)
		}
	}
}

func TestOutsideSegmentsAreReadAndRebuilt(t *testing.T) {
	v := testenv.VectorJSON[tcVectors](t, "tm-tc/tc.json").SpacePy
	sender := newLone(t, "tc", "scid: 0x2F6, max_frame_length: 256, coding: {tail: '5555555555555555'}, channels: [{id: 0, subchannels: [{id: 2}]}]", encoding)
	sender.offer(on(session.Packets, 0, 2), v.Packet)
	sent := sender.drain()
	for i, want := range v.Frames {
		if !bytes.Equal(sent[i], want) || !bytes.Equal(sender.plan.NewEncoder().AppendLine(nil, sent[i]), v.CLTUs[i]) {
			t.Errorf("built %x, want %x", sent[i], []byte(want))
		}
	}
	for _, settings := range []string{"", "channels: [{id: 0}]", "channels: [{id: 0, carries: packets, segment_header: true}]"} {
		end := newLone(t, "tc", settings, decoding)
		if got := end.inOrder(decodeLine(end.plan, slices.Concat(v.CLTUs[0], v.CLTUs[1]))); len(got) != 1 || !bytes.Equal(got[0], v.Packet) {
			t.Errorf("with {%s}: read %x; dropped %v", settings, got, end.counters.RX.Dropped)
		}
	}
}

func TestOutsideFramesPassThroughATCChannelUnchanged(t *testing.T) {
	for _, want := range testenv.VectorJSON[tcVectors](t, "tm-tc/tc.json").Dariol {
		end := newLone(t, "tc", "scid: 123, coding: {randomize: true}, channels: [{id: 0, carries: frames}]", atLineLayer)
		end.offer(on(session.Frames, 0, 0), end.inOrder(decodeLine(end.plan, want.CLTU))...)
		if sent := end.drain(); len(sent) != 1 || !bytes.Equal(end.plan.NewEncoder().AppendLine(nil, sent[0]), want.CLTU) {
			t.Errorf("%x became %x", []byte(want.Frame), sent)
		}
	}
}

func TestTCWithoutASegmentHeaderHasOneWholePacketInAFrame(t *testing.T) {
	end := newLone(t, "tc", "max_frame_length: 100", portsOnly)
	end.offer(on(session.Packets, 0, 0), spacePacketOf(1, 10), spacePacketOf(2, 94), spacePacketOf(3, 93))
	end.wait(time.Hour)
	if sent := end.drain(); len(sent) != 2 || len(sent[0]) != 17 || len(sent[1]) != 100 || end.counters.TX.Dropped["too_long"] != 1 {
		t.Errorf("sent %x, dropped %v", sent, end.counters.TX.Dropped)
	}
}

func TestAnyPacketsCrossTMAndTC(t *testing.T) {
	testenv.Property(t, func(r *rapid.T) {
		length := rapid.IntRange(40, 1024).Draw(r, "frame")
		profile, settings := "tc", fmt.Sprintf("max_frame_length: %d, channels: [{id: 63, segment_header: true, carries: packets}]", length)
		route := on(session.Packets, 63, 0)
		if rapid.Bool().Draw(r, "tm") {
			route.Channel = rapid.IntRange(0, 7).Draw(r, "channel")
			profile, settings = "tm", fmt.Sprintf("frame_length: %d, ocf: %v, secondary_header: %d, fecf: crc16, channels: [{id: %d}]",
				length, rapid.Bool().Draw(r, "ocf"), rapid.SampledFrom([]int{0, 2, 9}).Draw(r, "secondary"), route.Channel)
		}
		sender, receiver := newLone(t, profile, settings, encoding), newLone(t, profile, settings, decoding, atLineLayer)
		var sent [][]byte
		var line []byte
		for i, size := range rapid.SliceOfN(rapid.IntRange(packet.MinSpaceBytes, 3000), 1, 20).Draw(r, "sizes") {
			sent = append(sent, spacePacketOf(packet.APID(i), size))
			if sender.offer(route, sent[i]); size%3 > 0 {
				continue
			}
			for _, frame := range sender.drain() {
				line = sender.plan.NewEncoder().AppendLine(line, frame)
			}
		}
		for _, frame := range sender.drain() {
			line = sender.plan.NewEncoder().AppendLine(line, frame)
		}
		if got := receiver.inOrder(decodeLine(receiver.plan, line)); !slices.EqualFunc(got, sent, bytes.Equal) {
			r.Fatalf("%d of %d packets; dropped %v", len(got), len(sent), receiver.counters.RX.Dropped)
		}
	})
}

func TestEndsThatDifferInTheSegmentHeaderAreToldSo(t *testing.T) {
	for _, sent := range []bool{false, true} {
		const settings = "channels: [{id: 0, carries: packets, segment_header: %t}]"
		sender, end := newLone(t, "tc", fmt.Sprintf(settings, sent), encoding), newLone(t, "tc", fmt.Sprintf(settings, !sent), portsOnly)
		sender.offer(packetsRoute, spacePacketOf(1, 50))
		end.receive(sender.drain()...)
		link := end.status()
		if link.RX.Dropped["bad_data_field"] != 1 || !strings.Contains(strings.Join(link.Warnings, ""), fmt.Sprintf("`segment_header: %t`", sent)) {
			t.Errorf("sent with one: %t; dropped %v, warnings %q", sent, link.RX.Dropped, link.Warnings)
		}
	}
}
