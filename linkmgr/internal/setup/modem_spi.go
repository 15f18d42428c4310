package setup

import (
	"strings"
	"time"

	"spacegw/hwio"
	"spacegw/internal/config"
)

func readSPI(s *config.Section) hwio.Spec {
	const minHz, maxHz, maxTransferBytes = 1e3, 1e9, 1 << 20
	s.Require("device", "the device's path, such as /dev/spidev0.0")
	return hwio.SPI{
		Device: s.Path("device", ""),
		SpeedHz: int(config.Value(s, "speed", 1e6, func(text string) (float64, error) {
			return config.ParseRateWithin(strings.TrimSuffix(strings.ToLower(text), "hz"), minHz, maxHz)
		})),
		Mode:             s.Int("mode", 0, 0, 3),
		Fill:             byte(s.Int("fill", 0, 0, 255)),
		MaxTransferBytes: s.Int("max_transfer", 0, 1, maxTransferBytes),
		Poll:             s.Duration("poll", 0, 10*time.Microsecond, time.Second),
		Ready:            readReadyLine(s.Section("ready")),
	}
}

func readReadyLine(s *config.Section) hwio.GPIOLine {
	if s.Present() {
		s.Require("chip", "the GPIO chip's path, such as /dev/gpiochip0")
		s.Require("line", "the line's number on that chip")
	}
	return hwio.GPIOLine{Chip: s.Path("chip", ""), Offset: s.Int("line", 0, 0, 65535), ActiveLow: s.Bool("active_low", false)}
}

// fillForKISS makes a bus idle with FENDs. Any other byte would be taken for a frame.
func fillForKISS(s *config.Section, bus hwio.SPI) hwio.SPI {
	if s.Has("fill") && bus.Fill != hwio.KISSFrameEnd {
		s.Errorf("fill", "must be 0xC0 with `layer: frame`, where the bus carries KISS; remove it")
	}
	bus.Fill = hwio.KISSFrameEnd
	return bus
}
