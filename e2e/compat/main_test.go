// Package compat holds the binary to what the release promised: see "Compatibility" in
// docs/architecture.md. The exported Go names are checked by .ci/steps/apidiff.
package compat

import (
	"maps"
	"os"
	"slices"
	"testing"

	"spacegw/internal/testkit/rig"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

// surface maps each name that a program may rely on to its kind, such as a field's type.
type surface map[string]string

// wantKept requires all that the release had. The example shows that the release was read rightly.
func wantKept(t *testing.T, released, current surface, example string) {
	t.Helper()
	if _, ok := released[example]; !ok {
		t.Errorf("%q was not found in the release, among %q", example, slices.Sorted(maps.Keys(released)))
	}
	for _, name := range slices.Sorted(maps.Keys(released)) {
		if kind, ok := current[name]; !ok {
			t.Errorf("%s is gone", name)
		} else if kind != released[name] {
			t.Errorf("%s was %q, and is %q", name, released[name], kind)
		}
	}
	t.Logf("%d names like %q", len(released), example)
}
