package setup

import (
	"time"

	"spacegw/hwio"
	"spacegw/internal/config"
)

func readSerial(s *config.Section) hwio.Spec {
	const minBaud, maxBaud = 50, 100_000_000
	s.Require("device", "the port's path, such as /dev/ttyUSB0")
	port := hwio.Serial{
		Device: s.Path("device", ""),
		Baud:   int(s.Rate("baud", 115200, minBaud, maxBaud) + 0.5),
		RTSCTS: config.Choice(s, "flow", "none", "none", "rtscts") == "rtscts",
		RS485:  readRS485(s.Section("rs485")),
	}
	if port.RTSCTS && port.RS485.Enabled {
		s.Errorf("flow", "needs RTS, which rs485 uses to switch direction; remove one of them")
	}
	return port
}

func readRS485(s *config.Section) hwio.RS485 {
	const longestDelay = 100 * time.Millisecond // the kernel's limit
	return hwio.RS485{
		Enabled:     s.Present(),
		RTSLow:      config.Choice(s, "rts", "high", "high", "low") == "low",
		DelayBefore: s.Duration("delay_before", 0, 0, longestDelay),
		DelayAfter:  s.Duration("delay_after", 0, 0, longestDelay),
	}
}
