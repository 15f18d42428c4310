package demo

import "spacegw/internal/emulator"

func init() {
	scenarios["oisl"] = scenario{
		title: "SDA optical inter-satellite link at 312.5 Mbit/s, fully coded, with ARQ",
		settings: `
rate: 312.5M
oisl:
  arq: {holdoff_frames: 256, max_retx: 5}`,
		channel: emulator.Profile{
			Pass:         emulator.Pass{FarthestMeters: 1500e3, ClosestMeters: 500e3, MetersPerSecond: 7500},
			BitErrorRate: 1e-4, FrameLoss: 0.005, Seed: 1,
		},
		ranges:        true,
		pings:         5,
		transferBytes: 64e6,
	}
}
