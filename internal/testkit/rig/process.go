package rig

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/sys/unix"
)

// Result is what a finished program left.
type Result struct {
	Stdout, Stderr string
	Status         int // -1 if a signal ended it

	t    testing.TB
	name string
}

// Want ends the test unless the program exited with this status.
func (r Result) Want(status int) Result {
	r.t.Helper()
	if r.Status != status {
		r.t.Fatalf("%s: exit status %d, want %d\n%s%s", r.name, r.Status, status, tail(r.Stdout), tail(r.Stderr))
	}
	return r
}

// Spacegw runs a command that needs no network, and so no root.
func Spacegw(t testing.TB, args ...string) Result {
	t.Helper()
	binary := Binary
	if len(args) > 0 && (args[0] == "encode" || args[0] == "decode") {
		binary = FastBinary // their work is one goroutine's, which the race detector only slows
	}
	return Exec(t, exec.Command(binary(t), args...))
}

// Exec runs a prepared command, such as one with standard input, outside the hosts.
func Exec(t testing.TB, cmd *exec.Cmd) Result {
	t.Helper()
	return Start(t, cmd).Wait()
}

// Start is Exec in the background.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	return start(t, "", cmd, (*exec.Cmd).Start)
}

// Process is a running program. It is killed when the test ends.
type Process struct {
	t              testing.TB
	name           string
	cmd            *exec.Cmd
	stdout, stderr transcript
	exited         chan struct{}
	waited, killed bool
}

func start(t testing.TB, prefix string, cmd *exec.Cmd, launch func(*exec.Cmd) error) *Process {
	t.Helper()
	p := &Process{t: t, cmd: cmd, exited: make(chan struct{})}
	p.name = prefix + filepath.Base(cmd.Path) + " " + strings.Join(cmd.Args[1:], " ")
	cmd.Stdout, cmd.Stderr = &p.stdout, &p.stderr
	cmd.Env = append(cmd.Environ(), "GORACE=atexit_sleep_ms=0", "LC_ALL=C")
	cmd.WaitDelay = Patience
	if err := launch(cmd); err != nil {
		t.Fatalf("%s: %v", p.name, err)
	}
	go func() {
		_ = cmd.Wait() // Wait reports the exit status.
		close(p.exited)
	}()
	t.Cleanup(p.finish)
	return p
}

func (p *Process) finish() {
	p.Kill()
	log := p.Log()
	for _, mark := range []string{"WARNING: DATA RACE", "panic: ", "fatal error: "} {
		if at := strings.Index(log, mark); at >= 0 {
			p.t.Errorf("%s:\n%.6000s", p.name, log[at:])
			return
		}
	}
	if p.t.Failed() && !p.waited {
		p.t.Logf("%s:\n%s%s", p.name, tail(p.Output()), tail(log))
	}
}

// PID returns the process's id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Output returns the standard output so far.
func (p *Process) Output() string { return p.stdout.String() }

// Log returns the standard error so far.
func (p *Process) Log() string { return p.stderr.String() }

// Running reports whether the process has yet to exit.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// Until is Eventually, but gives up at once if the process exits.
func (p *Process) Until(what string, done func() bool) {
	p.t.Helper()
	Eventually(p.t, what, func() bool {
		p.t.Helper()
		running := p.Running()
		if done() {
			return true
		}
		if !running {
			p.t.Fatalf("%s: %v while waiting for %s", p.name, p.cmd.ProcessState, what)
		}
		return false
	})
}

// WaitFor waits until the process has printed text, on either stream.
func (p *Process) WaitFor(text string) {
	p.t.Helper()
	p.Until(fmt.Sprintf("the output %q", text), func() bool {
		return strings.Contains(p.Output(), text) || strings.Contains(p.Log(), text)
	})
}

// Signal sends a signal.
func (p *Process) Signal(signal os.Signal) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil {
		p.t.Fatalf("%s: send %v: %v", p.name, signal, err)
	}
}

// Wait waits for the process to exit.
func (p *Process) Wait() Result {
	p.t.Helper()
	return p.WaitAtMost(Patience)
}

// WaitAtMost is Wait for a program that may run for longer than Patience.
func (p *Process) WaitAtMost(limit time.Duration) Result {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(limit):
		p.t.Fatalf("%s: still running after %v", p.name, limit)
	}
	p.waited = true
	return Result{Stdout: p.Output(), Stderr: p.Log(), Status: p.cmd.ProcessState.ExitCode(), t: p.t, name: p.name}
}

// Stop sends SIGTERM and requires a clean exit.
func (p *Process) Stop() {
	p.t.Helper()
	if !p.Running() {
		p.t.Fatalf("%s: ended by itself: %v", p.name, p.cmd.ProcessState)
	}
	p.Signal(syscall.SIGTERM)
	p.Wait().Want(0)
}

// Kill ends the process without warning, if it still runs.
func (p *Process) Kill() {
	p.killed = true
	_ = p.cmd.Process.Kill() // It fails only when the process is gone.
	<-p.exited
}

// CPUTime returns the user and system time of all the process's threads so far.
func (p *Process) CPUTime() time.Duration {
	p.t.Helper()
	const schedulerClock = 2 // as clock_getcpuclockid(3) builds the id
	var used unix.Timespec
	Must(p.t, unix.ClockGettime(int32(^p.PID()<<3|schedulerClock), &used))
	return time.Duration(used.Nano())
}

// PeakResidentBytes returns the most memory that the process has held.
func (p *Process) PeakResidentBytes() int64 {
	p.t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID()))
	Must(p.t, err)
	_, figure, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes int64
	_, err = fmt.Sscan(figure, &kibibytes)
	Must(p.t, err)
	return kibibytes << 10
}

// transcript collects a stream while others read it.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (s *transcript) Write(data []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(data)
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

// tail shortens text for a failure message.
func tail(text string) string {
	const limit = 4000
	if len(text) > limit {
		text = "[...]" + text[len(text)-limit:]
	}
	return strings.Map(func(r rune) rune {
		if r == utf8.RuneError || unicode.IsControl(r) && r != '\n' && r != '\t' {
			return '?'
		}
		return r
	}, text)
}
