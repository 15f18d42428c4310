// Package setup turns the configuration's links into what package link runs.
// It touches no device.
package setup

import (
	"slices"

	"spacegw/internal/config"
	"spacegw/linkmgr/internal/datalink"
	"spacegw/linkmgr/internal/hrdlsession"
	"spacegw/linkmgr/internal/oislsession"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/skylinksession"
)

// profiles lists every protocol and preset.
var profiles = slices.Concat(
	[]session.Profile{oislsession.Profile, skylinksession.Profile, hrdlsession.Profile},
	datalink.Profiles(),
)

// ProfileNames lists the protocols and presets.
func ProfileNames() []string {
	names := make([]string, len(profiles))
	for i, profile := range profiles {
		names[i] = profile.Name
	}
	return names
}

// FindProfile looks a name up in any letter case. Its error lists the valid ones.
func FindProfile(name string) (*session.Profile, error) {
	names := ProfileNames()
	name, err := config.ParseChoice(name, names...)
	if err != nil {
		return nil, err
	}
	return &profiles[slices.Index(names, name)], nil
}
