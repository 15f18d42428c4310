package setup

import (
	"time"

	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/link"
)

// readPushToTalk wraps a modem that has a ptt section. port is the modem without its framing.
func readPushToTalk(modem *config.Section, port, framed hwio.Spec) hwio.Spec {
	const usual, longest = 50 * time.Millisecond, 5 * time.Second
	s := modem.Section("ptt")
	ptt := hwio.PushToTalk{
		Modem:    framed,
		Device:   s.Path("device", ""),
		DTR:      config.Choice(s, "line", "rts", "rts", "dtr") == "dtr",
		Inverted: s.Bool("inverted", false),
		Lead:     s.Duration("lead", usual, 0, longest),
		Tail:     s.Duration("tail", usual, 0, longest),
	}
	if !s.Present() {
		return framed
	}
	serial, isSerial := port.(hwio.Serial)
	if isSerial && ptt.Device == serial.Device {
		ptt.Device = ""
	}
	switch {
	case ptt.Device != "":
	case !isSerial:
		s.Require("device", "the serial port whose RTS or DTR keys the transmitter")
	case !ptt.DTR && (serial.RTSCTS || serial.RS485.Enabled):
		s.Errorf("line", "is RTS, which flow control or rs485 uses; choose dtr, or another device")
	}
	return ptt
}

// timePushToTalk tells push-to-talk the link's rate, once that is settled.
func timePushToTalk(c *link.Config) {
	for i, modem := range c.Modems {
		if ptt, ok := modem.Spec.(hwio.PushToTalk); ok {
			ptt.BitsPerSecond = c.RateBps
			c.Modems[i].Spec = ptt
		}
	}
}
