package demo

import "spacegw/internal/emulator"

func init() {
	scenarios["uslp"] = scenario{
		title:    "CCSDS USLP link at 100 Mbit/s, with COP-1 and AES-256-GCM",
		settings: "rate: 100M",
		sideSettings: [2]string{
			"uslp: {channels: [{id: 0, reliable: true, security: {send_key_file: a.key, receive_key_file: b.key}}]}",
			"uslp: {channels: [{id: 0, reliable: true, security: {send_key_file: b.key, receive_key_file: a.key}}]}",
		},
		// These keys are public, and guard nothing but the demo's own namespaces.
		files: map[string]string{
			"a.key": "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f",
			"b.key": "202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f",
		},
		channel:       emulator.Profile{Delay: emulator.LightTime(1000e3), FrameLoss: 0.002, Seed: 1},
		pings:         5,
		transferBytes: 16e6,
	}
}
