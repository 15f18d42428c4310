package linkmgr

import (
	"log/slog"
	"sync"

	"spacegw/tunnel"
)

// interfaces holds the open interfaces by name. They outlive a link that restarts,
// and with them whatever the operator has added with `ip`.
type interfaces map[string]*openInterface

type openInterface struct {
	*tunnel.Interface
	config *tunnel.Config
}

// open returns the interface of that name, and makes it if need be. It is nil for a nil config.
func (all interfaces) open(config *tunnel.Config, log *slog.Logger) (*tunnel.Interface, error) {
	if config == nil {
		return nil, nil
	}
	if all[config.Name] == nil {
		iface, err := tunnel.Open(*config, log)
		if err != nil {
			return nil, err
		}
		all[config.Name] = &openInterface{iface, config}
	}
	return all[config.Name].Interface, nil
}

// mustRemake reports whether the device must be closed before it can have a configuration.
func (all interfaces) mustRemake(config *tunnel.Config) bool {
	old := all[config.Name]
	return old != nil && (old.config.Mode != config.Mode || old.config.Offload != config.Offload)
}

// change makes or reconfigures an interface. After an error it is as it was.
func (all interfaces) change(config *tunnel.Config, log *slog.Logger) (undo func(), err error) {
	old := all[config.Name]
	if old == nil {
		_, err = all.open(config, log)
		return func() { all.close(config.Name) }, err
	}
	back, err := old.Change(*config)
	if err != nil {
		return nil, err
	}
	earlier := old.config
	old.config = config
	return func() { back(); old.config = earlier }, nil
}

func (all interfaces) close(name string) {
	all[name].Close()
	delete(all, name)
}

// closeAllBut closes them side by side, since the kernel takes its time over each.
func (all interfaces) closeAllBut(wanted map[string]bool) {
	var closing sync.WaitGroup
	defer closing.Wait()
	for name, iface := range all {
		if !wanted[name] {
			closing.Go(func() { iface.Close() })
			delete(all, name)
		}
	}
}
