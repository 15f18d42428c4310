package e2e

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

const nobody = 65534

// demoSite is a directory that any user can reach, with a copy of the binary and a TMPDIR.
type demoSite struct {
	t                 *testing.T
	binary, temporary string
}

func newDemoSite(t *testing.T) demoSite {
	t.Helper()
	testenv.NeedRoot(t)
	directory, err := os.MkdirTemp("", "demo")
	rig.Must(t, err)
	t.Cleanup(func() { os.RemoveAll(directory) })
	site := demoSite{t, filepath.Join(directory, "spacegw"), filepath.Join(directory, "tmp")}
	program, err := os.ReadFile(rig.FastBinary(t))
	rig.Must(t, err)
	// A child forked meanwhile would inherit the open file, and make it too busy to run.
	syscall.ForkLock.RLock()
	err = os.WriteFile(site.binary, program, 0o755)
	syscall.ForkLock.RUnlock()
	rig.Must(t, err)
	rig.Must(t, os.Mkdir(site.temporary, 0o700))
	rig.Must(t, os.Chown(site.temporary, nobody, nobody))
	rig.Must(t, os.Chmod(directory, 0o755))
	return site
}

// openTUNToEveryone gives the programs that this test starts a /dev/net/tun with the
// mode that distributions give it. It lies in a mount namespace of the test's thread,
// which ends with the test.
func openTUNToEveryone(t *testing.T) {
	t.Helper()
	const device = "/dev/net/tun"
	runtime.LockOSThread()
	rig.Must(t, unix.Unshare(unix.CLONE_NEWNS))
	rig.Must(t, unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""))
	rig.Must(t, unix.Mount("tmpfs", filepath.Dir(device), "tmpfs", 0, "mode=755"))
	rig.Must(t, unix.Mknod(device, unix.S_IFCHR, int(unix.Mkdev(10, 200))))
	rig.Must(t, os.Chmod(device, 0o666))
}

// command has no PATH, since the demo may use no outside tool.
func (s demoSite) command(user uint32, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = s.temporary, []string{"TMPDIR=" + s.temporary, "PATH="}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Credential: &syscall.Credential{Uid: user, Gid: user}}
	return cmd
}

// processes lists those that run this site's binary with a first argument.
func (s demoSite) processes(argument string) (ids []int) {
	files, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, file := range files {
		var id int
		if line, _ := os.ReadFile(file); strings.HasPrefix(string(line), s.binary+"\x00"+argument) {
			_, _ = fmt.Sscanf(file, "/proc/%d", &id)
			ids = append(ids, id)
		}
	}
	return ids
}

func (s demoSite) wantNothingLeft() {
	s.t.Helper()
	rig.Eventually(s.t, "the demo's processes and files to go", func() bool {
		files, err := os.ReadDir(s.temporary)
		return err == nil && len(files) == 0 && len(s.processes("")) == 0
	})
}

// The demos run one at a time, because each keeps a real line rate.
func TestDemoOfOtherProtocols(t *testing.T) {
	completions, _, _ := strings.Cut(rig.Spacegw(t, "__complete", "demo", "--protocol", "").Want(0).Stdout, ":")
	protocols := strings.Fields(completions)
	rig.Contains(t, completions, "oisl", "uslp", "skylink", "hrdl")
	rig.Contains(t, rig.Spacegw(t, "demo", "--protocol", "osil").Want(2).Stderr, protocols...)
	for _, protocol := range protocols {
		if protocol != "oisl" && protocol != "skylink" {
			t.Run(protocol, func(t *testing.T) { wantDemoToPass(t, protocol) })
		}
	}
}

// Skylink's line is so slow that its demo mostly waits.
func TestDemoOfSkylink(t *testing.T) {
	t.Parallel()
	wantDemoToPass(t, "skylink")
}

func wantDemoToPass(t *testing.T, protocol string) {
	t.Helper()
	site := newDemoSite(t)
	result := rig.Exec(t, site.command(0, site.binary, "demo", "--protocol", protocol)).Want(0)
	rig.Contains(t, result.Stdout, "goodput", "Everything arrived intact")
	site.wantNothingLeft()
}

