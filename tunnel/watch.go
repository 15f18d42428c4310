package tunnel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"

	"spacegw/internal/ring"
)

// linkWatch rings when one network device changes. It does not say how: the listener
// looks for itself, so it is enough to ring them all when notices were lost.
type linkWatch struct {
	changed ring.Bell
	notices *notices
	index   atomic.Int32
	// anyDevice makes it ring for the others too, as while a bridge is missing.
	anyDevice atomic.Bool
}

// notices is the one netlink socket of a network namespace. With a socket for each
// device, the work would grow with the square of their number.
type notices struct {
	namespace string
	socket    *os.File
	ended     chan struct{}
	watches   map[*linkWatch]struct{} // under watching's lock
}

var watching = struct {
	sync.Mutex
	byNamespace map[string]*notices
}{byNamespace: map[string]*notices{}}

// watchLinks watches the calling thread's network namespace.
func watchLinks() (*linkWatch, error) {
	namespace, _ := os.Readlink("/proc/thread-self/ns/net") // without /proc there is no telling them apart
	watching.Lock()
	defer watching.Unlock()
	n := watching.byNamespace[namespace]
	if n == nil {
		socket, err := listenToNetlink()
		if err != nil {
			return nil, err
		}
		n = &notices{namespace: namespace, socket: socket, ended: make(chan struct{}), watches: map[*linkWatch]struct{}{}}
		watching.byNamespace[namespace] = n
		go n.run()
	}
	w := &linkWatch{changed: ring.NewBell(), notices: n}
	n.watches[w] = struct{}{}
	return w, nil
}

func listenToNetlink() (*os.File, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("open a netlink socket: %w", err)
	}
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_LINK}); err != nil {
		unix.Close(fd)
		return nil, fmt.Errorf("listen to netlink: %w", err)
	}
	return os.NewFile(uintptr(fd), "netlink"), nil
}

// follow chooses the device, and rings for what may have happened to it so far.
func (w *linkWatch) follow(index int) {
	w.index.Store(int32(index))
	w.changed.Ring()
}

func (w *linkWatch) close() {
	n := w.notices
	watching.Lock()
	delete(n.watches, w)
	last := len(n.watches) == 0
	if last {
		delete(watching.byNamespace, n.namespace)
	}
	watching.Unlock()
	if last {
		n.socket.Close()
		<-n.ended
	}
}

// everyDevice stands for the index of a notice that was lost or cannot be read.
const everyDevice = 0

func (n *notices) run() {
	defer close(n.ended)
	buffer := make([]byte, 64<<10)
	for {
		length, err := n.socket.Read(buffer)
		if err != nil && !errors.Is(err, unix.ENOBUFS) {
			return
		}
		messages, _ := syscall.ParseNetlinkMessage(buffer[:length])
		if len(messages) == 0 {
			n.ring(everyDevice)
		}
		for _, message := range messages {
			n.ring(deviceOf(message))
		}
	}
}

// deviceOf returns the index of the device that a notice is about.
func deviceOf(message syscall.NetlinkMessage) int32 {
	const indexAt = 4 // in struct ifinfomsg
	if len(message.Data) < indexAt+4 {
		return everyDevice
	}
	return int32(binary.NativeEndian.Uint32(message.Data[indexAt:]))
}

func (n *notices) ring(index int32) {
	watching.Lock()
	defer watching.Unlock()
	for w := range n.watches {
		if index == everyDevice || index == w.index.Load() || w.anyDevice.Load() {
			w.changed.Ring()
		}
	}
}
