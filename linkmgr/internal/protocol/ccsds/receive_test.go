package ccsds_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"spacegw/encap"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// framesOf returns the frames that carry one small packet on a channel.
func framesOf(t testing.TB, profile, settings string, channel int) [][]byte {
	t.Helper()
	sender := newLone(t, profile, settings, encoding)
	sender.offer(on(session.Packets, channel, 0), spacePacketOf(1, 20))
	return sender.drain()
}

func TestSourceAndDestinationAcceptance(t *testing.T) {
	for _, c := range []struct {
		sender, receiver string
		refusal          string // part of the message, if the frame is refused
	}{
		{"scid: 7", "", ""},
		{"destination_scid: 7", "", ""},
		{"scid: 7", "scid: 7", ""},
		{"scid: 7", "destination_scid: 7", ""},
		{"scid: 7", "scid: 8", "from spacecraft 7"},
		{"scid: 7", "scid: 8, accept_scids: [5-7]", ""},
		{"scid: 8, destination_scid: 7", "scid: 7", ""},
		{"destination_scid: 7", "scid: 8, accept_scids: [7]", "for spacecraft 7"},
		{"destination_scid: 7", "destination_scid: 7", "for spacecraft 7"},
	} {
		for _, profile := range []string{"ngslp", "uslp"} {
			end := newLone(t, profile, c.receiver)
			end.receive(framesOf(t, profile, c.sender, 0)...)
			state, accepted := end.session.State(sim.Start), c.refusal == ""
			if state.Up != accepted || (end.counters.RX.Packets == 1) != accepted || !strings.Contains(state.Message, c.refusal) {
				t.Errorf("%s, %+v: %+v with %d packets", profile, c, state, end.counters.RX.Packets)
			}
		}
	}
}

func TestASisterSatelliteIsNamed(t *testing.T) {
	frames := framesOf(t, "jpss3", "", 0)
	live, recording := newLone(t, "jpss2", ""), newLone(t, "jpss2", "", decoding)
	live.receive(frames...)
	recording.receive(frames...)
	if state := live.session.State(sim.Start); state.Up || !strings.Contains(state.Message, "jpss3") {
		t.Errorf("live: %+v", state)
	}
	if s := recording.status(); s.RX.Packets != 1 || len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], "jpss3") {
		t.Errorf("recording: %d packets, %q", s.RX.Packets, s.Warnings)
	}
}

func TestOnlyConfiguredChannelsDeliverAndOnlyTheirCargo(t *testing.T) {
	for receiver, drop := range map[string]string{
		"":                    "",
		"channels: [{id: 4}]": "",
		"channels: [{id: 5}]": "unknown_channel",
		"channels: [{id: 4, subchannels: [{id: 1}]}]": "unknown_subchannel",
		"channels: [{id: 4, protocol_id: cfdp}]":      "unexpected_cargo",
	} {
		end := newLone(t, "uslp", receiver)
		end.receive(framesOf(t, "uslp", "channels: [{id: 4}]", 4)...)
		if rx := end.counters.RX; (rx.Packets == 1) != (drop == "") || drop != "" && rx.Dropped[drop] != 1 {
			t.Errorf("%q: %+v", receiver, rx)
		}
	}
}

func TestAMalformedPacketIsNotSent(t *testing.T) {
	end := newLone(t, "uslp", "", encoding)
	good := spacePacketOf(1, 20)
	end.offer(on(session.Packets, 0, 0), good[:19], good)
	if frames := end.drain(); len(frames) != 1 || len(frames[0]) != 34 || end.counters.TX.Dropped["bad_packet"] != 1 {
		t.Errorf("sent %X, dropped %v", frames, end.counters.TX.Dropped)
	}
}

func TestReadyMadeFrames(t *testing.T) {
	for _, profile := range []string{"aos", "ngslp", "uslp"} {
		const common = "fecf: crc16, "
		const settings = common + "scid: 1, master_channels: [9], channels: [{id: 5, carries: frames}]"
		guest := framesOf(t, profile, common+"scid: 77, channels: [{id: 5}]", 5)[0]
		adopted := framesOf(t, profile, common+"scid: 1, channels: [{id: 5}]", 5)[0]
		other := framesOf(t, profile, common+"scid: 9", 0)[0]
		damaged := slices.Concat(other[:len(other)-1], []byte{^other[len(other)-1]})
		channel, master := on(session.Frames, 5, 0), on(session.Frames, 63, 0)

		sender, receiver := newLone(t, profile, settings, encoding), newLone(t, profile, settings)
		sender.offer(channel, other, guest[:len(guest)-1], guest)
		sender.offer(master, guest, damaged, other)
		receiver.receive(sender.drain()...)
		for route, want := range map[session.Route][]byte{channel: adopted, master: other} {
			if got := receiver.delivered[route]; len(got) != 1 || !bytes.Equal(got[0], want) {
				t.Errorf("%s: %v brought %X, want %X", profile, route, got, want)
			}
		}
		if unfit := sender.counters.TX.Dropped["unfit_frame"]; unfit != 4 {
			t.Errorf("%s: %d unfit frames, want 4", profile, unfit)
		}
	}
}

