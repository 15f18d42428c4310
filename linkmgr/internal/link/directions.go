package link

import (
	"strings"

	"spacegw/hwio"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// Modem is a modem with the directions that it serves.
type Modem struct {
	Spec            hwio.Spec
	Sends, Receives bool
}

// ModemNames names the link's modems.
func (c *Config) ModemNames() string {
	var names []string
	for _, modem := range c.Modems {
		names = append(names, modem.Spec.String())
	}
	return strings.Join(names, " and ")
}

// Directions describes each direction, or gives nil for one that the link lacks.
func (c *Config) Directions() (send, receive *status.Direction) {
	describe := func(link session.Link, modem Modem) *status.Direction {
		return &status.Direction{Protocol: link.Profile, Layer: string(link.Layer), RateBps: link.RateBps, Modem: modem.Spec.String()}
	}
	for _, modem := range c.Modems {
		if modem.Sends {
			send = describe(c.Link, modem)
		}
		if modem.Receives {
			receive = describe(c.Receiving(), modem)
		}
	}
	return send, receive
}
