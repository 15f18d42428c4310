package hwio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"syscall"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"spacegw/hwio/internal/mmsg"
)

// udpPath is a UDP spec with its names resolved.
type udpPath struct {
	local       netip.AddrPort // its address is invalid where the spec names no host
	remote      netip.AddrPort // invalid where frames go to the latest sender
	destination mmsg.Address
	// shared says that remote is a multicast or broadcast address.
	shared bool
	// localDevice had the local address when the path was resolved, and groupDevice is that for multicast; or nil.
	localDevice, groupDevice *net.Interface
	// own are the addresses that this host had then, if remote is shared.
	own []netip.Addr
	// device is the interface that the socket is tied to, by a shared remote or by a zone; or nil.
	device *net.Interface
}

func (u UDP) resolve(ctx context.Context) (*udpPath, error) {
	p, err := u.lookUp(ctx)
	if err == nil {
		p.localDevice = deviceOf(p.local.Addr())
		p.groupDevice = cmp.Or(p.localDevice, deviceOf(p.group()))
	}
	return p, err
}

func (u UDP) lookUp(ctx context.Context) (*udpPath, error) {
	locals, err := lookUpUDP(ctx, u.Local)
	if err != nil {
		return nil, fmt.Errorf("local address: %w", err)
	}
	p := &udpPath{local: locals[0]}
	if u.Remote == "" {
		return p, nil
	}
	remotes, err := lookUpUDP(ctx, u.Remote)
	if err != nil {
		return nil, fmt.Errorf("remote address: %w", err)
	}
	for _, remote := range remotes {
		for _, local := range locals {
			if !isSpecific(local.Addr()) {
				local = netip.AddrPortFrom(netip.Addr{}, local.Port())
			} else if local.Addr().Is4() != remote.Addr().Is4() {
				continue
			}
			p.local = local
			return p, p.setRemote(remote)
		}
	}
	return nil, errors.New("one address is IPv4 and the other IPv6: use one family for both")
}

func isSpecific(ip netip.Addr) bool { return ip.IsValid() && !ip.IsUnspecified() }

func isWildcard(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }

// splitUDP reads "host:port". An empty address is any host and any port.
func splitUDP(address string) (host string, port uint16, err error) {
	if address == "" {
		return "", 0, nil
	}
	host, portText, err := net.SplitHostPort(address)
	if err != nil {
		return "", 0, fmt.Errorf("%q is not valid: write host:port, as in 192.0.2.1:7001 or [2001:db8::1]:7001", address)
	}
	number, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return "", 0, fmt.Errorf("port %q is not a number up to 65535", portText)
	}
	return host, uint16(number), nil
}

var lookUpHost = net.DefaultResolver.LookupNetIP

// lookUpUDP returns at least one address, IPv4 first, so that both ends of a link choose alike.
func lookUpUDP(ctx context.Context, address string) ([]netip.AddrPort, error) {
	host, port, err := splitUDP(address)
	if err != nil {
		return nil, err
	}
	literal, err := netip.ParseAddr(host)
	ips := []netip.Addr{literal}
	if err != nil && host != "" {
		if ips, err = lookUpHost(ctx, "ip", host); err != nil {
			return nil, err
		}
	}
	found := make([]netip.AddrPort, len(ips))
	for i, ip := range ips {
		found[i] = netip.AddrPortFrom(ip.Unmap(), port)
	}
	slices.SortFunc(found, netip.AddrPort.Compare)
	return found, nil
}

func (p *udpPath) setRemote(remote netip.AddrPort) error {
	ip, scope := remote.Addr(), 0
	if zone := ip.Zone(); zone != "" {
		device, err := net.InterfaceByName(zone)
		if err != nil {
			return fmt.Errorf("the remote address's interface %s: %w", zone, err)
		}
		p.device, scope = device, device.Index
	}
	p.remote, p.destination = remote, mmsg.IPAddress(remote, scope)
	p.shared = ip.IsMulticast() || ip.Is4() && !ip.Next().IsValid()
	return nil
}

