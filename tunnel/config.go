package tunnel

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// Mode says what an interface carries.
type Mode string

const (
	// ModeTAP carries Ethernet frames.
	ModeTAP Mode = "tap"
	// ModeTUN carries IP packets.
	ModeTUN Mode = "tun"
)

// Route is a route through the interface.
type Route struct {
	To     netip.Prefix
	Via    netip.Addr // optional
	Metric int
}

// Config describes an interface.
type Config struct {
	Name      string
	Mode      Mode
	MTU       int              // 0 leaves it alone
	MAC       net.HardwareAddr // optional
	Addresses []netip.Prefix
	Routes    []Route
	Bridge    string // optional: an existing bridge to join
	// Offload moves TCP and UDP through the device up to 64 KiB at a time, if the kernel agrees.
	Offload bool
	// Slow says that the link gains nothing from Offload. A device that is opened for it moves
	// one packet at a time, and goes on so if the link is reconfigured.
	Slow bool
}

// QueueConfig describes the send queue.
type QueueConfig struct {
	BitsPerSecond  float64 // the line's payload rate; 0 if unpaced
	MaxPacketBytes int     // longer packets are dropped and counted
	// Lanes is the number of separate queues, at least 1. LaneByDSCP steers IP
	// packets among them, and all else goes to lane 0.
	Lanes      int
	LaneByDSCP [64]uint8
}

func (c Config) check() error {
	switch {
	case c.Name == "" || len(c.Name) >= unix.IFNAMSIZ || strings.ContainsAny(c.Name, "%/: \t\r\n\x00"):
		return fmt.Errorf("a name has 1 to %d characters, and no space, %%, / or colon", unix.IFNAMSIZ-1)
	case c.Mode != ModeTAP && c.Mode != ModeTUN:
		return fmt.Errorf("mode is %q: use %s or %s", c.Mode, ModeTAP, ModeTUN)
	case c.Mode == ModeTUN && (c.Bridge != "" || len(c.MAC) > 0):
		return errors.New("a bridge or a MAC address needs mode tap")
	case slices.ContainsFunc(c.Addresses, func(address netip.Prefix) bool { return !address.IsValid() }):
		return errors.New("an address is empty: give one such as 198.51.100.1/30")
	case slices.ContainsFunc(c.Routes, func(route Route) bool { return !route.To.IsValid() || route.Metric < 0 }):
		return errors.New("a route needs a destination, and a metric of 0 or more")
	}
	return nil
}

// clone returns a Config that shares no memory with c.
func (c Config) clone() Config {
	c.MAC, c.Addresses, c.Routes = slices.Clone(c.MAC), slices.Clone(c.Addresses), slices.Clone(c.Routes)
	return c
}

// explain adds the interface's name to an error and, if it is a refusal, the remedy.
func explain(name string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.EPERM), errors.Is(err, unix.EACCES):
		return fmt.Errorf("interface %q: %w: run as root, or with CAP_NET_ADMIN and access to %s", name, err, clonePath)
	}
	return fmt.Errorf("interface %q: %w", name, err)
}
