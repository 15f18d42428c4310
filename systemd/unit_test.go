package systemd

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"spacegw/internal/testkit/testenv"
)

// analyze runs systemd-analyze on the unit, with a program that exists in place of the installed one.
func analyze(t *testing.T, args ...string) (string, error) {
	t.Helper()
	unit, err := os.ReadFile("spacegw.service")
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "spacegw.service")
	if err := os.WriteFile(path, []byte(strings.ReplaceAll(string(unit), "/usr/bin/spacegw", "/bin/true")), 0o644); err != nil {
		t.Fatal(err)
	}
	output, err := exec.Command(testenv.Tool(t, "systemd-analyze"), append(args, path)...).CombinedOutput()
	return string(output), err
}

func TestUnitIsValid(t *testing.T) {
	if output, err := analyze(t, "verify", "--man=no"); err != nil || output != "" {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestUnitExposesLittle(t *testing.T) {
	output, err := analyze(t, "security", "--offline=true", "--threshold=25")
	if t.Log(output); err != nil {
		t.Error(err)
	}
}
