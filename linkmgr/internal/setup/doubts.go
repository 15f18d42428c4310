package setup

import (
	"fmt"
	"net"
	"net/netip"
	"slices"

	"spacegw/hwio"
	"spacegw/linkmgr/internal/link"
	"spacegw/linkmgr/internal/session"
	"spacegw/tunnel"
)

// doubts lists what is valid, and yet will keep traffic from crossing on most hosts.
func doubts(c *link.Config) []string {
	all := []string{fragmentDoubt(c), c.RateDoubt()}
	if iface := c.InterfaceConfig; iface != nil {
		if c.LacksARP() && len(iface.Addresses) > 0 {
			all = append(all, link.NoARPMessage)
		}
		for _, route := range iface.Routes {
			if route.Via.IsValid() && !isNeighbour(iface, route.Via) {
				all = append(all, fmt.Sprintf("the route to %v cannot be added: %v lies in none of the interface's subnets; "+
					"correct `via`, or add an address", route.To, route.Via))
			}
		}
	}
	return slices.DeleteFunc(all, func(doubt string) bool { return doubt == "" })
}

func isNeighbour(iface *tunnel.Config, ip netip.Addr) bool {
	return ip.Is6() && ip.IsLinkLocalUnicast() ||
		slices.ContainsFunc(iface.Addresses, func(own netip.Prefix) bool { return own.Contains(ip) }) ||
		slices.ContainsFunc(iface.Routes, func(r tunnel.Route) bool { return !r.Via.IsValid() && r.To.Contains(ip) })
}

// fragmentDoubt assumes ordinary Ethernet, since the file may be checked on another host. `status` knows the path.
func fragmentDoubt(c *link.Config) string {
	udp, ok := c.Modems[0].Spec.(hwio.UDP)
	host, _, _ := net.SplitHostPort(udp.Remote)
	remote, _ := netip.ParseAddr(host)
	if !ok || !c.Sends || udp.FitMTU || remote.IsLoopback() || host == "localhost" {
		return ""
	}
	most := 1500 - 20 - 8
	if remote.Is6() {
		most = 1500 - 40 - 8
	}
	longest, remedy := udp.MaxDatagramBytes, "set `max_datagram: auto`"
	if shape := c.Plan.Shape(); c.Layer == session.FrameLayer {
		longest, remedy = shape.MaxFrameBytes, "shorten the frames"
	} else if longest == 0 {
		longest = max(shape.MaxFrameBytes, int(c.Plan.LineBits(make([]byte, shape.CueBytes+shape.MaxFrameBytes))/8))
	}
	if longest <= most {
		return ""
	}
	return fmt.Sprintf("on an MTU of 1500, IP cuts datagrams of %d bytes into fragments, which is slow and which many firewalls drop; "+
		"%s, or use jumbo frames", longest, remedy)
}
