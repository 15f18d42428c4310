// Package netns makes anonymous network namespaces for the demo and for tests.
// It needs no outside tool and leaves nothing behind: a namespace is held by a
// descriptor, and goes away with the process.
//
// It works inside a user namespace too, where a thread may not return to the
// network namespace that it came from. Threads that enter are therefore thrown away.
package netns

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// Namespace is a network namespace. It is safe for concurrent use.
type Namespace struct {
	file *os.File
	// The kernel sends the parent-death signal when the thread that started a
	// process ends, so one thread starts them all and lives until Close.
	starts    chan func()
	closed    chan struct{}
	closeOnce sync.Once
}

// New makes a namespace with its loopback interface up. Without the right to do
// so, the error matches os.ErrPermission.
func New() (*Namespace, error) {
	n := &Namespace{starts: make(chan func()), closed: make(chan struct{})}
	made := make(chan error)
	onSpareThread(func() {
		err := n.create()
		made <- err
		if err == nil {
			n.serveStarts()
		}
	})
	if err := <-made; err != nil {
		return nil, fmt.Errorf("make a network namespace: %w", err)
	}
	return n, nil
}

func (n *Namespace) create() (err error) {
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		return err
	}
	if err := bringUp("lo", nil); err != nil {
		return err
	}
	n.file, err = os.Open("/proc/thread-self/ns/net")
	return err
}

func (n *Namespace) serveStarts() {
	for {
		select {
		case start := <-n.starts:
			start()
		case <-n.closed:
			return
		}
	}
}

// Do runs f on a thread inside the namespace. Sockets and devices that f opens
// stay there and can be used from anywhere. Goroutines that f starts are outside.
func (n *Namespace) Do(f func() error) error {
	done := make(chan error, 1)
	onSpareThread(func() {
		err := errExited
		defer func() { done <- err }()
		if entered := unix.Setns(int(n.file.Fd()), unix.CLONE_NEWNET); entered != nil {
			err = fmt.Errorf("enter a network namespace: %w", entered)
			return
		}
		err = f()
	})
	return <-done
}

// errExited is Do's result when f calls runtime.Goexit, as testing.T.Fatal does.
var errExited = errors.New("the function ended its goroutine")

// Start starts cmd inside the namespace. The caller waits for it. It is killed
// when the namespace is closed or this process dies, unless cmd names another
// parent-death signal.
func (n *Namespace) Start(cmd *exec.Cmd) error {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	if cmd.SysProcAttr.Pdeathsig == 0 {
		cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
	}
	started := make(chan error)
	select {
	case n.starts <- func() { started <- cmd.Start() }:
		return <-started
	case <-n.closed:
		return fmt.Errorf("start %s in a network namespace: %w", cmd.Path, os.ErrClosed)
	}
}

// Run starts cmd as Start does, and waits for it.
func (n *Namespace) Run(cmd *exec.Cmd) error {
	if err := n.Start(cmd); err != nil {
		return err
	}
	return cmd.Wait()
}

// Close lets go of the namespace and ends the processes started in it. The kernel
// removes it and its devices when the last socket in it is closed.
func (n *Namespace) Close() (err error) {
	n.closeOnce.Do(func() {
		close(n.closed)
		err = n.file.Close()
	})
	return err
}

// onSpareThread runs f in the background, on a thread that ends with it.
func onSpareThread(f func()) {
	locked := make(chan struct{})
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() == os.Getpid() {
			// The main thread cannot end, and /proc/self shows its namespace.
			// Holding it forces the next goroutine onto another thread.
			onSpareThread(f)
			runtime.UnlockOSThread()
			close(locked)
			return
		}
		close(locked)
		f()
	}()
	<-locked
}
