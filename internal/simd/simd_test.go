package simd

import (
	"os"
	"os/exec"
	"runtime"
	"testing"
)

func TestParseCap(t *testing.T) {
	levels := map[string]Level{"": Highest, "portable": Portable}
	for i, name := range map[string][]string{"amd64": {"avx2", "avx512"}, "arm64": {"neon"}}[runtime.GOARCH] {
		levels[name] = Level(1 + i)
	}
	for name, want := range levels {
		if got, err := parseCap(name); got != want || err != nil {
			t.Errorf("parseCap(%q) = %v, %v", name, got, err)
		}
	}
	if got, err := parseCap("sse"); got != Highest || err == nil {
		t.Errorf("a wrong name gave %v, %v", got, err)
	}
}

// The level is chosen at start, so the test starts itself again with the cap set.
func TestEnvironmentCapsTheLevel(t *testing.T) {
	if os.Getenv(capVariable) == "portable" {
		if Best != Portable {
			t.Errorf("Best is %v", Best)
		}
		return
	}
	if detect() == Portable {
		if Best != Portable {
			t.Errorf("Best is %v without vector support", Best)
		}
		return
	}
	t.Setenv(capVariable, "portable")
	if output, err := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$").CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}
