// Package version tells which build of spacegw this is.
package version

import (
	"runtime/debug"
	"strings"
)

// release is set by the linker in packaged builds.
var release string

// String is the release, or what Go recorded of the source.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return strings.TrimPrefix(info.Main.Version, "v")
	}
	return "0.1.0-dev"
}
