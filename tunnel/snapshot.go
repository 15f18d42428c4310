package tunnel

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// snapshot is a device as the kernel had it before a change. The earlier Config is not
// enough to go back: it may name no MTU or MAC address, and the kernel removes what an
// operator has added when the last address goes, or the MTU is too small for IPv6.
type snapshot struct {
	config     Config
	link       *netlink.LinkAttrs
	addresses  []netlink.Addr
	routes     []netlink.Route
	neighbours []netlink.Neigh
}

func takeSnapshot(index int, cfg Config) (*snapshot, error) {
	link, err := netlink.LinkByIndex(index)
	if err != nil {
		return nil, fmt.Errorf("look it up: %w", err)
	}
	// A list that another change interrupts may lack an entry, which is no reason to refuse.
	s := &snapshot{config: cfg, link: link.Attrs(), routes: listRoutes(index)}
	s.addresses, _ = netlink.AddrList(link, netlink.FAMILY_ALL)
	s.neighbours, _ = netlink.NeighList(index, netlink.FAMILY_ALL)
	return s, nil
}

// listRoutes returns a device's routes in every table, but for those that the kernel makes.
func listRoutes(index int) []netlink.Route {
	routes, _ := netlink.RouteListFiltered(netlink.FAMILY_ALL, &netlink.Route{LinkIndex: index}, netlink.RT_FILTER_OIF|netlink.RT_FILTER_TABLE)
	for i := range routes {
		routes[i].Flags &= unix.RTNH_F_ONLINK // the others report a state
	}
	return slices.DeleteFunc(routes, func(r netlink.Route) bool { return r.Protocol == unix.RTPROT_KERNEL })
}

// restore takes back a change to tried, which may have been applied only in part.
func (s *snapshot) restore(tried Config) error {
	link, err := netlink.LinkByIndex(s.link.Index)
	if err != nil {
		return fmt.Errorf("look it up: %w", err)
	}
	failures := []error{changeLink(link, Config{}, Config{MTU: s.link.MTU, MAC: s.link.HardwareAddr})}
	if link.Attrs().MasterIndex != s.link.MasterIndex {
		failures = append(failures, netlink.LinkSetMasterByIndex(link, s.link.MasterIndex))
	}
	failures = append(failures,
		removeRoutes(link, missingFrom(s.config.Routes, tried.Routes)),
		removeAddresses(link, missingFrom(s.config.Addresses, tried.Addresses)))
	for _, address := range s.addresses {
		if err := netlink.AddrAdd(link, &address); !errors.Is(err, unix.EEXIST) {
			failures = append(failures, err)
		}
	}
	// A route through a gateway may need one without.
	present := listRoutes(s.link.Index)
	for _, throughGateway := range []bool{false, true} {
		for _, route := range s.routes {
			if (route.Gw != nil || route.Via != nil) == throughGateway && !slices.ContainsFunc(present, route.Equal) {
				failures = append(failures, netlink.RouteAppend(&route))
			}
		}
	}
	for _, neighbour := range s.neighbours {
		if neighbour.State == netlink.NUD_PERMANENT {
			failures = append(failures, netlink.NeighSet(&neighbour))
		}
	}
	return errors.Join(failures...)
}
