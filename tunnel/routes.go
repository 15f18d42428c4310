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

// addAddresses calls added for those that were missing, as addRoutes does.
func addAddresses(link netlink.Link, addresses []netip.Prefix, added func(string)) error {
	var failures []error
	for _, prefix := range addresses {
		address := netlink.Addr{IPNet: ipNet(prefix)}
		if prefix.Addr().Is6() {
			address.Flags = unix.IFA_F_NODAD
		}
		switch err := netlink.AddrAdd(link, &address); {
		case err == nil:
			added("address " + prefix.String())
		case errors.Is(err, unix.EEXIST), hasAddress(link, address):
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
	families := nl.NewRtAttr(unix.IFLA_AF_SPEC, nil)
	families.AddRtAttr(unix.AF_INET, nil).AddRtAttr(inetConf, nil).AddRtAttr(promote, nl.Uint32Attr(1))
	if err := setLinkAttribute(link.Attrs().Index, families); err != nil {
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

func ignoreAdded(string) {}

// addRoute leaves another device's route to the same place alone.
func addRoute(link netlink.Link, r Route) error {
	route := r.through(link)
	if r.Metric != 0 || r.To.Addr().Is4() || !r.Via.IsValid() {
		return netlink.RouteAppend(route)
	}
	// IPv6 would merge it with a route of the same metric, and spread the traffic over both. So
	// it takes the first free metric behind the kernel's default, and waits its turn as in IPv4.
	const defaultMetric, metricsTried = 1024, 256
	if ours, _ := netlink.RouteListFiltered(netlink.FAMILY_V6, route, netlink.RT_FILTER_DST|netlink.RT_FILTER_OIF|netlink.RT_FILTER_GW); len(ours) > 0 {
		return unix.EEXIST
	}
	for route.Priority = defaultMetric + 1; route.Priority <= defaultMetric+metricsTried; route.Priority++ {
		if err := netlink.RouteAdd(route); !errors.Is(err, unix.EEXIST) {
			return err
		}
	}
	return errors.New("it has too many routes already: give it a metric")
}

func addRoutes(link netlink.Link, routes []Route, added func(string)) error {
	var failures []error
	for _, route := range routes {
		switch err := addRoute(link, route); {
		case err == nil:
			added("route to " + route.To.String())
		case errors.Is(err, unix.EEXIST):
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
