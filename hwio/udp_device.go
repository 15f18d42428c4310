package hwio

import (
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// These ask the kernel about one address. If each modem read every interface's, the work of
// a gateway would grow faster than its links. They give nil for whatever they cannot find.

const loopbackIndex = 1

// deviceOf returns the interface that has the address ip or is named in its zone.
func deviceOf(ip netip.Addr) *net.Interface {
	if ip.Zone() != "" {
		return asInterface(netlink.LinkByName(ip.Zone()))
	}
	route := routeEntry(ip)
	switch {
	case route == nil || route.Type != unix.RTN_LOCAL:
		return nil
	case route.LinkIndex != loopbackIndex || ip.IsLoopback():
		return asInterface(netlink.LinkByIndex(route.LinkIndex))
	}
	// Before Linux 4.13, every local address seems to be the loopback's.
	addresses, _ := netlink.AddrList(nil, netlink.FAMILY_ALL)
	for _, address := range addresses {
		if address.IP.Equal(ip.AsSlice()) {
			return asInterface(netlink.LinkByIndex(address.LinkIndex))
		}
	}
	return nil
}

// deviceBeside returns the interface that reaches ip without a router.
func deviceBeside(ip netip.Addr) *net.Interface {
	if route := routeEntry(ip); route != nil && route.Gw == nil && ip.Zone() == "" {
		return asInterface(netlink.LinkByIndex(route.LinkIndex))
	}
	return deviceOf(ip)
}

func hostAddresses() (own []netip.Addr) {
	addresses, _ := netlink.AddrList(nil, netlink.FAMILY_ALL)
	for _, address := range addresses {
		ip, _ := netip.AddrFromSlice(address.IP)
		own = append(own, ip.Unmap())
	}
	return own
}

func routeEntry(ip netip.Addr) *netlink.Route {
	if !isSpecific(ip) || ip.IsMulticast() {
		return nil
	}
	routes, _ := netlink.RouteGetWithOptions(ip.AsSlice(), &netlink.RouteGetOptions{FIBMatch: true})
	if len(routes) == 0 {
		return nil
	}
	return &routes[0]
}

func asInterface(link netlink.Link, err error) *net.Interface {
	if err != nil {
		return nil
	}
	a := link.Attrs()
	return &net.Interface{Index: a.Index, MTU: a.MTU, Name: a.Name, HardwareAddr: a.HardwareAddr, Flags: a.Flags}
}
