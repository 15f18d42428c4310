package demo

import (
	"time"

	"spacegw/internal/emulator"
)

func init() {
	scenarios["hrdl"] = scenario{
		title:         "ISS High Rate Data Link: two simplex fibres at 125 Mbaud, with 40 Mbit/s allocated",
		settings:      "hrdl: {allocated_rate: 40M}",
		channel:       emulator.Profile{Delay: time.Microsecond, BitErrorRate: 1e-8, Seed: 1},
		pings:         5,
		transferBytes: 12e6,
	}
}
