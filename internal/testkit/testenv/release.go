package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"golang.org/x/sys/unix"
)

// ReleaseCommit is the release with which every later one must stay compatible.
const ReleaseCommit = "1ba3471"

var release struct {
	once sync.Once
	dir  string
	err  error
}

// Release returns a directory with the release's source, and its binary as bin/spacegw.
// It is built from the history once, and kept in the user's cache. Do not write to it.
func Release(t testing.TB) string {
	t.Helper()
	root, git := Root(t), Tool(t, "git")
	// The tests may run as another user than the checkout's owner.
	history := func(args ...string) *exec.Cmd {
		return exec.Command(git, append([]string{"-c", "safe.directory=" + root, "-C", root}, args...)...)
	}
	if output, err := history("cat-file", "-e", ReleaseCommit+"^{commit}").CombinedOutput(); err != nil {
		t.Skipf("needs the release, commit %s, in the history; in a shallow clone run `git fetch --unshallow`: %s", ReleaseCommit, output)
	}
	release.once.Do(func() {
		cache, err := os.UserCacheDir()
		if cache = filepath.Join(cache, "spacegw"); err != nil || os.MkdirAll(cache, 0o755) != nil || unix.Access(cache, unix.W_OK) != nil {
			return
		}
		release.dir = filepath.Join(cache, "release-"+ReleaseCommit)
		release.err = buildRelease(release.dir, history)
	})
	switch {
	case release.dir == "":
		t.Skip("needs a writable cache directory for the release's build; set XDG_CACHE_HOME")
	case release.err != nil:
		t.Fatal(release.err)
	}
	return release.dir
}

// buildRelease makes dir whole or not at all. The tests of several packages may ask at once.
func buildRelease(dir string, history func(args ...string) *exec.Cmd) error {
	lock, err := os.Create(dir + ".lock")
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX); err != nil {
		return err
	}
	if _, err := os.Stat(dir); err == nil {
		return nil
	}
	draft, err := os.MkdirTemp(filepath.Dir(dir), "draft")
	if err != nil {
		return err
	}
	defer os.RemoveAll(draft)
	archive := filepath.Join(draft, "source.tar")
	build := exec.Command("go", "build", "-buildvcs=false", "-o", "bin/spacegw", "./cmd/spacegw")
	build.Dir, build.Env = draft, append(os.Environ(), "CGO_ENABLED=0")
	for _, cmd := range []*exec.Cmd{history("archive", "-o", archive, ReleaseCommit), exec.Command("tar", "-xf", archive, "-C", draft), build} {
		if output, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("build the release: %v: %w\n%s", cmd, err, output)
		}
	}
	return os.Rename(draft, dir)
}
