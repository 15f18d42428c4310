// Package e2e tests the spacegw binary as its users run it. See internal/testkit/rig.
package e2e

import (
	"os"
	"testing"

	"spacegw/internal/testkit/rig"
)

// unpaced keeps a link that mostly waits from spending the processor on idle frames.
const unpaced = "rate: unpaced"

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }
