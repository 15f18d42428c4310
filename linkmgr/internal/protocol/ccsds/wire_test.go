package ccsds_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/session"
)

// The frames here were worked out from the field tables of the NGSLP draft, of USLP and of AOS.
func TestFramesOnTheWire(t *testing.T) {
	type offer struct {
		route session.Route
		hex   string
	}
	const small = "0005 C000 0001 0505" // a space packet of eight bytes
	messages, octets, packets := on(session.Messages, 1, 0), on(session.Octets, 1, 0), on(session.Packets, 1, 0)
	for _, c := range []struct {
		name, profile, settings string
		offers                  []offer
		frames                  []string
	}{
		{
			"NGSLP emergency command", "ngslp", "scid: 42, destination_scid: 42, scid_use: 3, channels: [{id: 1, carries: messages, count_length: 0}]",
			[]offer{{messages, "A5"}}, []string{"D0 0006 07 0150 A5"},
		},
		{
			"NGSLP fixed length of seven", "ngslp", "frame_length: 7, channels: [{id: 1, carries: messages, count_length: 0, streaming: false}]",
			[]offer{{messages, "A5"}}, []string{"C0 0006 04 0000 A5"},
		},
		{
			"NGSLP whole packets, longest count", "ngslp", "channels: [{id: 1, count_length: 7}]",
			[]offer{{packets, small}, {packets, small}}, []string{"C0 001C 04 0007 00000000000000" + small + small},
		},
		{
			"NGSLP streams only what is too long", "ngslp", "max_frame_length: 14, channels: [{id: 1, count_length: 1}]",
			[]offer{{packets, small}}, []string{"C4 000D 04 0001 00 0000 0005C00000", "C4 000B 04 0001 01 FFFF 010505"},
		},
		{
			"NGSLP sub-channel of octets", "ngslp", "frame_length: 14, channels: [{id: 1, count_length: 0, subchannels: [{id: 63, carries: octets}]}]",
			[]offer{{on(session.Octets, 1, 63), "0102030405"}},
			[]string{"CC 000D 04 0000 BF00 0004 01020304", "CC 000D 04 0000 BF01 0001 05000000"},
		},
		{
			"NGSLP both insert zones", "ngslp", "insert_service: true, channels: [{id: 1, count_length: 0, insert_service: true, ocf: true}]",
			[]offer{{packets, small}, {on(session.Insert, 63, 0), "AABB"}, {on(session.Insert, 1, 0), "CC"}},
			[]string{"C3 0016 04 0000 02AABB 01CC" + small + "00000000"},
		},
		{
			"NGSLP insert in an idle frame", "ngslp", "insert_service: true",
			[]offer{{on(session.Insert, 63, 0), "AABB"}}, []string{"C2 0008 FC 0000 02AABB"},
		},
		{
			"NGSLP insert without a message beside it", "ngslp",
			"frame_length: 16, channels: [{id: 1, count_length: 0, carries: messages, streaming: false, insert_service: true}]",
			[]offer{{on(session.Insert, 1, 0), "CC"}}, []string{"C5 000F 04 0000 01CC 0000 000000000000"},
		},
		{
			"USLP rule 0", "uslp", "scid: 0x1234, frame_length: 16, channels: [{id: 1, count_length: 1}]",
			[]offer{{packets, small}}, []string{"C1234020 000F 81 00 000000 0005C00000", "C1234020 000F 81 01 000003 010505 E102"},
		},
		{
			"USLP rules 1 and 2", "uslp", "frame_length: 13, channels: [{id: 1, count_length: 0, carries: messages}]",
			[]offer{{messages, "01020304"}}, []string{"C0000020 000C 80 25FFFF 010203", "C0000020 000C 80 450000 040000"},
		},
		{
			"USLP rule 3 on a MAP", "uslp", "channels: [{id: 1, count_length: 0, subchannels: [{id: 15, carries: octets}]}]",
			[]offer{{on(session.Octets, 1, 15), "0102"}}, []string{"C000003E 0009 80 64 0102"},
		},
		{
			"USLP rules 4 to 7", "uslp", "max_frame_length: 10, channels: [{id: 1, count_length: 0, carries: messages}]",
			[]offer{{messages, "0102030405"}, {messages, "06"}},
			[]string{"C0000020 0009 80 85 0102", "C0000020 0009 80 A5 0304", "C0000020 0008 80 C5 05", "C0000020 0008 80 E5 06"},
		},
		{
			"USLP truncated, where the length fits", "uslp", "channels: [{id: 1, count_length: 0, carries: messages, truncated_length: 7}]",
			[]offer{{messages, "0102"}, {messages, "03"}}, []string{"C0000021 E5 0102", "C0000020 0008 80 E5 03"},
		},
		{
			"USLP insert zone in an idle frame", "uslp", "frame_length: 17, insert_zone: 2, insert_service: true",
			[]offer{{on(session.Insert, 63, 0), "AABB"}}, []string{"C00007E0 0010 80 AABB 3F0004 FFFFFFFF6D"},
		},
		{
			"LTP in an encapsulation packet", "uslp", "channels: [{id: 1, count_length: 0, protocol_id: ltp}]",
			[]offer{{messages, "0102"}}, []string{"C0000020 000B 80 E0 E504 0102"},
		},
		{
			"an extended protocol ID", "uslp", "channels: [{id: 1, count_length: 0, protocol_id: 6/9}]",
			[]offer{{messages, "0102"}}, []string{"C0000020 000D 80 E0 FA090006 0102"},
		},
		{
			"AOS idle space packet", "aos", "scid: 0xAB, frame_length: 24, channels: [{id: 1}]",
			[]offer{{packets, small}}, []string{"6AC1 000000 40 0000" + small + "07FFC0000001 0000"},
		},
		{
			"AOS B_PDU", "aos", "frame_length: 12, channels: [{id: 1, carries: octets}]",
			[]offer{{octets, "0102030405"}}, []string{"4001 000000 40 3FFF 01020304", "4001 000001 40 0007 05000000"},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			settings := "fecf: none, " + c.settings
			sender, receiver := newLone(t, c.profile, settings, encoding), newLone(t, c.profile, settings, decoding)
			want := map[session.Route][]byte{}
			for _, o := range c.offers {
				sender.offer(o.route, testenv.Unhex(t, o.hex))
				want[o.route] = append(want[o.route], testenv.Unhex(t, o.hex)...)
			}
			var frames [][]byte
			for _, frame := range c.frames {
				frames = append(frames, testenv.Unhex(t, frame))
			}
			if sent := sender.drain(); !slices.EqualFunc(sent, frames, bytes.Equal) {
				t.Errorf("sent %X\nwant %X", sent, frames)
			}
			receiver.receive(frames...)
			for route, data := range want {
				if got := receiver.delivered[route]; !bytes.Equal(slices.Concat(got...), data) {
					t.Errorf("%v delivered %X, want %X", route, got, data)
				}
			}
			if dropped := receiver.counters.RX.Dropped; dropped.Total() > 0 {
				t.Errorf("dropped %v", dropped)
			}
		})
	}
}

