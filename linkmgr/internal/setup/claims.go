package setup

import (
	"strings"

	"spacegw/internal/config"
	"spacegw/linkmgr/internal/link"
)

// claims finds clashes between links: it maps what only one link may use to its owner.
type claims map[string]string

func (owners claims) check(s *config.Section, c *link.Config) {
	claim := func(key, thing string) {
		if owner, taken := owners[thing]; taken {
			s.Errorf(key, "%s is already used by link %s; give each its own", thing, owner)
		}
		owners[thing] = c.Name
	}
	if c.Name != "" {
		claim("name", "the name "+strings.ToLower(c.Name))
	}
	if iface := c.InterfaceConfig; iface != nil && iface.Name != "" {
		claim("interface", "the interface "+iface.Name)
	}
	for _, modem := range c.Modems {
		if modem.Spec != nil {
			for _, thing := range modem.Spec.Traits().Claims {
				claim("modem", thing)
			}
		}
	}
	for _, port := range c.Ports {
		for _, thing := range port.Spec.Traits().Claims {
			claim("ports", thing)
		}
	}
}
