// Package linkmgr runs a gateway's links, and encodes and decodes recordings with
// the same protocol code.
package linkmgr

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"spacegw/internal/config"
	"spacegw/internal/control"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/keyfile"
	"spacegw/linkmgr/internal/link"
	"spacegw/linkmgr/internal/setup"
	"spacegw/linkmgr/internal/store"
)

const defaultStateDir = "/var/lib/spacegw"

// Config is a checked configuration file.
type Config struct {
	// ControlSocket is the path of the control socket.
	ControlSocket string
	// HTTPAddress is where the read-only API listens, or empty.
	HTTPAddress string

	links []*link.Config
}

// LoadConfig reads and checks a configuration file, and touches no device. Its error
// lists every problem found, one a line. The environment variables SPACEGW_CONTROL,
// SPACEGW_HTTP and SPACEGW_STATE_DIR override the file's keys.
func LoadConfig(path string) (*Config, error) {
	document, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	return readConfig(document)
}

func readConfig(document *config.Document) (*Config, error) {
	root := document.Root()
	settings := config.Settings(root)
	settings.SetDefault("control", control.DefaultSocket)
	settings.SetDefault("state_dir", defaultStateDir)
	c := &Config{
		ControlSocket: settings.GetString("control"),
		HTTPAddress:   settings.GetString("http"),
		links:         setup.Links(root, settings.GetString("state_dir")),
	}
	const maxSocketPathBytes = 107
	if len(c.ControlSocket) > maxSocketPathBytes {
		root.Errorf("control", "%s is too long for a socket; use a path of at most %d bytes", c.ControlSocket, maxSocketPathBytes)
	}
	if err := document.Err(); err != nil {
		return nil, err
	}
	return c, nil
}

// Explain describes each link for people: its goodput, overhead and ARQ reach.
func (c *Config) Explain() string {
	var t status.Text
	for i, l := range c.links {
		if i > 0 {
			t.Line("")
		}
		setup.Explain(&t, l)
	}
	if len(c.links) == 0 {
		t.Line("The file is valid, and has no links.")
	}
	return t.String()
}

// KeyFiles lists the files that the links read when they start.
func (c *Config) KeyFiles() (paths []string) {
	for _, l := range c.links {
		paths = append(paths, l.Plan.Shape().Files...)
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// CheckKeys reads each link's keys as a start would, and changes nothing. unchecked says
// which it cannot read from here, though the service may: those of another user, credentials,
// and those in the service's directory on a machine that has none.
func (c *Config) CheckKeys() (unchecked []string, err error) {
	var problems []string
	for _, l := range c.links {
		switch err := nameLink(l, l.Try(store.NewMemory())); {
		case errors.Is(err, fs.ErrPermission), errors.Is(err, keyfile.ErrNoCredentials),
			errors.Is(err, fs.ErrNotExist) && forAnotherMachine(l.Plan.Shape().Files):
			unchecked = append(unchecked, status.Printable(err.Error()))
		case err != nil:
			problems = append(problems, err.Error())
		}
	}
	if len(problems) > 0 {
		return unchecked, &config.Error{Problems: problems}
	}
	return unchecked, nil
}

func forAnotherMachine(keyFiles []string) bool {
	_, err := os.Stat(config.ServiceDirectory)
	return errors.Is(err, fs.ErrNotExist) &&
		!slices.ContainsFunc(keyFiles, func(path string) bool { return !strings.HasPrefix(path, config.ServiceDirectory+"/") })
}

// Profiles lists the protocols and presets.
func Profiles() []string { return setup.ProfileNames() }