func TestCommandsOnTheWire(t *testing.T) {
	// An Unlock for channel 5, with the report of a FARM that is locked out.
	for profile, want := range map[string]string{
		"uslp":  "C00000A0 000C C8 E1 00 01142000",
		"ngslp": "C0 000B F8 0000 05 00 01142000",
	} {
		end := newLone(t, profile, "fecf: none, channels: [{id: 5, reliable: true}]")
		end.transmit() // an idle frame
		if got := end.transmit(); !bytes.Equal(got, testenv.Unhex(t, want)) {
			t.Errorf("%s starts with %X, want %s", profile, got, want)
		}
	}
}

func TestDescribeNamesTheFields(t *testing.T) {
	for _, c := range []struct {
		profile, settings, frame string
		want                     map[string]string
	}{
		{"ngslp", "ocf: true", "DF 0015 07 0151 09 02AABB 01CC 4307 0000 0102 0A0B0C0D", map[string]string{
			"scid": "42", "vcid": "1", "count": "9", "destination": "true", "scid_use": "3", "subchannel": "3",
			"subchannel_count": "7", "pointer": "0", "insert_zone": "aabb", "vc_insert_zone": "cc", "ocf": "0a0b0c0d",
		}},
		{"uslp", "", "C123403E 000B 81 07 250000 AA", map[string]string{
			"scid": "4660", "vcid": "1", "map": "15", "count": "7", "bypass": "true", "rule": "1", "upid": "5", "pointer": "0",
		}},
		{"aos", "frame_length: 12", "6AC1 000002 C1 0003 00000000", map[string]string{
			"scid": "171", "vcid": "1", "count": "16777218", "replay": "true", "first_header": "3",
		}},
	} {
		got := map[string]string{}
		for _, field := range newLone(t, c.profile, "fecf: none, "+c.settings, decoding).plan.Describe(testenv.Unhex(t, c.frame)) {
			got[field.Name] = fmt.Sprint(field.Value)
		}
		for name, value := range c.want {
			if got[name] != value {
				t.Errorf("%s: %s is %q, want %q", c.profile, name, got[name], value)
			}
		}
	}
}

func TestFramesOfOtherImplementationsDecode(t *testing.T) {
	vectors := testenv.VectorJSON[struct {
		Frames []struct {
			Name, FECF string
			Hex        testenv.Hex
			Fields     struct {
				SCID, VCID, Rule int
				InsertZone       testenv.Hex `json:"insert_zone"`
			}
		}
	}](t, "ccsds/uslp.json")
	for _, v := range vectors.Frames {
		end := newLone(t, "uslp", fmt.Sprintf("fecf: %s, insert_zone: %d", v.FECF, len(v.Fields.InsertZone)), decoding)
		end.receive(v.Hex)
		fields := fmt.Sprint(end.plan.Describe(v.Hex))
		if end.counters.RX.Frames != 1 || !strings.Contains(fields, fmt.Sprintf("{scid %d} {vcid %d}", v.Fields.SCID, v.Fields.VCID)) ||
			v.Fields.VCID != 63 && !strings.Contains(fields, fmt.Sprintf("{rule %d}", v.Fields.Rule)) {
			t.Errorf("%s: %s, dropped %v", v.Name, fields, end.counters.RX.Dropped)
		}
	}
	if len(vectors.Frames) == 0 {
		t.Error("no vectors")
	}
}
