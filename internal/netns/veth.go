package netns

import (
	"fmt"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// End is one end of a veth pair.
type End struct {
	Namespace *Namespace
	Name      string
	Addresses []string // with their prefix lengths, as in 192.0.2.1/24
}

// Veth joins two namespaces by a veth pair, and returns when both ends carry traffic.
func Veth(a, b End, mtu int) error {
	pair := netlink.NewVeth(netlink.NewLinkAttrs())
	pair.Name, pair.MTU = a.Name, mtu
	pair.PeerName, pair.PeerNamespace = b.Name, netlink.NsFd(b.Namespace.file.Fd())
	if err := a.Namespace.Do(func() error { return netlink.LinkAdd(pair) }); err != nil {
		return fmt.Errorf("make the veth pair %s, %s: %w", a.Name, b.Name, err)
	}
	for _, end := range []End{a, b} {
		if err := end.Namespace.Do(func() error { return bringUp(end.Name, end.Addresses) }); err != nil {
			return err
		}
	}
	for _, end := range []End{a, b} {
		if err := end.Namespace.Do(func() error { return awaitCarrier(end.Name) }); err != nil {
			return err
		}
	}
	return nil
}

// awaitCarrier waits until the kernel has acted on a device's carrier. Until then,
// for up to a second, it discards what is sent.
func awaitCarrier(device string) error {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		link, err := netlink.LinkByName(device)
		if err != nil {
			return fmt.Errorf("find %s: %w", device, err)
		}
		if link.Attrs().OperState == netlink.OperUp {
			return nil
		}
	}
	return fmt.Errorf("%s has no carrier", device)
}

// bringUp configures a device of the calling thread's namespace. IPv6 addresses
// are usable at once, without duplicate address detection.
func bringUp(device string, addresses []string) error {
	link, err := netlink.LinkByName(device)
	if err != nil {
		return fmt.Errorf("find %s: %w", device, err)
	}
	for _, text := range addresses {
		address, err := netlink.ParseAddr(text)
		if err != nil {
			return fmt.Errorf("address of %s: %w", device, err)
		}
		address.Flags = unix.IFA_F_NODAD
		if err := netlink.AddrAdd(link, address); err != nil {
			return fmt.Errorf("add %s to %s: %w", text, device, err)
		}
	}
	if err := netlink.LinkSetUp(link); err != nil {
		return fmt.Errorf("bring %s up: %w", device, err)
	}
	return nil
}
