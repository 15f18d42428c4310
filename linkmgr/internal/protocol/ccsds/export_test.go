package ccsds

import (
	"slices"

	"spacegw/linkmgr/internal/session"
)

// Profile returns the one of Profiles that has this name, of which there must be one.
func Profile(name string) session.Profile {
	profiles := Profiles()
	return profiles[slices.IndexFunc(profiles, func(p session.Profile) bool { return p.Name == name })]
}
