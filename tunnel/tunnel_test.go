package tunnel

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"spacegw/internal/testkit/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func routedConfig() Config {
	return Config{
		Name: "sgw0", Mode: ModeTAP, MTU: 9000, Offload: true,
		Addresses: prefixes("192.0.2.1/24", "2001:db8::1/64"),
		Routes: []Route{
			{To: netip.MustParsePrefix("198.51.100.0/24"), Via: netip.MustParseAddr("192.0.2.2"), Metric: 7},
			{To: netip.MustParsePrefix("203.0.113.0/25")},
			{To: netip.MustParsePrefix("203.0.113.128/25"), Via: netip.MustParseAddr("2001:db8::2")},
			{To: netip.MustParsePrefix("2001:db8:1::/48"), Via: netip.MustParseAddr("2001:db8::2"), Metric: 8},
			{To: netip.MustParsePrefix("2001:db8:2::/48")},
		},
	}
}

func expectRouted(expect func(string, ...string)) {
	expect("addr show sgw0", "mtu 9000", "192.0.2.1/24", "2001:db8::1/64 scope global nodad \n")
	expect("-4 route show dev sgw0",
		"198.51.100.0/24 via 192.0.2.2 proto static metric 7", "203.0.113.0/25", "203.0.113.128/25 via inet6 2001:db8::2")
	expect("-6 route show dev sgw0", "2001:db8:1::/48 via 2001:db8::2 proto static metric 8", "2001:db8:2::/48")
}

func TestSettingsHoldWithoutCarrierAndAfterDownAndUp(t *testing.T) {
	h := newHost(t)
	i := h.open(routedConfig())
	h.expect("link show sgw0", "NO-CARRIER", ",UP")
	expectRouted(h.expect)

	i.SetCarrier(true)
	h.await("route", "!linkdown")
	h.expect("link show sgw0", "LOWER_UP")
	i.SetCarrier(false)
	h.await("route show 198.51.100.0/24", "linkdown")
	expectRouted(h.expect)

	h.ip("link set sgw0 down")
	h.expect("route", "!sgw0")
	h.ip("link set sgw0 up")
	expectRouted(h.await)

	must(t, i.Close())
	h.expect("link", "!sgw0")
}

func TestDeletedDeviceIsMadeAgain(t *testing.T) {
	for _, offload := range []bool{true, false} {
		h := newHost(t)
		h.ip("link add name br0 type bridge")
		cfg := routedConfig()
		cfg.Bridge, cfg.Offload = "br0", offload
		i := h.open(cfg)
		i.SetCarrier(true)
		before, _ := h.tryIP("-brief link show sgw0")
		mac := strings.Fields(before)[2]

		h.ip("link del sgw0")
		h.await("link show sgw0", "LOWER_UP", "master br0", mac)
		expectRouted(h.await)
		if log := h.logged(); i.Fault() != nil || strings.Count(log, "is gone") != 1 {
			t.Errorf("fault %v, log:\n%s", i.Fault(), log)
		}
	}
}

func TestFaultLastsWhileTheDeviceCannotBeMade(t *testing.T) {
	h := newHost(t)
	h.ip("link add name br0 type bridge")
	i := h.open(Config{Name: "sgw0", Mode: ModeTAP, Bridge: "br0", Offload: true})
	h.ip("link del br0")
	h.ip("link del sgw0")
	var first *error
	if !eventually(func() bool { first = i.keeper.fault.Load(); return first != nil }) ||
		!eventually(func() bool { return i.keeper.fault.Load() != first }) {
		t.Fatal("no two attempts failed")
	}
	if fault := i.Fault().Error(); !strings.Contains(fault, `"sgw0"`) || !strings.Contains(fault, "ip link add br0") {
		t.Errorf("the fault names no device or remedy: %s", fault)
	}
	i.Deliver(make([]byte, 60))
	if drops := takeDrops(i); drops[dropKey{false, dropInterfaceDown}] != 1 {
		t.Errorf("drops %v", drops)
	}

	h.ip("link add name br0 type bridge")
	h.await("link show sgw0", "master br0", "NO-CARRIER")
	if !eventually(func() bool { return i.Fault() == nil && strings.Contains(h.logged(), "is back") }) ||
		strings.Count(h.logged(), "still trying") != 1 {
		t.Errorf("fault %v, log:\n%s", i.Fault(), h.logged())
	}

	h.ip("link del br0")
	h.ip("link add name br0 type bridge")
	h.await("link show sgw0", "master br0")
}

func TestPersistentDeviceIsLeftInPlace(t *testing.T) {
	for _, options := range []string{"", "multi_queue", "pi vnet_hdr"} {
		h := newHost(t)
		h.ip("tuntap add name sgw0 mode tap " + options)
		h.ip("link set sgw0 mtu 4000 address 02:00:00:00:00:07")
		h.ip("addr add 192.0.2.9/24 dev sgw0")
		for _, offload := range []bool{true, false, true} {
			i := h.open(Config{Name: "sgw0", Mode: ModeTAP, Offload: offload, Addresses: prefixes("192.0.2.1/24")})
			h.expect("link show sgw0", "NO-CARRIER")
			must(t, i.Close())
			h.expect("addr show sgw0", "mtu 4000", "02:00:00:00:00:07", "192.0.2.9/24")
		}
	}
}

