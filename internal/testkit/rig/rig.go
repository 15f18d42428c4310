// Package rig runs the spacegw binary between hosts made of network namespaces,
// for the end-to-end tests and the benchmarks. The usual test is short:
//
//	pair := rig.Connect(t, rig.Link{Protocol: "oisl", Keys: "layer: frame"})
//	pair.A.Ping(rig.AddressB)
//	pair.A.Transfer(pair.B, rig.AddressB, 1<<20)
//
// A helper that fails ends the test, so call helpers on the test's own goroutine.
// Everything is stopped when the test ends, and logs are shown if it failed.
package rig

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"spacegw/internal/testkit/testenv"
)

// Patience bounds every wait. Only a test that is about to fail uses it up. The race
// detector makes the search of a recording thirty times slower.
var Patience = map[bool]time.Duration{false: time.Minute, true: 3 * time.Minute}[testenv.Race]

const pollInterval = 10 * time.Millisecond

// binaryDirectory holds the builds.
var binaryDirectory string

type build struct {
	once sync.Once
	race bool
	err  error
}

var plainBuild, raceBuild = &build{}, &build{race: true}

// Main runs a package's tests and returns their exit status. Call it from TestMain.
func Main(m *testing.M) int {
	// These tests mostly wait. A -parallel on the command line still wins.
	err := flag.Set("test.parallel", strconv.Itoa(2*runtime.GOMAXPROCS(0)))
	if err == nil {
		binaryDirectory, err = os.MkdirTemp("", "spacegw-rig")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	defer os.RemoveAll(binaryDirectory)
	return m.Run()
}

// Binary builds spacegw once and returns its path. Under the race detector it is
// built with the detector too, and a report from it fails the test.
func Binary(t testing.TB) string {
	t.Helper()
	if testenv.Race {
		return raceBuild.path(t)
	}
	return plainBuild.path(t)
}

// FastBinary is Binary without the race detector, for tests that keep a real line rate.
func FastBinary(t testing.TB) string {
	t.Helper()
	return plainBuild.path(t)
}

// ReleasedBinary returns the path of the released spacegw. See testenv.Release.
func ReleasedBinary(t testing.TB) string {
	t.Helper()
	return filepath.Join(testenv.Release(t), "bin", "spacegw")
}

func (b *build) path(t testing.TB) string {
	t.Helper()
	if binaryDirectory == "" {
		t.Fatal("TestMain must call rig.Main")
	}
	root, path := testenv.Root(t), filepath.Join(binaryDirectory, fmt.Sprint("race-", b.race), "spacegw")
	b.once.Do(func() { b.err = b.run(root, path) })
	Must(t, b.err)
	return path
}

func (b *build) run(root, path string) error {
	cmd := exec.Command("go", "build", "-buildvcs=false", "-race="+strconv.FormatBool(b.race), "-o", path, "./cmd/spacegw")
	cmd.Dir = root
	if !b.race {
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	}
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("build spacegw: %w\n%s", err, output)
	}
	// Listing the source tells go test not to reuse a result after it has changed.
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && path != root && entry.IsDir() && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return nil
	})
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually polls until done returns true. What completes "gave up waiting for".
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	if !poll(done) {
		t.Fatalf("gave up waiting for %s after %v", what, Patience)
	}
}

func poll(done func() bool) bool {
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(pollInterval) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

// Contains fails the test for each of the words that text lacks.
func Contains(t testing.TB, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q is missing from:\n%s", word, text)
		}
	}
}

// File writes a file that lasts as long as the test, and returns its path.
func File(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	Must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}