// newProbe also finds whether the remote address is a subnet's broadcast address.
func (p *udpPath) newProbe() (*routeProbe, error) {
	probe, err := newRouteProbe(p.network())
	if err != nil {
		return nil, err
	}
	p.shared = p.shared || p.remote.IsValid() && probe.routeTo(p.destination).broadcast
	if p.shared {
		p.own = hostAddresses()
	}
	local := p.local.Addr()
	if device := p.localDevice; device != nil && (p.shared || local.Zone() != "") {
		p.device, probe.device = device, device.Name
	} else if isSpecific(local) && !local.IsMulticast() {
		probe.sendFrom(local)
	}
	return probe, nil
}

// deviceName is the interface that has the local address, or else the remote one's subnet; or empty.
func (p *udpPath) deviceName() string {
	device := p.localDevice
	if device == nil {
		device = deviceBeside(p.remote.Addr())
	}
	if device == nil {
		return ""
	}
	return device.Name
}

// admits reports whether from may be the peer.
func (p *udpPath) admits(from netip.AddrPort) bool {
	return p.shared || !p.remote.IsValid() || from.Addr() == p.remote.Addr().WithZone("")
}

// listen opens the socket.
func (p *udpPath) listen(ctx context.Context) (*net.UDPConn, error) {
	var config net.ListenConfig
	ip, host := p.local.Addr(), ""
	device := p.localDevice
	if p.shared && device != nil {
		// A socket that is bound to a unicast address hears neither groups nor
		// broadcasts, so the address only chooses the interface.
		config.Control = func(_, _ string, conn syscall.RawConn) error { return bindToDevice(conn, device) }
	} else if ip.IsValid() {
		host = ip.String()
	}
	packets, err := config.ListenPacket(ctx, p.network(), net.JoinHostPort(host, strconv.Itoa(int(p.local.Port()))))
	if err != nil {
		return nil, withBindRemedy(err)
	}
	conn := packets.(*net.UDPConn)
	if err := p.joinGroup(conn); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

func (p *udpPath) network() string {
	switch local, remote := p.local.Addr(), p.remote.Addr(); {
	case local.Is4() || remote.Is4():
		return "udp4"
	case isSpecific(local) || remote.Is6():
		return "udp6"
	default:
		return "udp"
	}
}

func bindToDevice(conn syscall.RawConn, device *net.Interface) error {
	var err error
	closed := conn.Control(func(fd uintptr) { err = unix.BindToDevice(int(fd), device.Name) })
	return errors.Join(closed, err)
}

// group is the local multicast group or else, if the spec has a port to hear it on, the remote one.
func (p *udpPath) group() netip.Addr {
	for _, ip := range [...]netip.Addr{p.local.Addr(), p.remote.Addr()} {
		if ip.IsMulticast() && p.local.Port() != 0 {
			return ip
		}
	}
	return netip.Addr{}
}

// joinGroup fails with EADDRINUSE if the socket is a member already.
func (p *udpPath) joinGroup(conn *net.UDPConn) error {
	group := p.group()
	if !group.IsValid() {
		return nil
	}
	join := ipv6.NewPacketConn(conn).JoinGroup
	if group.Is4() {
		join = ipv4.NewPacketConn(conn).JoinGroup
	}
	if err := join(p.groupDevice, &net.UDPAddr{IP: group.AsSlice()}); err != nil {
		return fmt.Errorf("join %v: %w: add a route to the group, or give an interface's address as the local one", group, err)
	}
	return nil
}

func withBindRemedy(err error) error {
	switch {
	case errors.Is(err, unix.EADDRINUSE):
		return fmt.Errorf("%w: choose another port, or stop the program that has it (ss -ulpn shows which)", err)
	case errors.Is(err, unix.EADDRNOTAVAIL):
		return fmt.Errorf("%w: the local address must be one of this host's (ip address lists them)", err)
	case errors.Is(err, unix.EACCES):
		return fmt.Errorf("%w: use a port from 1024 up, or grant CAP_NET_BIND_SERVICE", err)
	default:
		return err
	}
}
