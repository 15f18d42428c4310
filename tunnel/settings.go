package tunnel

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"os"

	"github.com/vishvananda/netlink"
)

// Settings are sent to the kernel only where they differ, so that a persistent
// device that is ready for use needs no privilege.

// setUp configures a device that was just opened, and returns its index.
func setUp(cfg Config, persistent bool) (int, error) {
	link, err := netlink.LinkByName(cfg.Name)
	if err != nil {
		return 0, fmt.Errorf("look it up: %w", err)
	}
	if len(cfg.MAC) == 0 && cfg.Mode == ModeTAP && !persistent {
		cfg.MAC = stableMAC(cfg.Name)
	}
	if err := changeLink(link, Config{}, cfg); err != nil {
		return 0, err
	}
	if !isUp(link) {
		if err := netlink.LinkSetUp(link); err != nil {
			return 0, fmt.Errorf("set it up: %w", err)
		}
	}
	announceCarrier(link.Attrs().Index)
	return link.Attrs().Index, errors.Join(addAddresses(link, cfg.Addresses, ignoreAdded), addRoutes(link, cfg.Routes, ignoreAdded))
}

// change moves a device from one configuration to another.
func change(index int, from, to Config) error {
	link, err := netlink.LinkByIndex(index)
	if err != nil {
		return fmt.Errorf("look it up: %w", err)
	}
	// New addresses come before the old go, as a device that loses its last
	// address loses all its routes.
	if err := errors.Join(
		changeLink(link, from, to),
		removeRoutes(link, missingFrom(to.Routes, from.Routes)),
		addAddresses(link, to.Addresses, ignoreAdded),
		removeAddresses(link, missingFrom(to.Addresses, from.Addresses)),
	); err != nil {
		return err
	}
	_, err = restore(index, to, ignoreAdded)
	return err
}

// restore puts back whatever cfg names and the device lacks, and tells restored of it.
// The MTU, and whether the device is up, are the operator's to change.
func restore(index int, cfg Config, restored func(string)) (setDown bool, err error) {
	link, err := netlink.LinkByIndex(index)
	if _, gone := errors.AsType[netlink.LinkNotFoundError](err); gone {
		return false, nil // deleted, which its reader reports, or moved to another namespace
	} else if err != nil {
		return false, fmt.Errorf("look it up: %w", err)
	}
	has := link.Attrs()
	bridge, _ := findBridge(cfg.Bridge) // changeLink reports one that is missing
	differs := len(cfg.MAC) > 0 && !bytes.Equal(cfg.MAC, has.HardwareAddr) || bridge != 0 && bridge != has.MasterIndex
	if err = changeLink(link, Config{MTU: cfg.MTU}, cfg); differs && err == nil {
		restored("MAC address or bridge")
	}
	if !isUp(link) {
		return true, err
	}
	return false, errors.Join(err, addAddresses(link, cfg.Addresses, restored), addRoutes(link, cfg.Routes, restored))
}

func isUp(link netlink.Link) bool { return link.Attrs().Flags&net.FlagUp != 0 }

// announceCarrier makes routes, bridges and the device's own queue follow a change
// of carrier at once. The kernel defers that by up to a second, unless it is asked
// about the device.
func announceCarrier(index int) { _, _ = netlink.LinkByIndex(index) }

func changeLink(link netlink.Link, from, to Config) error {
	if to.MTU != 0 && to.MTU != from.MTU && to.MTU != link.Attrs().MTU {
		if err := netlink.LinkSetMTU(link, to.MTU); err != nil {
			return fmt.Errorf("set the MTU to %d (68 to 65521 are possible): %w", to.MTU, err)
		}
	}
	if len(to.MAC) > 0 && !bytes.Equal(to.MAC, from.MAC) && !bytes.Equal(to.MAC, link.Attrs().HardwareAddr) {
		if err := netlink.LinkSetHardwareAddr(link, to.MAC); err != nil {
			return fmt.Errorf("set the MAC address to %s (it must be unicast): %w", to.MAC, err)
		}
	}
	if to.Bridge != from.Bridge {
		return setBridge(link, to.Bridge)
	}
	return nil
}

// findBridge returns a bridge's index, or 0 for no name.
func findBridge(name string) (int, error) {
	if name == "" {
		return 0, nil
	}
	bridge, err := netlink.LinkByName(name)
	if err != nil {
		return 0, fmt.Errorf("find bridge %q: %w: make it with `ip link add %s type bridge`", name, err, name)
	}
	return bridge.Attrs().Index, nil
}

func setBridge(link netlink.Link, name string) error {
	index, err := findBridge(name)
	if err != nil || index == link.Attrs().MasterIndex {
		return err
	}
	if err := netlink.LinkSetMasterByIndex(link, index); err != nil {
		return fmt.Errorf("set its bridge to %q: %w", name, err)
	}
	return nil
}

// stableMAC is the same each time a device of this name is made, until the host
// reboots, so that the far side's neighbour cache stays right across a restart.
// It is nil, which leaves the kernel's random address, if /proc cannot be read.
func stableMAC(name string) net.HardwareAddr {
	boot, bootErr := os.ReadFile("/proc/sys/kernel/random/boot_id")
	namespace, namespaceErr := os.Readlink("/proc/thread-self/ns/net")
	host, hostErr := os.Hostname()
	if errors.Join(bootErr, namespaceErr, hostErr) != nil {
		return nil
	}
	const multicast, local = 0x01, 0x02
	sum := sha256.Sum256(fmt.Appendf(boot, "%s %s %s", namespace, host, name))
	sum[0] = sum[0]&^multicast | local
	return sum[:6]
}