func TestReconfigureAppliesOnlyTheDifference(t *testing.T) {
	h := newHost(t)
	h.ip("link add name br0 type bridge")
	cfg := routedConfig()
	i := h.open(cfg)
	h.ip("link set sgw0 mtu 4000")
	h.ip("addr add 192.0.2.9/24 dev sgw0")
	h.ip("route add 198.51.100.7 via 192.0.2.7")

	cfg.Addresses = prefixes("192.0.2.3/24", "2001:db8::1/80")
	cfg.Routes = cfg.Routes[:2]
	cfg.Routes[0].Metric = 9
	cfg.Bridge, cfg.MAC = "br0", net.HardwareAddr{2, 0, 0, 0, 0, 7}
	must(t, i.Reconfigure(cfg))
	h.expect("addr show sgw0", "mtu 4000", "master br0", "02:00:00:00:00:07",
		"192.0.2.3/24", "192.0.2.9/24", "2001:db8::1/80", "!192.0.2.1/", "!2001:db8::1/64")
	h.expect("route", "198.51.100.7 via", "metric 9", "203.0.113.0/25", "!metric 7", "!203.0.113.128")
	h.expect("-6 route", "!/48")

	cfg.MTU, cfg.Bridge = 2000, ""
	must(t, i.Reconfigure(cfg))
	h.expect("link show sgw0", "mtu 2000", "!master")

	bad := cfg
	bad.MTU, bad.Addresses = 3000, prefixes("203.0.113.1/30")
	bad.Routes = []Route{{To: cfg.Routes[0].To, Via: netip.MustParseAddr("203.0.113.200")}}
	if err := i.Reconfigure(bad); err == nil {
		t.Error("a route through an unreachable gateway was accepted")
	}
	h.expect("addr show sgw0", "mtu 2000", "192.0.2.3/24", "2001:db8::1/80", "!203.0.113.1")
	h.expect("route", "metric 9", "203.0.113.0/25")
	bad = cfg
	bad.Offload = false
	if err := i.Reconfigure(bad); err == nil {
		t.Error("offload was changed")
	}
}

func openDescriptors(t *testing.T) int {
	entries, err := os.ReadDir("/proc/self/fd")
	must(t, err)
	return len(entries)
}

func TestErrorsGiveTheRemedyAndLeaveNothing(t *testing.T) {
	h := newHost(t)
	h.open(Config{Name: "busy", Mode: ModeTAP})
	h.ip("tuntap add name other mode tun")
	descriptors := openDescriptors(t)
	for remedy, cfg := range map[string]Config{
		"1 to 15 characters":  {Name: "sgw%d", Mode: ModeTAP},
		"use tap or tun":      {Name: "sgw0", Mode: "tab"},
		"needs mode tap":      {Name: "sgw0", Mode: ModeTUN, Bridge: "br0"},
		"has it open":         {Name: "busy", Mode: ModeTAP},
		"is not a tap":        {Name: "other", Mode: ModeTAP},
		"is not a tun":        {Name: "lo", Mode: ModeTUN},
		"ip link add br0":     {Name: "sgw0", Mode: ModeTAP, Bridge: "br0"},
		"68 to 65521":         {Name: "sgw0", Mode: ModeTAP, MTU: 70000},
		"MTU 1280 or more":    {Name: "sgw0", Mode: ModeTAP, MTU: 600, Addresses: prefixes("2001:db8::1/64")},
		"subnet of 192.0.2.2": {Name: "sgw0", Mode: ModeTAP, Routes: routedConfig().Routes[:1]},
	} {
		if _, err := h.tryOpen(cfg); err == nil || !strings.Contains(err.Error(), remedy) || !strings.Contains(err.Error(), cfg.Name) {
			t.Errorf("got %v, want the name and %q", err, remedy)
		}
	}
	h.expect("link", "!sgw0")
	if now := openDescriptors(t); now > descriptors {
		t.Errorf("%d descriptors are open, %d were before", now, descriptors)
	}
}

func TestMissingPrivilegeIsNamed(t *testing.T) {
	if !testenv.InNamespace(t) {
		return
	}
	const nobody = 65534
	must(t, unix.Setresuid(-1, nobody, -1))
	_, err := Open(Config{Name: "sgw0", Mode: ModeTAP}, nil)
	must(t, unix.Setresuid(-1, 0, -1))
	if text := fmt.Sprint(err); !strings.Contains(text, "sgw0") || !strings.Contains(text, "CAP_NET_ADMIN") {
		t.Errorf("got %s", text)
	}
}

func TestDescriptorIsNotInheritedAndNeverBlocks(t *testing.T) {
	for _, offload := range []bool{true, false} {
		i := newHost(t).open(Config{Name: "sgw0", Mode: ModeTUN, Offload: offload})
		must(t, i.keeper.device.Load().control("inspect", func(fd int) error {
			descriptor, _ := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0)
			status, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
			if descriptor != unix.FD_CLOEXEC || status&unix.O_NONBLOCK == 0 {
				t.Errorf("offload %t: flags %#x and %#x", offload, descriptor, status)
			}
			return err
		}))
	}
}
