// Package testenv finds what some tests need beyond Go, and skips them with a
// message where it is missing.
package testenv

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Root returns the directory that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("the test does not run inside the module")
	return ""
}

// VectorPath returns the path of an outside vector, such as "aos/expected.json".
// Outside data is not part of the repository: it lies in shared/vectors beside it.
func VectorPath(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(filepath.Dir(Root(t)), "shared", "vectors", name)
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		t.Skipf("needs the outside vector %s", path)
	}
	return path
}

// Vector returns the content of an outside vector.
func Vector(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(VectorPath(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// VectorJSON parses an outside vector.
func VectorJSON[T any](t testing.TB, name string) T {
	t.Helper()
	var value T
	if err := json.Unmarshal(Vector(t, name), &value); err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	return value
}

// Tool returns the path of an outside program.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		t.Skipf("needs %s on the PATH", name)
	}
	return path
}

// NeedRoot skips a test that makes network namespaces or devices.
func NeedRoot(t testing.TB) {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("needs root, to make network namespaces and devices")
	}
}

// NeedCPU skips a test of a kernel that this processor cannot run. CI knows this
// message, and fails on every other skip.
func NeedCPU(t testing.TB, feature string, present bool) {
	t.Helper()
	if !present {
		t.Skipf("needs the CPU feature %s", feature)
	}
}
