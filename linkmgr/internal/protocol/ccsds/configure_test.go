package ccsds_test

import (
	"fmt"
	"strings"
	"testing"

	"spacegw/linkmgr/internal/session"
)

func TestWrongSettingsAreNamedWithARemedy(t *testing.T) {
	for _, c := range []struct{ profile, settings, want string }{
		{"aos", "frame_length: 0", "give 7 to 65536"},
		{"aos", "fecf: crc32", "none or crc16"},
		{"aos", "insert_zone: 2000", "no room for data"},
		{"aos", "channels: [{reliable: true}]", "use the protocol uslp, ngslp or tc"},
		{"aos", "channels: [{carries: messages}]", "protocol_id"},
		{"aos", "frame_length: 4000, coding: {rs_interleave: 0}, channels: [{carries: octets}]", "too long for the octets"},
		{"uslp", "frame_length: 16", "give at least 17"},
		{"uslp", "frame_length: 100, max_frame_length: 200", "variable length"},
		{"uslp", "insert_zone: 4", "give a frame_length"},
		{"uslp", "insert_service: true", "give an insert_zone"},
		{"uslp", "channels: [{id: 1}, {id: 1}]", "given twice"},
		{"uslp", "channels: [{id: 63}]", "62"},
		{"uslp", "channels: [{subchannels: [{id: 16}]}]", "15"},
		{"uslp", "channels: [{subchannels: [{id: 1}, {id: 1}]}]", "given twice"},
		{"uslp", "channels: [{subchannels: [{carries: frames}]}]", "whole channel"},
		{"uslp", "channels: [{carries: [packets, octets]}]", "can share a channel"},
		{"uslp", "channels: [{carries: frames, reliable: true}]", "sent as they are"},
		{"uslp", "channels: [{reliable: true, count_length: 2}]", "modulo 256"},
		{"uslp", "channels: [{reliable: true, truncated_length: 8}]", "no count"},
		{"uslp", "channels: [{cop1: {window: 5}}]", "reliable: true"},
		{"uslp", "channels: [{protocol_id: 6}]", "6/0 to 6/15"},
		{"uslp", "channels: [{carries: packets, dscp: [46]}]", "carries none"},
		{"uslp", "channels: [{id: 1, apids: [5-9]}, {id: 2, apids: [9]}]", "APID 9 is steered twice"},
		{"uslp", "frame_length: 100, channels: [{streaming: false}]", "need a pointer"},
		{"uslp", "ocf: false, channels: [{reliable: true}]", "reports"},
		{"uslp", "scid: 3, master_channels: [3]", "own scid"},
		{"uslp", "relay: [{scid: 3}]", "link: is missing"},
		{"ngslp", "scid: 8192", "8191"},
		{"ngslp", "channels: [{reliable: true}, {id: 62}]", "commands"},
	} {
		if _, err := configured(c.profile, c.settings); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s {%s}: %v; want %q", c.profile, c.settings, err, c.want)
		}
	}
}

func TestChannelsMustFitTheLink(t *testing.T) {
	sendOnly := func(link *session.Link) { link.Receives = false }
	for settings, want := range map[string]string{
		"channels: [{carries: packets}]": "none carries the interface's traffic",
		"channels: [{dscp: [46]}]":       "add one without",
		"channels: [{reliable: true}]":   "needs both directions",
	} {
		if _, err := configured("uslp", settings, withTAP, sendOnly); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("{%s}: %v; want %q", settings, err, want)
		}
	}
}

func TestCheckShowsGoodputAndTheWindowsCeiling(t *testing.T) {
	for _, c := range []struct {
		profile, settings string
		rateBps           float64
		want              string
	}{
		{"jpss2", "", 25e6, "21.384 Mbit/s"}, // 1094 of 1279 bytes
		{"jpss2", "", 25e6, "14.5%: 1094 payload bytes in 1279"},
		// 100 frames of 1517 - 8 - 3 - 4 - 2 bytes.
		{"uslp", "frame_length: 1517, channels: [{reliable: true, cop1: {window: 100}}]", 0, "2 Mbit/s at 600ms"},
	} {
		plan, err := configured(c.profile, c.settings, func(link *session.Link) { link.RateBps = c.rateBps })
		if err != nil {
			t.Fatal(err)
		}
		if text := fmt.Sprint(plan.Explain()); !strings.Contains(text, c.want) {
			t.Errorf("%s lacks %q", text, c.want)
		}
	}
}

func TestTheConvolutionalCodeDoublesOnlyADefaultRate(t *testing.T) {
	for byDefault, want := range map[bool]float64{true: 50e6, false: 25e6} {
		end := newLone(t, "jpss2", "coding: {convolutional: true}", func(link *session.Link) { link.RateBps, link.DefaultRate = 25e6, byDefault })
		if got := end.plan.Shape().RateBps; got != want {
			t.Errorf("a rate of %v, want %v", got, want)
		}
	}
}

func TestVariableFramesUseUpTheirCodeBlocks(t *testing.T) {
	end := newLone(t, "uslp", "coding: {rs_interleave: 4}")
	end.offer(on(session.Packets, 0, 0), spacePacketOf(1, 5000))
	if frame := end.transmit(); len(frame) != 3*892 {
		t.Errorf("a frame of %d bytes", len(frame))
	}
}

func TestVariableFramesFitTheModem(t *testing.T) {
	end := newLone(t, "uslp", "", func(link *session.Link) { link.Modem.MaxFrameBytes = 1400 })
	end.offer(on(session.Packets, 0, 0), spacePacketOf(1, 5000))
	if frame, most := end.transmit(), end.plan.Shape().MaxFrameBytes; len(frame) != 1400 || most != 1400 {
		t.Errorf("a frame of %d bytes, and at most %d", len(frame), most)
	}
}
