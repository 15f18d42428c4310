package testenv

import (
	"flag"
	"sync"
	"testing"

	"pgregory.net/rapid"
)

var fixSeed = sync.OnceValue(func() error {
	if checks := flag.Lookup("rapid.checks"); Race && checks.Value.String() == checks.DefValue {
		if err := checks.Value.Set("20"); err != nil {
			return err
		}
	}
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		return seed.Set("1")
	}
	return nil
})

// Sample reports whether to run the case at an index of a long list. The race detector makes
// such code ten times slower and has nothing to find in it, so it gets every tenth case.
func Sample(index int) bool { return !Race || index%10 == 0 }

// Property checks a property on the same cases in every run. -rapid.seed chooses others.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if err := fixSeed(); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, property)
}
