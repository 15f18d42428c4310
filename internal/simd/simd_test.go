package simd

import (
	"os"
	"os/exec"
	"testing"
)

func TestParseCap(t *testing.T) {
	for name, want := range map[string]Level{"": AVX512, "portable": Portable, "avx2": AVX2, "avx512": AVX512} {
		if got, err := parseCap(name); got != want || err != nil {
			t.Errorf("parseCap(%q) = %v, %v", name, got, err)
		}
	}
	if got, err := parseCap("sse"); got != AVX512 || err == nil {
		t.Errorf("a wrong name gave %v, %v", got, err)
	}
}

// The level is chosen at start, so the test starts itself again with the cap set.
func TestEnvironmentCapsTheLevel(t *testing.T) {
	if os.Getenv(capVariable) == "portable" {
		if Best != Portable || HasAVX2 || HasAVX512 {
			t.Errorf("Best is %v, HasAVX2 %v, HasAVX512 %v", Best, HasAVX2, HasAVX512)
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
