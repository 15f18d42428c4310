package setup

import (
	"time"

	"spacegw/hwio"
	"spacegw/internal/config"
)

// readKISS frames a byte stream. A setting that the file leaves out is not sent to the TNC.
func readKISS(s *config.Section, stream hwio.Spec) hwio.Spec {
	const tick = 10 * time.Millisecond
	kiss := hwio.KISS{Stream: stream, Port: uint8(s.Int("port", 0, 0, 15))}
	set := func(key string, command hwio.KISSCommand, value int) {
		if s.Has(key) {
			kiss.Settings = append(kiss.Settings, hwio.KISSSetting{Command: command, Value: uint8(value)})
		}
	}
	setTime := func(key string, command hwio.KISSCommand) {
		set(key, command, int((s.Duration(key, 0, 0, 255*tick)+tick-1)/tick))
	}
	setTime("tx_delay", hwio.KISSTXDelay)
	set("persistence", hwio.KISSPersistence, s.Int("persistence", 0, 0, 255))
	setTime("slot_time", hwio.KISSSlotTime)
	setTime("tx_tail", hwio.KISSTXTail)
	fullDuplex := 0
	if s.Bool("full_duplex", false) {
		fullDuplex = 1
	}
	set("full_duplex", hwio.KISSFullDuplex, fullDuplex)
	return kiss
}
