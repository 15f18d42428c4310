package setup

import "spacegw/linkmgr/internal/datalink"

func init() { profiles = append(profiles, datalink.Profiles()...) }
