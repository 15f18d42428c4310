package setup

import (
	"cmp"

	"spacegw/internal/config"
	"spacegw/linkmgr/internal/link"
)

// BareLine reads the keys of a link that has no protocol: modem, layer, rate and direction.
// The result is fit for use only if the document has no error.
func BareLine(s *config.Section) *link.Config {
	c := new(link.Config)
	none := new(config.Section) // the directions have no keys of their own
	used := readModems(s, c, &direction{key: "send", own: none, link: s}, &direction{key: "receive", own: none, link: s})
	c.Link = c.Along(used[0].Direction)
	const fallbackBps = 1e6
	c.RateBps = config.Value(s, "rate", cmp.Or(c.Modem.MaxBitsPerSecond, fallbackBps), parsePace)
	return c
}
