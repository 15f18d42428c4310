package demo

import "spacegw/internal/emulator"

func init() {
	scenarios["ngslp"] = scenario{
		title: "NGSLP link at 50 Mbit/s, with Reed-Solomon coding and COP-1",
		settings: `
rate: 50M
ngslp:
  coding: {rs_interleave: 4, randomize: true}
  channels: [{id: 0, reliable: true}]`,
		channel:       emulator.Profile{Delay: emulator.LightTime(1000e3), BitErrorRate: 1e-4, FrameLoss: 0.002, Seed: 1},
		pings:         5,
		transferBytes: 8e6,
	}
}