func TestDemoOfAPath(t *testing.T) {
	t.Parallel()
	rig.Contains(t, rig.Spacegw(t, "demo", "--path", "mars").Want(2).Stderr, "leo", "geo", "moon")
	rig.Contains(t, rig.Spacegw(t, "demo", "--path", "moon", "--protocol", "skylink").Want(2).Stderr, "oisl", "uslp")
	site := newDemoSite(t)
	openTUNToEveryone(t)
	result := rig.Exec(t, site.command(nobody, site.binary, "demo", "--path", "leo", "--protocol", "uslp")).Want(0)
	rig.Contains(t, result.Stdout, "low orbit", "in the second half", "packets rebuilt", "Everything arrived intact")
	site.wantNothingLeft()
}

func TestDemoWithoutRootCanBeEntered(t *testing.T) {
	nsenter, ping := testenv.Tool(t, "nsenter"), testenv.Tool(t, "ping")
	site := newDemoSite(t)
	openTUNToEveryone(t)
	running := rig.Start(t, site.command(nobody, site.binary, "demo", "--keep"))
	running.WaitFor("status --watch")
	output := running.Output()
	for _, pattern := range []string{`1500 km`, `[1-5] of 5 answered in [1-9]\d`, `goodput [1-9]`, `\d m measured, 1\d+\.\d+ m true`, `corrected +[1-9]`, `resent +[1-9]`} {
		if !regexp.MustCompile(pattern).MatchString(output) {
			t.Errorf("no %q in\n%s", pattern, output)
		}
	}
	ways := regexp.MustCompile("`ping (.*)`.*\n +nsenter (.*)").FindAllStringSubmatch(output, -1)
	if len(ways) != 2 {
		t.Fatalf("no way into both sides in\n%s", output)
	}
	for _, way := range ways {
		args := append(strings.Fields(way[2]), ping, "-c", "1", "-w", "30", "-I", "sgw0", way[1])
		rig.Exec(t, site.command(nobody, nsenter, args...)).Want(0)
	}
	page, err := http.Get(regexp.MustCompile(`http://127\.0\.0\.1:\d+/`).FindString(output) + "v1/status")
	rig.Must(t, err)
	defer page.Body.Close()
	body, err := io.ReadAll(page.Body)
	rig.Must(t, err)
	rig.Contains(t, string(body), `"name":"demo"`, "192.0.2.1:7001")

	running.Signal(os.Interrupt)
	running.Wait().Want(0)
	site.wantNothingLeft()
}

func TestDemoCleansUpHoweverItEnds(t *testing.T) {
	// Each way to end it returns the process, or the group, to signal.
	group := func(_ demoSite, first int) int { return -first }
	stage := func(s demoSite, first int) int { both := s.processes("demo"); return both[0] + both[1] - first }
	gateway := func(s demoSite, _ int) int { return s.processes("run")[0] }
	for name, c := range map[string]struct {
		target    func(demoSite, int) int
		signal    syscall.Signal
		status    int
		complaint string
	}{
		"Ctrl-C":         {group, syscall.SIGINT, 1, "interrupted"},
		"killed":         {group, syscall.SIGKILL, -1, ""},
		"stage killed":   {stage, syscall.SIGKILL, 1, "ended early"},
		"gateway killed": {gateway, syscall.SIGKILL, 1, "stopped (signal: killed)"},
	} {
		t.Run(name, func(t *testing.T) {
			site := newDemoSite(t)
			running := rig.Start(t, site.command(0, site.binary, "demo"))
			running.WaitFor("up at both ends")
			rig.Must(t, syscall.Kill(c.target(site, running.PID()), c.signal))
			rig.Contains(t, running.Wait().Want(c.status).Stderr, c.complaint)
			site.wantNothingLeft()
		})
	}
}

func TestDemoWithoutUserNamespacesSaysToUseSudo(t *testing.T) {
	t.Parallel()
	shell, setpriv := testenv.Tool(t, "sh"), testenv.Tool(t, "setpriv")
	site := newDemoSite(t)
	openTUNToEveryone(t)
	// The limit belongs to the user namespace that the shell is started in.
	cmd := site.command(0, shell, "-c", `echo 0 >/proc/sys/user/max_user_namespaces && exec "$@"`, "sh",
		setpriv, fmt.Sprint("--reuid=", nobody), site.binary, "demo")
	everyone := []syscall.SysProcIDMap{{Size: nobody + 1}}
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER, UidMappings: everyone, GidMappings: everyone}
	rig.Contains(t, rig.Exec(t, cmd).Want(1).Stderr, "user namespace", "sudo")
	site.wantNothingLeft()
}
