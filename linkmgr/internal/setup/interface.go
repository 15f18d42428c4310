package setup

import (
	"fmt"
	"math"
	"net"
	"net/netip"
	"strings"

	"spacegw/internal/config"
	"spacegw/linkmgr/internal/link"
	"spacegw/linkmgr/internal/session"
	"spacegw/tunnel"
)

const (
	defaultMTU = 1500
	minMTU     = 68
	minIPv6MTU = 1280
	maxMTU     = 9000
)

var interfaceModes = map[session.Cargo]tunnel.Mode{session.Ethernet: tunnel.ModeTAP, session.IP: tunnel.ModeTUN}

func readInterface(s *config.Section, c *link.Config) {
	if !s.Present() {
		return
	}
	s.Require("name", "the interface a name, such as sgw0")
	iface := &tunnel.Config{
		Name:      config.Value(s, "name", "", parseDeviceName),
		Mode:      config.Choice(s, "mode", tunnel.ModeTAP, tunnel.ModeTAP, tunnel.ModeTUN),
		MTU:       s.Int("mtu", 0, minMTU, maxMTU),
		MAC:       config.Value(s, "mac", nil, parseOwnMAC),
		Addresses: config.List(s, "addresses", parseAddress),
		Routes:    readRoutes(s),
		Bridge:    config.Value(s, "bridge", "", parseDeviceName),
		Offload:   s.Bool("offload", true),
		Slow:      !s.Has("offload"), // until markSlow knows the rates
	}
	c.InterfaceConfig, c.Interface, c.MTU = iface, session.Ethernet, defaultMTU
	if iface.MTU != 0 {
		c.MTU = iface.MTU
	}
	if iface.Mode == tunnel.ModeTUN {
		c.Interface = session.IP
		for _, key := range []string{"bridge", "mac"} {
			if s.Has(key) {
				s.Errorf(key, "needs `mode: tap`")
			}
		}
	}
	for _, address := range iface.Addresses {
		if address.Addr().Is6() && c.MTU < minIPv6MTU {
			s.Errorf("mtu", "is too small for the IPv6 address %s; use %d or more", address, minIPv6MTU)
		}
	}
}

// markSlow leaves offloads off a link that moves under a thousand full packets a second, unless it asks for them.
func markSlow(c *link.Config) {
	const mostBps = 10e6
	isSlow := func(used bool, bps float64) bool { return !used || bps > 0 && bps <= mostBps }
	if iface := c.InterfaceConfig; iface != nil {
		iface.Slow = iface.Slow && isSlow(c.Sends, c.RateBps) && isSlow(c.Receives, c.Receiving().RateBps)
	}
}

// parseDeviceName follows the kernel's dev_valid_name, and refuses its %d patterns.
func parseDeviceName(name string) (string, error) {
	const maxBytes = 15
	unfit := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune("/:%", r) }
	if len(name) > maxBytes || name == "." || name == ".." || strings.ContainsFunc(name, unfit) {
		return "", fmt.Errorf("%q is not an interface name; use up to 15 ASCII characters without spaces, /, : or %%", name)
	}
	return name, nil
}

func parseMAC(text string) (net.HardwareAddr, error) {
	mac, err := net.ParseMAC(text)
	if err != nil || len(mac) != 6 {
		return nil, fmt.Errorf("%q is not a MAC address, such as 02:00:00:00:00:01", text)
	}
	return mac, nil
}

func parseOwnMAC(text string) (net.HardwareAddr, error) {
	mac, err := parseMAC(text)
	if err == nil && (mac[0]&1 != 0 || [6]byte(mac) == [6]byte{}) {
		return nil, fmt.Errorf("%q is a group address or zero; use one such as 02:00:00:00:00:01", text)
	}
	return mac, err
}

func parseAddress(text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, fmt.Errorf("%q is not an address with its prefix length, such as 198.51.100.1/30 or 2001:db8::1/64", text)
	}
	return prefix, nil
}

// readRoutes takes each route as a bare network, or as {to, via, metric}.
func readRoutes(s *config.Section) []tunnel.Route {
	var routes []tunnel.Route
	for _, item := range s.SectionsOrValues("routes", "to") {
		item.Require("to", "a network, such as 203.0.113.0/24")
		route := tunnel.Route{
			Via:    config.Value(item, "via", netip.Addr{}, parseIP),
			Metric: item.Int("metric", 0, 0, math.MaxInt32),
		}
		route.To = config.Value(item, "to", netip.Prefix{}, func(text string) (netip.Prefix, error) {
			return parseNetwork(text, route.Via)
		})
		routes = append(routes, route)
	}
	return routes
}

func parseIP(text string) (netip.Addr, error) {
	address, err := netip.ParseAddr(text)
	if err != nil || address.Zone() != "" {
		return address, fmt.Errorf("%q is not an IP address, such as 198.51.100.2", text)
	}
	return address, nil
}

func parseNetwork(text string, via netip.Addr) (netip.Prefix, error) {
	if strings.EqualFold(text, "default") {
		if text = "0.0.0.0/0"; via.Is6() {
			text = "::/0"
		}
	}
	network, err := netip.ParsePrefix(text)
	switch {
	case err != nil:
		err = fmt.Errorf("%q is not a network, such as 203.0.113.0/24 or default", text)
	case network != network.Masked():
		err = fmt.Errorf("%q has host bits set; the network is %s", text, network.Masked())
	case via.IsValid() && via.Is4() != network.Addr().Is4():
		err = fmt.Errorf("%s and the gateway %s must both be IPv4 or both IPv6", network, via)
	}
	return network, err
}
