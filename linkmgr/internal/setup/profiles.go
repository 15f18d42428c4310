// Package setup turns the configuration's links into what package link runs.
// It touches no device.
package setup

import (
	"slices"

	"spacegw/internal/config"
	"spacegw/linkmgr/internal/protocol/ccsds"
	"spacegw/linkmgr/internal/protocol/hrdl"
	"spacegw/linkmgr/internal/protocol/oisl"
	"spacegw/linkmgr/internal/protocol/skylink"
	"spacegw/linkmgr/internal/session"
)

// profiles lists every protocol and preset.
var profiles = slices.Concat(
	[]session.Profile{oisl.Profile, skylink.Profile, hrdl.Profile},
	ccsds.Profiles(),
)

// ProfileNames lists the protocols and presets.
func ProfileNames() []string {
	names := make([]string, len(profiles))
	for i, profile := range profiles {
		names[i] = profile.Name
	}
	return names
}

// mixingProfileNames lists the protocols of which a link may send one and receive another.
func mixingProfileNames() (names []string) {
	for _, profile := range profiles {
		if profile.ConfigureApart != nil && profile.Name == profile.Section {
			names = append(names, profile.Name)
		}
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
