package demo

import (
	"maps"
	"slices"
	"time"

	"spacegw/cmd/spacegw/internal/emulator"
)

// scenario is how the demo shows one protocol.
type scenario struct {
	// title names the link in a line, and pathTitle the path, if one was chosen.
	title, pathTitle string
	// settings are the link's keys beyond name, protocol, interface and modem, as
	// YAML at the left margin. SIDE stands for A or B, and ROUND_TRIP for the path's.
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
	// transferBytes should take the link a few seconds. The transfer is cut short after sendingTime.
	transferBytes int64
	sendingTime   time.Duration
	// downward sends it from B to A.
	downward bool
	// onPath is what to choose on the paths of --path, if the protocol suits them.
	onPath *scenario
}

// demoKeys are public, and guard nothing but the demo's own namespaces.
var demoKeys = map[string]string{
	"a.key": "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f",
	"b.key": "202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f",
}

func noisy(kilometers, bitErrorRate, frameLoss float64) emulator.Profile {
	return emulator.Profile{
		Delay: emulator.LightTime(1000 * kilometers), Seed: 1,
		Ways: emulator.BothWays(emulator.Way{BitErrorRate: bitErrorRate, FrameLoss: frameLoss}),
	}
}

// withRepair is for the protocols whose ARQ, if they have one, cannot fill a long path.
func withRepair(name string) *scenario {
	return &scenario{
		title:    name + " link at 10 Mbit/s, with 10% of repair packets in place of ARQ",
		settings: "rate: 10M\nround_trip: ROUND_TRIP\nrepair: {overhead: 10%, span: 1s}",
	}
}

// commandLink has A as the ground, and B as the spacecraft.
func commandLink(title, settings string) scenario {
	const up = "{protocol: tc, rate: 64k, tc: {scid: 171, channels: [{id: 0, carries: ethernet, reliable: true, security: {"
	const down = "{protocol: tm, rate: 2M, tm: {scid: 171, frame_length: 1115, ocf: true, coding: {rs_interleave: 5, randomize: true}}}"
	return scenario{
		title: title, settings: settings, files: demoKeys, pings: 5, transferBytes: 400e3, downward: true,
		sideSettings: [2]string{
			"send: " + up + "send_key_file: a.key}}]}}\nreceive: " + down,
			"receive: " + up + "receive_key_file: a.key}}]}}\nsend: " + down,
		},
	}
}

func tcScenario() scenario {
	const title = "CCSDS TC up at 64 kbit/s with COP-1 and AES-256-GCM, and Reed-Solomon coded TM down at 2 Mbit/s"
	s := commandLink(title, "")
	s.channel = noisy(1000, 1e-4, 0)
	s.channel.Ways[emulator.AToB].FrameLoss = 0.02
	s.onPath = new(commandLink(title+", with 10% of repair packets", "round_trip: ROUND_TRIP\nrepair: {overhead: 10%, span: 1s}"))
	return s
}

// scenarios are keyed by protocol.
var scenarios = map[string]scenario{
	"oisl": {
		title: "SDA optical inter-satellite link at 312.5 Mbit/s, fully coded, with ARQ",
		settings: `
rate: 312.5M
oisl:
  arq: {holdoff_frames: 256, max_retx: 5}`,
		channel: emulator.Profile{
			Pass: emulator.Pass{FarthestMeters: 1500e3, ClosestMeters: 500e3, MetersPerSecond: 7500},
			Ways: emulator.BothWays(emulator.Way{BitErrorRate: 1e-4, FrameLoss: 0.005}), Seed: 1,
		},
		ranges:        true,
		pings:         5,
		transferBytes: 64e6,
		onPath: &scenario{
			title:    "SDA optical link at 10 Mbit/s, fully coded, with ARQ",
			settings: "rate: 10M\noisl: {arq: {max_retx: 3}}",
		},
	},
	"ngslp": {
		title: "NGSLP link at 50 Mbit/s, with Reed-Solomon coding and COP-1",
		settings: `
rate: 50M
ngslp:
  coding: {rs_interleave: 4, randomize: true}
  channels: [{id: 0, reliable: true}]`,
		channel:       noisy(1000, 1e-4, 0.002),
		pings:         5,
		transferBytes: 8e6,
		onPath:        withRepair("NGSLP"),
	},
	"uslp": {
		title:    "CCSDS USLP link at 100 Mbit/s, with COP-1 and AES-256-GCM",
		settings: "rate: 100M",
		sideSettings: [2]string{
			"uslp: {channels: [{id: 0, reliable: true, security: {send_key_file: a.key, receive_key_file: b.key}}]}",
			"uslp: {channels: [{id: 0, reliable: true, security: {send_key_file: b.key, receive_key_file: a.key}}]}",
		},
		files:         demoKeys,
		channel:       noisy(1000, 0, 0.002),
		pings:         5,
		transferBytes: 16e6,
		onPath:        withRepair("CCSDS USLP"),
	},
	"aos": {
		title:         "CCSDS AOS link at 25 Mbit/s, with Reed-Solomon coding and fill frames",
		settings:      "rate: 25M",
		channel:       noisy(824, 1e-4, 0),
		pings:         5,
		transferBytes: 8e6,
		onPath:        withRepair("CCSDS AOS"),
	},
	"tc": tcScenario(),
	"skylink": {
		title: "Skylink on one UHF channel at 9600 bit/s, half duplex, reliable and authenticated",
		settings: `
skylink: {identity: DEMO-SIDE, key_file: demo.key}`,
		files: map[string]string{"demo.key": "000102030405060708090a0b0c0d0e0f"},
		channel: emulator.Profile{
			Delay: emulator.LightTime(1500e3), HalfDuplex: true, Seed: 1,
			Ways: emulator.BothWays(emulator.Way{BitErrorRate: 1e-3, BitsPerSecond: 9600}),
		},
		pings:         3,
		pingPatience:  6 * time.Second,
		transferBytes: 2000,
	},
	"hrdl": {
		title:         "ISS High Rate Data Link: two simplex fibres at 125 Mbaud, with 40 Mbit/s allocated",
		settings:      "hrdl: {allocated_rate: 40M}",
		channel:       noisy(0.3, 1e-8, 0),
		pings:         5,
		transferBytes: 12e6,
	},
}

// Protocols lists what the demo can show.
func Protocols() []string { return slices.Sorted(maps.Keys(scenarios)) }
