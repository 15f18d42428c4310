// Package demo shows a whole link on one machine: two gateways in network
// namespaces of their own, the channel emulator between them, and real traffic.
//
// It takes two processes. The one that the user starts runs the program again as
// the stage, in a user namespace if it needs one. Each cleans up if the other is
// killed, and the kernel ends the gateways with the stage.
package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"

	"spacegw/internal/netns"
)

// The environment by which the stage knows itself.
const (
	directoryVariable     = "SPACEGW_DEMO_DIRECTORY"
	userNamespaceVariable = "SPACEGW_DEMO_USER_NAMESPACE"
)

const directoryPrefix = "spacegw-demo-"

// Options choose a demo.
type Options struct {
	// Protocol is one of Protocols.
	Protocol string
	// Path is one of Paths, or empty for the protocol's own.
	Path string
	// Keep leaves the link running until the context ends.
	Keep bool
}

// Run shows the demo on out. It starts this program again with the same
// arguments, which must lead back here.
func Run(ctx context.Context, options Options, out io.Writer) error {
	if directory := os.Getenv(directoryVariable); strings.HasPrefix(filepath.Base(directory), directoryPrefix) {
		defer os.RemoveAll(directory)
		return perform(ctx, options, directory, out)
	}
	if err := checkTUN(); err != nil {
		return err
	}
	directory, err := os.MkdirTemp("", directoryPrefix)
	if err != nil {
		return fmt.Errorf("%w; set TMPDIR to a directory that you can write to", err)
	}
	defer os.RemoveAll(directory)
	var inherited []*os.File
	if options.Keep {
		pageListener, err := listenForPage()
		if err != nil {
			return err
		}
		defer pageListener.Close()
		inherited = append(inherited, pageListener)
	}
	return launchStage(ctx, directory, inherited, out)
}

func checkTUN() error {
	device, err := os.OpenFile("/dev/net/tun", os.O_RDWR, 0)
	switch {
	case err == nil:
		return device.Close()
	case errors.Is(err, os.ErrPermission):
		return needsPrivilege(err)
	default:
		return fmt.Errorf("the demo needs TAP devices: %w; run `sudo modprobe tun`, or give a container --device /dev/net/tun", err)
	}
}

func needsPrivilege(cause error) error {
	remedy := "run it with sudo"
	if os.Geteuid() == 0 && os.Getenv(userNamespaceVariable) == "" {
		remedy = "in a container, grant CAP_SYS_ADMIN, CAP_NET_ADMIN and /dev/net/tun"
	}
	return fmt.Errorf("the demo needs network namespaces and TAP devices, which this user may not make here (%w); %s", cause, remedy)
}

func launchStage(ctx context.Context, directory string, inherited []*os.File, out io.Writer) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	var complaint bytes.Buffer
	stage := exec.CommandContext(ctx, self, os.Args[1:]...)
	stage.Env = append(os.Environ(), directoryVariable+"="+directory)
	stage.Stdout, stage.Stderr, stage.ExtraFiles = out, &complaint, inherited
	stage.Cancel = func() error { return stage.Process.Signal(syscall.SIGTERM) }
	stage.WaitDelay = 2 * stopPatience
	// In its own session, the stage outlives a kill of this process group for long enough to clean up.
	stage.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGTERM}
	if !hasPrivilege() {
		stage.Env = append(stage.Env, userNamespaceVariable+"=1")
		stage.SysProcAttr.Cloneflags = syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET
		stage.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		stage.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}

	runtime.LockOSThread() // the parent-death signal is tied to the starting thread
	defer runtime.UnlockOSThread()
	err = stage.Start()
	if err == nil {
		err = stage.Wait()
	}
	switch {
	case stage.ProcessState != nil && stage.ProcessState.Success():
		return nil
	case complaint.Len() > 0:
		return errors.New(strings.ReplaceAll(complaint.String(), "spacegw: ", "")) // the caller adds the prefix again
	case ctx.Err() != nil:
		return errInterrupted
	case stage.Process == nil && stage.SysProcAttr.Cloneflags != 0:
		return needsPrivilege(fmt.Errorf("make a user namespace: %w", errors.Unwrap(err)))
	default:
		return fmt.Errorf("the demo ended early: %w", err)
	}
}

// hasPrivilege reports whether this process, and the programs it starts, can make network namespaces.
func hasPrivilege() bool {
	if os.Geteuid() != 0 {
		return false
	}
	probe, err := netns.New()
	return err == nil && probe.Close() == nil
}

var errInterrupted = errors.New("the demo was interrupted, and has cleaned up")

// stopPatience is how long a gateway may take to stop before it is killed.
const stopPatience = 2 * time.Second
