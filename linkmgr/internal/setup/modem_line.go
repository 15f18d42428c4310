package setup

import (
	"cmp"

	"spacegw/internal/config"
	"spacegw/linkmgr/internal/link"
	"spacegw/linkmgr/internal/session"
)

// BareLine reads the keys of a link that has no protocol: modem, layer, rate and direction.
// The result is fit for use only if the document has no error.
func BareLine(s *config.Section) *link.Config {
	c := new(link.Config)
	c.Layer = config.Choice(s, "layer", session.LineLayer, session.LineLayer, session.FrameLayer)
	if c.ModemSpec = readModem(s, c.Layer); c.ModemSpec != nil {
		c.Modem = c.ModemSpec.Traits()
	}
	readDirection(s, c)
	const fallbackBps = 1e6
	c.RateBps = config.Value(s, "rate", cmp.Or(c.Modem.MaxBitsPerSecond, fallbackBps), parsePace)
	return c
}
