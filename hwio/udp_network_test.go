package hwio

import (
	"errors"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"spacegw/internal/netns"
	"spacegw/internal/testkit/testenv"
)

// udpHosts returns two hosts on an Ethernet with an MTU of 1500.
func udpHosts(t *testing.T) (a, b *netns.Namespace) {
	a, b = testenv.Namespace(t), testenv.Namespace(t)
	if err := netns.Veth(
		netns.End{Namespace: a, Name: "eth0", Addresses: []string{"192.0.2.1/24", "2001:db8::1/64", "fe80::1/64"}},
		netns.End{Namespace: b, Name: "eth0", Addresses: []string{"192.0.2.2/24", "2001:db8::2/64", "fe80::2/64"}},
		1500); err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(a.Do(awaitCarrier), b.Do(awaitCarrier)); err != nil {
		t.Fatal(err)
	}
	return a, b
}

// awaitCarrier waits until the kernel has noticed the carrier. Until then it discards what is sent.
func awaitCarrier() error {
	for deadline := time.Now().Add(udpPatience); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		if link, err := netlink.LinkByName("eth0"); err != nil || link.Attrs().OperState == netlink.OperUp {
			return err
		}
	}
	return errors.New("eth0 has no carrier")
}

func openUDPIn(t *testing.T, host *netns.Namespace, spec UDP) (m *udpModem) {
	t.Helper()
	if err := host.Do(func() error { m = openUDP(t, spec); return nil }); err != nil {
		t.Fatal(err)
	}
	return m
}

func TestUDPAcrossAnEthernet(t *testing.T) {
	for name, specs := range map[string][2]UDP{
		"IPv4":              {{Local: "192.0.2.1:7001", Remote: "192.0.2.2:7002"}, {Local: ":7002", Remote: "192.0.2.1:7001"}},
		"IPv6":              {{Remote: "[2001:db8::2]:7001"}, {Local: "[2001:db8::2]:7001"}},
		"link-local":        {{Remote: "[fe80::2%eth0]:7001"}, {Local: ":7001"}},
		"both families":     {{Remote: "192.0.2.2:7001"}, {Local: ":7001"}},
		"subnet broadcast":  {{Local: ":7001", Remote: "192.0.2.255:7001"}, {Local: "192.0.2.2:7001", Remote: "192.0.2.255:7001"}},
		"limited broadcast": {{Local: "192.0.2.1:7001", Remote: "255.255.255.255:7001"}, {Local: "192.0.2.2:7001", Remote: "255.255.255.255:7001"}},
		"multicast":         {{Local: "192.0.2.1:7001", Remote: "233.252.0.1:7001"}, {Local: "192.0.2.2:7001", Remote: "233.252.0.1:7001"}},
		"IPv6 multicast":    {{Local: "[2001:db8::1]:7001", Remote: "[ff02::db8:0:1%eth0]:7001"}, {Local: "[ff02::db8:0:1%eth0]:7001"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			hostA, hostB := udpHosts(t)
			a, b := openUDPIn(t, hostA, specs[0]), openUDPIn(t, hostB, specs[1])
			// Frames of 3117 bytes must be fragmented, which rules out segmentation for them alone.
			sizes := slices.Concat(slices.Repeat([]int{1000}, 5), slices.Repeat([]int{3117}, 5), []int{900, 900})
			for range 2 {
				crossUDP(t, a, b, sizes...)
				crossUDP(t, b, a, sizes[1:]...)
			}
			wantUDPDrops(t, a, "")
			wantUDPDrops(t, b, "")
		})
	}
}

func TestUDPOutlivesItsRoute(t *testing.T) {
	hostA, hostB := udpHosts(t)
	a := openUDPIn(t, hostA, UDP{Remote: "192.0.2.2:7001"})
	b := openUDPIn(t, hostB, UDP{Local: ":7001"})
	for kind, want := range map[int]string{
		unix.RTN_UNREACHABLE: "tx unreachable:4", unix.RTN_BLACKHOLE: "tx unreachable:4", unix.RTN_PROHIBIT: "tx prohibited:4",
	} {
		route := &netlink.Route{Type: kind, Dst: netlink.NewIPNet(net.IPv4(192, 0, 2, 2))}
		if err := hostA.Do(func() error { return netlink.RouteAdd(route) }); err != nil {
			t.Fatal(err)
		}
		writeDatagrams(t, a, 10, 10, 10, 20)
		wantUDPDrops(t, a, want)
		if err := hostA.Do(func() error { return netlink.RouteDel(route) }); err != nil {
			t.Fatal(err)
		}
		crossUDP(t, a, b, 30, 30)
	}
}
