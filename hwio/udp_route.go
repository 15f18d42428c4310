package hwio

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"

	"golang.org/x/sys/unix"

	"spacegw/hwio/internal/mmsg"
)

// routeProbe asks the kernel how it would send a datagram, by connecting a socket that never
// sends. The socket keeps the questions in the modem's network namespace.
type routeProbe struct {
	mu     sync.Mutex
	socket *device
	// device is the one that the modem is bound to, or empty.
	device string
}

// udpRoute is the way to one address. It is zero if there is none.
type udpRoute struct {
	source    netip.Addr
	broadcast bool
	// payloadBytes is the most that a datagram holds without fragments.
	payloadBytes int
}

func newRouteProbe(network string) (*routeProbe, error) {
	const kind = unix.SOCK_DGRAM | unix.SOCK_NONBLOCK | unix.SOCK_CLOEXEC
	fd, err := -1, error(unix.EAFNOSUPPORT)
	if network != "udp4" {
		if fd, err = unix.Socket(unix.AF_INET6, kind, 0); err == nil {
			_ = unix.SetsockoptInt(fd, unix.SOL_IPV6, unix.IPV6_V6ONLY, 0) // as it is by default
		}
	}
	if err != nil {
		if fd, err = unix.Socket(unix.AF_INET, kind, 0); err != nil {
			return nil, err
		}
	}
	socket, err := newDevice(os.NewFile(uintptr(fd), "route probe"))
	return &routeProbe{socket: socket}, err
}

// sendFrom makes the answers follow the routing rules for a source address.
func (p *routeProbe) sendFrom(source netip.Addr) {
	address := mmsg.IPAddress(netip.AddrPortFrom(source, 0), 0)
	_ = p.socket.control(address.Bind) // a link-local one fails, and has no such rules
}

func (p *routeProbe) routeTo(to mmsg.Address) (route udpRoute) {
	p.mu.Lock()
	defer p.mu.Unlock()
	_ = p.socket.control(func(fd int) error { // an error is no route
		// Disconnecting forgets the source address and the device.
		defer new(mmsg.Address).Connect(fd) //nolint:errcheck // It cannot fail.
		if p.device != "" {
			_ = unix.BindToDevice(fd, p.device) // the watchdog notices a device that is gone
		}
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_BROADCAST, 0)
		err := to.Connect(fd)
		refused := errors.Is(err, unix.EACCES)
		if refused {
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_BROADCAST, 1)
			err = to.Connect(fd)
		}
		if err == nil {
			route = connectedRoute(fd)
			route.broadcast = refused
		}
		return err
	})
	return route
}

func connectedRoute(fd int) (route udpRoute) {
	const ipv4Overhead, ipv6Overhead = 20 + 8, 40 + 8
	var mtu int
	switch name, _ := unix.Getsockname(fd); name := name.(type) {
	case *unix.SockaddrInet4:
		route.source = netip.AddrFrom4(name.Addr)
		mtu, _ = unix.GetsockoptInt(fd, unix.SOL_IP, unix.IP_MTU)
	case *unix.SockaddrInet6:
		route.source = netip.AddrFrom16(name.Addr).Unmap()
		mtu, _ = unix.GetsockoptInt(fd, unix.SOL_IPV6, unix.IPV6_MTU)
	}
	overhead := ipv6Overhead
	if route.source.Is4() {
		overhead = ipv4Overhead
	}
	route.payloadBytes = min(max(mtu-overhead, 0), mmsg.MaxUDPBytes)
	return route
}

// stillHas reports whether a device exists as it did, and has not been made anew.
func (p *routeProbe) stillHas(device *net.Interface) bool {
	request, err := unix.NewIfreq(device.Name)
	if err == nil {
		err = p.socket.control(func(fd int) error { return unix.IoctlIfreq(fd, unix.SIOCGIFINDEX, request) })
	}
	return err == nil && int(request.Uint32()) == device.Index
}