func TestRelayGoesBySpacecraftAndFlagAndThinsFill(t *testing.T) {
	const fixed = "frame_length: 100, "
	hub := newLone(t, "uslp", fixed+"scid: 1, relay: [{scid: 7, link: rover, as: destination}]")
	toRover := framesOf(t, "uslp", fixed+"destination_scid: 7", 0)[0]
	hub.receive(toRover, framesOf(t, "uslp", fixed+"scid: 7", 0)[0])
	earth := newLone(t, "uslp", fixed+"destination_scid: 7", func(link *session.Link) { link.RateBps = 1e6 })
	for range 50 {
		hub.receive(earth.session.Transmit(sim.Start, nil, true))
	}
	got := hub.delivered[on(session.Relay, 7, 0)]
	if len(got) != 2 || !bytes.Equal(got[0], toRover) || hub.counters.RX.Dropped["wrong_spacecraft"] != 1 {
		t.Errorf("relayed %d frames, dropped %v", len(got), hub.counters.RX.Dropped)
	}
	if to := hub.plan.Shape().RelayTo; to[7] != "rover" {
		t.Errorf("relays to %v", to)
	}
}

func TestStateForStrangersIsBounded(t *testing.T) {
	end := newLone(t, "uslp", "")
	for scid := range 1000 {
		end.receive(framesOf(t, "uslp", fmt.Sprint("scid: ", scid), 0)...)
	}
	if s := end.status(); len(s.DataLink.Channels) != 256 || s.RX.Packets != 1000 {
		t.Errorf("%d channels kept, %d packets", len(s.DataLink.Channels), s.RX.Packets)
	}
}

func TestRandomBytesDeliverNothing(t *testing.T) {
	for profile, frameBytes := range map[string]int{"aos": 892, "jpss2": 1115, "ngslp": 0, "uslp": 0} {
		noise := make([]byte, 4<<20)
		_, _ = rand.NewChaCha8([32]byte{1}).Read(noise) // it cannot fail
		settings := ""
		if profile == "aos" { // at the frame layer it trusts the modem's code, and takes any spacecraft
			settings = "scid: 42"
		}
		frames := newLone(t, profile, settings, withTAP)
		line := newLone(t, profile, "", withTAP, func(link *session.Link) { link.Layer = session.LineLayer })
		for at := range 20000 {
			frames.receive(noise[at*100:][:max(frameBytes, at%300)])
		}
		for at := 0; at < len(noise); at += 5000 {
			copy(noise[at:], []byte{0x1A, 0xCF, 0xFC, 0x1D})
		}
		line.plan.NewDecoder().Decode(noise, func(frame encap.Frame) { line.receive(frame.Data) })
		if len(frames.delivered) > 0 || line.counters.RX.Frames > 0 {
			t.Errorf("%s: delivered %X, and found %d frames on the line", profile, frames.delivered, line.counters.RX.Frames)
		}
	}
}

// fuzzedLinks have no FECF, so that the fuzzer gets past it.
var fuzzedLinks = []struct{ profile, settings string }{
	{"aos", "frame_length: 40, fhec: true, ocf: true, insert_zone: 2, insert_service: true, channels: [{id: 0}, {id: 1, carries: octets}]"},
	{"aos", "frame_length: 24"},
	{"ngslp", "max_frame_length: 60"},
	{"ngslp", "frame_length: 60, insert_service: true, channels: [{id: 0, reliable: true, cop1: {start_locked: false}, insert_service: true}, " +
		"{id: 1, subchannels: [{id: 0}, {id: 1, carries: messages}]}, {id: 2, carries: frames}]"},
	{"uslp", "max_frame_length: 30"},
	{"uslp", "frame_length: 40, insert_zone: 3, master_channels: [1], relay: [{scid: 2, link: other}]"},
	{"uslp", "channels: [{id: 0, reliable: true}, {id: 1, truncated_length: 8, carries: messages}, {id: 2, carries: frames}]"},
	{"tm", "frame_length: 30"},
	{"tm", "frame_length: 40, ocf: true, secondary_header: 3, channels: [{id: 0}, {id: 1, carries: octets}, {id: 2, carries: frames}]"},
	{"tc", "max_frame_length: 30"},
	{"tc", "max_frame_length: 30, channels: [{id: 0, subchannels: [{id: 0}]}, {id: 1, carries: messages}, {id: 2, carries: frames}]"},
}

// FuzzReceive takes frames behind a length byte each, from the line and from a port.
func FuzzReceive(f *testing.F) {
	for i, link := range fuzzedLinks {
		sender := newLone(f, link.profile, "fecf: none, "+link.settings, encoding)
		sender.offer(on(session.Packets, 0, 0), spacePacketOf(1, 70), spacePacketOf(2, 8))
		sender.offer(on(session.Messages, 1, 0), []byte("abc"))
		var input []byte
		for _, frame := range append(sender.drain(), newLone(f, link.profile, "fecf: none, "+link.settings).drain()...) {
			input = append(append(input, byte(len(frame))), frame...)
		}
		f.Add(uint8(i), true, input)
		f.Add(uint8(i), false, input)
	}
	f.Fuzz(func(t *testing.T, which uint8, live bool, input []byte) {
		link := fuzzedLinks[int(which)%len(fuzzedLinks)]
		end := newLone(t, link.profile, "fecf: none, "+link.settings, func(l *session.Link) {
			if !live {
				decoding(l)
			}
		})
		total := len(input)
		for len(input) > 0 {
			frame := input[1:min(len(input), 1+int(input[0]))]
			input = input[1+len(frame):]
			before := bytes.Clone(frame)
			end.receive(frame)
			end.plan.Describe(frame)
			if len(frame) > 0 {
				end.offer(on(session.Frames, 2, 0), frame)
			}
			if end.drain(); !bytes.Equal(frame, before) {
				t.Fatalf("the frame %X was changed", before)
			}
		}
		end.session.(session.Finisher).Finish(sim.Start)
		if delivered := end.status().RX.Bytes; delivered > 2*uint64(total) {
			t.Fatalf("%d bytes came out of %d", delivered, total)
		}
	})
}
