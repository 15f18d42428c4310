package demo

import "spacegw/internal/emulator"

func init() {
	scenarios["aos"] = scenario{
		title:         "CCSDS AOS link at 25 Mbit/s, with Reed-Solomon coding and fill frames",
		settings:      "rate: 25M",
		channel:       emulator.Profile{Delay: emulator.LightTime(824e3), BitErrorRate: 1e-4, Seed: 1},
		pings:         5,
		transferBytes: 8e6,
	}
}
