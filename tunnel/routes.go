package tunnel

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// missingFrom returns the items that are not in kept.
func missingFrom[T comparable](kept, items []T) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return slices.Contains(kept, item) })
}

func ipNet(prefix netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}
}

func addAddresses(link netlink.Link, addresses []netip.Prefix) error {
	var failures []error
	for _, prefix := range addresses {
		address := netlink.Addr{IPNet: ipNet(prefix)}
		if prefix.Addr().Is6() {
			address.Flags = unix.IFA_F_NODAD
		}
		switch err := netlink.AddrAdd(link, &address); {
		case err == nil, errors.Is(err, unix.EEXIST), hasAddress(link, address):
		case prefix.Addr().Is6() && !errors.Is(err, unix.EPERM):
			failures = append(failures, fmt.Errorf(
				"add address %s: %v: IPv6 must be enabled, and the MTU 1280 or more", prefix, err.Error()))
		default:
			failures = append(failures, fmt.Errorf("add address %s: %w", prefix, err))
		}
	}
	return errors.Join(failures...)
}

// hasAddress is for a caller who may not add addresses. It reads those of every device.
func hasAddress(link netlink.Link, address netlink.Addr) bool {
	present, _ := netlink.AddrList(link, netlink.FAMILY_ALL) // with a list that is cut short, the refusal stands
	return slices.ContainsFunc(present, address.Equal)
}

func removeAddresses(link netlink.Link, addresses []netip.Prefix) error {
	if len(addresses) == 0 {
		return nil
	}
	failures := []error{promoteSecondaries(link)}
	for _, prefix := range addresses {
		err := netlink.AddrDel(link, &netlink.Addr{IPNet: ipNet(prefix)})
		if err != nil && !errors.Is(err, unix.EADDRNOTAVAIL) && !errors.Is(err, unix.ENXIO) { // ENXIO: IPv6 is off
			failures = append(failures, fmt.Errorf("remove address %s: %w", prefix, err))
		}
	}
	return errors.Join(failures...)
}

// promoteSecondaries keeps a subnet's other IPv4 addresses when its first is removed.
func promoteSecondaries(link netlink.Link) error {
	const inetConf, promote = 1, 20 // IFLA_INET_CONF, IPV4_DEVCONF_PROMOTE_SECONDARIES
	message := nl.NewIfInfomsg(unix.AF_UNSPEC)
	message.Index = int32(link.Attrs().Index)
	families := nl.NewRtAttr(unix.IFLA_AF_SPEC, nil)
	families.AddRtAttr(unix.AF_INET, nil).AddRtAttr(inetConf, nil).AddRtAttr(promote, nl.Uint32Attr(1))
	request := nl.NewNetlinkRequest(unix.RTM_SETLINK, unix.NLM_F_ACK)
	request.AddData(message)
	request.AddData(families)
	if _, err := request.Execute(unix.NETLINK_ROUTE, 0); err != nil {
		return fmt.Errorf("set promote_secondaries: %w", err)
	}
	return nil
}

func (r Route) through(link netlink.Link) *netlink.Route {
	route := &netlink.Route{
		LinkIndex: link.Attrs().Index,
		Dst:       ipNet(r.To.Masked()),
		Priority:  r.Metric,
		Protocol:  unix.RTPROT_STATIC,
	}
	switch {
	case !r.Via.IsValid():
		route.Scope = netlink.SCOPE_LINK
	case r.Via.Is6() && r.To.Addr().Is4():
		route.Via = &netlink.Via{AddrFamily: netlink.FAMILY_V6, Addr: r.Via.AsSlice()}
	default:
		route.Gw = r.Via.AsSlice()
	}
	return route
}

func addRoutes(link netlink.Link, routes []Route) error {
	var failures []error
	for _, route := range routes {
		// Appending leaves another device's route to the same place alone.
		switch err := netlink.RouteAppend(route.through(link)); {
		case err == nil, errors.Is(err, unix.EEXIST):
		case errors.Is(err, unix.ENETDOWN): // set down meanwhile; the routes are added when it is up
		case errors.Is(err, unix.ENETUNREACH), errors.Is(err, unix.EHOSTUNREACH):
			failures = append(failures, fmt.Errorf(
				"add route to %s: %w: give the interface an address in the subnet of %s", route.To, err, route.Via))
		default:
			failures = append(failures, fmt.Errorf("add route to %s: %w", route.To, err))
		}
	}
	return errors.Join(failures...)
}

func removeRoutes(link netlink.Link, routes []Route) error {
	var failures []error
	for _, route := range routes {
		if err := netlink.RouteDel(route.through(link)); err != nil && !errors.Is(err, unix.ESRCH) {
			failures = append(failures, fmt.Errorf("remove route to %s: %w", route.To, err))
		}
	}
	return errors.Join(failures...)
}
