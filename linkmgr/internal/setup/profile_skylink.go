package setup

import "spacegw/linkmgr/internal/skylinksession"

func init() { profiles = append(profiles, skylinksession.Profile) }
