package schedules

import (
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

func ccsdsLedger(sender, receiver *status.Link) (l ledger) {
	for _, channel := range receiver.DataLink.Channels {
		l.missed += channel.MissingFrames
		l.resets += channel.Resets
	}
	l.cut = sum(receiver.RX.Dropped, "incomplete_packet")
	l.givenUp = sum(sender.TX.Dropped, "unconfirmed", "interrupted")
	return l
}

// ccsdsMode has Ethernet both ways at 100 kbit/s, in frames of about 256 bytes.
func ccsdsMode(name string, end sim.Station, reach time.Duration) mode {
	both := traffic{route: sim.Ethernet, leastBytes: 100, mostBytes: 400, gap: 22 * ms, packetsPerCount: 4, reach: reach, ledger: ccsdsLedger}
	m := mode{
		name: name, a: end, there: both, back: both, delay: 30 * ms, longest: 5 * time.Second, lateness: 400 * ms, recovery: time.Second,
	}
	if reach > 0 {
		m.recovery = 10 * time.Second
	}
	return m
}

var _ = register(
	ccsdsMode("aos", station("aos", 100e3, "frame_length: 256, fecf: crc16", frameLayer), 0),
	ccsdsMode("uslp", station("uslp", 100e3, "max_frame_length: 256, fecf: crc32", frameLayer), 0),
	ccsdsMode("ngslp", station("ngslp", 100e3, "max_frame_length: 256, fecf: crc32", frameLayer), 0),
	ccsdsMode("uslp_cop1", station("uslp", 100e3,
		"max_frame_length: 256, fecf: crc32, channels: [{id: 0, carries: ethernet, reliable: true}]", frameLayer), time.Hour),
)

// commandMode has commands up, in short frames, and telemetry down in frames of 256 bytes.
func commandMode(name, up, upSettings, down string, reach time.Duration) mode {
	const downSettings = "scid: 171, frame_length: 256, fecf: crc16"
	end := func(send, sendSettings string, sendBps float64, receive, receiveSettings string, receiveBps float64) sim.Station {
		s := station(send, sendBps, sendSettings, frameLayer, func(link *session.Link) {
			link.Receive = &session.Direction{Profile: receive, Layer: session.FrameLayer, RateBps: receiveBps}
		})
		s.ReceiveSettings = "{" + receiveSettings + "}"
		return s
	}
	m := ccsdsMode(name, end(up, upSettings, 64e3, down, downSettings, 128e3), reach)
	m.b, m.there.gap, m.back.reach = end(down, downSettings, 128e3, up, upSettings, 64e3), 45*ms, 0
	return m
}

var _ = register(
	commandMode("tc_cop1_tm", "tc", "scid: 171, max_frame_length: 256, channels: [{id: 0, reliable: true}]", "tm", time.Hour),
	commandMode("tc_cop1_aos", "tc", "scid: 171, max_frame_length: 256, channels: [{id: 0, reliable: true}]", "aos", time.Hour),
	commandMode("uslp_cop1_tm", "uslp", "max_frame_length: 256, fecf: crc32, channels: [{id: 0, reliable: true}]", "tm", time.Hour),
	commandMode("uslp_cop1_uslp", "uslp", "max_frame_length: 256, fecf: crc32, channels: [{id: 0, reliable: true}]", "uslp", time.Hour),
	ccsdsMode("ngslp_cop1", station("ngslp", 100e3,
		"frame_length: 256, fecf: crc32, channels: [{id: 0, carries: ethernet, reliable: true}]", frameLayer), time.Hour),
)
