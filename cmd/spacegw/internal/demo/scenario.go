package demo

import (
	"maps"
	"slices"
	"time"

	"spacegw/cmd/spacegw/internal/emulator"
)

// scenario is how the demo shows one protocol.
type scenario struct {
	// title names the link in a line.
	title string
	// settings are the link's keys beyond name, protocol, interface and modem, as
	// YAML at the left margin. SIDE stands for A or B.
	settings string
	// sideSettings are further keys of A's link and of B's, written like settings.
	sideSettings [2]string
	// files are written beside both configurations, so a key can give just their name.
	files   map[string]string
	channel emulator.Profile
	// ranges makes the emulator a modem with exact timestamps, and shows the range.
	ranges bool
	pings  int
	// pingPatience is how long a ping may take, where that is more than two seconds.
	pingPatience time.Duration
	// transferBytes should take the link a few seconds.
	transferBytes int64
}

// scenarios are keyed by protocol. Their keys are public, and guard nothing but the demo's own namespaces.
var scenarios = map[string]scenario{
	"oisl": {
		title: "SDA optical inter-satellite link at 312.5 Mbit/s, fully coded, with ARQ",
		settings: `
rate: 312.5M
oisl:
  arq: {holdoff_frames: 256, max_retx: 5}`,
		channel: emulator.Profile{
			Ways: emulator.BothWays(emulator.Way{BitErrorRate: 1e-4, FrameLoss: 0.005}), Pass: emulator.Pass{FarthestMeters: 1500e3, ClosestMeters: 500e3, MetersPerSecond: 7500},
			Seed: 1,
		},
		ranges:        true,
		pings:         5,
		transferBytes: 64e6,
	},
	"ngslp": {
		title: "NGSLP link at 50 Mbit/s, with Reed-Solomon coding and COP-1",
		settings: `
rate: 50M
ngslp:
  coding: {rs_interleave: 4, randomize: true}
  channels: [{id: 0, reliable: true}]`,
		channel:       emulator.Profile{Ways: emulator.BothWays(emulator.Way{BitErrorRate: 1e-4, FrameLoss: 0.002}), Delay: emulator.LightTime(1000e3), Seed: 1},
		pings:         5,
		transferBytes: 8e6,
	},
	"uslp": {
		title:    "CCSDS USLP link at 100 Mbit/s, with COP-1 and AES-256-GCM",
		settings: "rate: 100M",
		sideSettings: [2]string{
			"uslp: {channels: [{id: 0, reliable: true, security: {send_key_file: a.key, receive_key_file: b.key}}]}",
			"uslp: {channels: [{id: 0, reliable: true, security: {send_key_file: b.key, receive_key_file: a.key}}]}",
		},
		files: map[string]string{
			"a.key": "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f",
			"b.key": "202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f",
		},
		channel:       emulator.Profile{Ways: emulator.BothWays(emulator.Way{FrameLoss: 0.002}), Delay: emulator.LightTime(1000e3), Seed: 1},
		pings:         5,
		transferBytes: 16e6,
	},
	"aos": {
		title:         "CCSDS AOS link at 25 Mbit/s, with Reed-Solomon coding and fill frames",
		settings:      "rate: 25M",
		channel:       emulator.Profile{Ways: emulator.BothWays(emulator.Way{BitErrorRate: 1e-4}), Delay: emulator.LightTime(824e3), Seed: 1},
		pings:         5,
		transferBytes: 8e6,
	},
	"skylink": {
		title: "Skylink on one UHF channel at 9600 bit/s, half duplex, reliable and authenticated",
		settings: `
skylink: {identity: DEMO-SIDE, key_file: demo.key}`,
		files: map[string]string{"demo.key": "000102030405060708090a0b0c0d0e0f"},
		channel: emulator.Profile{
			Ways: emulator.BothWays(emulator.Way{BitErrorRate: 1e-3, BitsPerSecond: 9600}), Delay: emulator.LightTime(1500e3), HalfDuplex: true, Seed: 1,
		},
		pings:         3,
		pingPatience:  6 * time.Second,
		transferBytes: 2000,
	},
	"hrdl": {
		title:         "ISS High Rate Data Link: two simplex fibres at 125 Mbaud, with 40 Mbit/s allocated",
		settings:      "hrdl: {allocated_rate: 40M}",
		channel:       emulator.Profile{Ways: emulator.BothWays(emulator.Way{BitErrorRate: 1e-8}), Delay: time.Microsecond, Seed: 1},
		pings:         5,
		transferBytes: 12e6,
	},
}

// Protocols lists what the demo can show.
func Protocols() []string { return slices.Sorted(maps.Keys(scenarios)) }
