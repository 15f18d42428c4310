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

// linkWatch rings when one network device changes, or loses an address or a route. It does not say how: the listener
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
	const groups = unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR | unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_ROUTE
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}); err != nil {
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
			if index, matters := deviceOf(&message); matters {
				n.ring(index)
			}
		}
	}
}

// deviceOf returns the index of the device that a notice is about. Of routes, only the loss
// of a static one matters: a routing daemon may change thousands of others.
func deviceOf(message *syscall.NetlinkMessage) (index int32, matters bool) {
	const indexAt, protocolAt = 4, 5 // in struct ifinfomsg and ifaddrmsg; in struct rtmsg
	switch {
	case len(message.Data) < indexAt+4:
		return everyDevice, true
	case message.Header.Type == unix.RTM_NEWROUTE:
		return 0, false
	case message.Header.Type != unix.RTM_DELROUTE:
		return int32(binary.NativeEndian.Uint32(message.Data[indexAt:])), true
	case message.Data[protocolAt] != unix.RTPROT_STATIC || len(message.Data) < unix.SizeofRtMsg:
		return 0, false
	}
	attributes, _ := syscall.ParseNetlinkRouteAttr(message)
	for _, attribute := range attributes {
		if attribute.Attr.Type == unix.RTA_OIF && len(attribute.Value) == 4 {
			return int32(binary.NativeEndian.Uint32(attribute.Value)), true
		}
	}
	return everyDevice, true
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
