package linkmgr

import (
	"log/slog"
	"slices"

	"spacegw/linkmgr/internal/link"
	"spacegw/tunnel"
)

// interfaces holds the open interfaces by name. They outlive a link that restarts,
// and with them whatever the operator has added with `ip`.
type interfaces map[string]openInterface

type openInterface struct {
	*tunnel.Interface
	mode    tunnel.Mode
	offload bool
}

// open returns nil for a nil config.
func (all interfaces) open(config *tunnel.Config, log *slog.Logger) (*tunnel.Interface, error) {
	if config == nil {
		return nil, nil
	}
	if old, ok := all[config.Name]; ok {
		if old.mode == config.Mode && old.offload == config.Offload {
			return old.Interface, old.Reconfigure(*config)
		}
		old.Close()
		delete(all, config.Name)
	}
	iface, err := tunnel.Open(*config, log)
	if err == nil {
		all[config.Name] = openInterface{iface, config.Mode, config.Offload}
	}
	return iface, err
}

func (all interfaces) closeAllBut(wanted []*link.Config) {
	for name, iface := range all {
		uses := func(c *link.Config) bool { return c.InterfaceConfig != nil && c.InterfaceConfig.Name == name }
		if !slices.ContainsFunc(wanted, uses) {
			iface.Close()
			delete(all, name)
		}
	}
}
