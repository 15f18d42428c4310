package tunnel

import (
	"errors"
	"fmt"
	"os"
	"runtime"

	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"spacegw/internal/ring"
)

// linkWatch rings whenever a network device changes. It does not say how: the
// listener looks for itself, so a notice lost to an overflow does no harm.
type linkWatch struct {
	changed ring.Bell
	socket  *os.File
	ended   chan struct{}
}

func watchLinks() (*linkWatch, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("open a netlink socket: %w", err)
	}
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_LINK}); err != nil {
		unix.Close(fd)
		return nil, fmt.Errorf("listen to netlink: %w", err)
	}
	w := &linkWatch{changed: ring.NewBell(), socket: os.NewFile(uintptr(fd), "netlink"), ended: make(chan struct{})}
	go w.run()
	return w, nil
}

func (w *linkWatch) run() {
	defer close(w.ended)
	var notice [unix.NLMSG_HDRLEN]byte
	for {
		if _, err := w.socket.Read(notice[:]); err != nil && !errors.Is(err, unix.ENOBUFS) {
			return
		}
		w.changed.Ring()
	}
}

func (w *linkWatch) close() {
	w.socket.Close()
	<-w.ended
}

// goInThisNamespace starts a goroutine in the calling thread's network namespace,
// and tells it if that failed.
func goInThisNamespace(run func(error)) {
	wanted, err := netns.Get()
	if err != nil { // without /proc there is no telling namespaces apart
		go run(nil)
		return
	}
	go func() {
		err := enterNamespace(wanted)
		wanted.Close()
		run(err)
	}()
}

// enterNamespace keeps the goroutine on its thread if the thread had to move,
// so that they end together.
func enterNamespace(wanted netns.NsHandle) error {
	runtime.LockOSThread()
	current, err := netns.Get()
	if err != nil {
		return err
	}
	defer current.Close()
	if current.Equal(wanted) {
		runtime.UnlockOSThread()
		return nil
	}
	return netns.Set(wanted)
}
