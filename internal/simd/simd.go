// Package simd chooses, once at start, which vector kernels the coders use.
package simd

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// Level is a set of processor features. Each level includes those below it. Every
// architecture numbers its own levels, from Portable to Highest.
type Level int

// Portable is plain Go.
const Portable Level = 0

// Highest is the last level of this architecture.
const Highest = Level(len(names) - 1)

// capVariable names the environment variable that caps Best.
const capVariable = "SPACEGW_SIMD"

// Best is the highest level that the build, the processor and SPACEGW_SIMD allow.
var Best = min(detect(), capFromEnvironment())

// String returns the name that SPACEGW_SIMD takes for the level.
func (l Level) String() string {
	if l < Portable || l > Highest {
		return fmt.Sprintf("Level(%d)", int(l))
	}
	return names[l]
}

func capFromEnvironment() Level {
	level, err := parseCap(os.Getenv(capVariable))
	if err != nil {
		fmt.Fprintln(os.Stderr, "spacegw:", err)
	}
	return level
}

// parseCap returns no cap for an empty or a wrong name.
func parseCap(name string) (Level, error) {
	if name == "" {
		return Highest, nil
	}
	if level := slices.Index(names[:], name); level >= 0 {
		return Level(level), nil
	}
	return Highest, fmt.Errorf("ignoring %s=%q: use one of %s", capVariable, name, strings.Join(names[:], ", "))
}
