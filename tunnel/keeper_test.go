package tunnel

import (
	"net"
	"net/netip"
	"os/exec"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/internal/testkit/testenv"
)

func route(to, via string) Route {
	return Route{To: netip.MustParsePrefix(to), Via: netip.MustParseAddr(via)}
}

// H4, H5
func TestRestoresWhateverIsConfigured(t *testing.T) {
	for command, check := range map[string][2]string{
		"address flush dev sgw0":                  {"route show table all", "203.0.113.0/24 via"},
		"-6 address flush dev sgw0":               {"address show sgw0", "2001:db8::1/64"},
		"route delete 203.0.113.0/24":             {"route", "203.0.113.0/24 via"},
		"-6 route flush dev sgw0 proto static":    {"-6 route", "2001:db8:1::/48 via"},
		"link set sgw0 address 02:00:00:00:00:99": {"link show sgw0", "02:00:00:00:00:01"},
		"link set sgw0 nomaster":                  {"link show sgw0", "master br0"},
		"link set sgw0 master br1":                {"link show sgw0", "master br0"},
	} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			h := newHost(t)
			h.ip("link add br0 type bridge")
			h.ip("link add br1 type bridge")
			h.open(Config{
				Name: "sgw0", Mode: ModeTAP, MTU: 1400, MAC: net.HardwareAddr{2, 0, 0, 0, 0, 1}, Bridge: "br0",
				Addresses: prefixes("198.51.100.1/30", "2001:db8::1/64"),
				Routes:    []Route{route("203.0.113.0/24", "198.51.100.2"), route("2001:db8:1::/48", "2001:db8::2")},
			})
			time.Sleep(3 * firstRestoreDelay) // or the look that follows the opening would hide a missed notice
			_, _ = h.tryIP(command)           // a slow flush may find the addresses back, and complain
			h.await(check[0], check[1])
			if !eventually(func() bool { return strings.Contains(h.logged(), "put back") }) {
				t.Errorf("the log is silent: %s", h.logged())
			}
		})
	}
}

// H4
func TestLeavesADeviceDownAndSaysSo(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	i := h.open(Config{Name: "sgw0", Mode: ModeTAP, Addresses: prefixes("2001:db8::1/64")})
	h.ip("link set sgw0 down")
	if !eventually(i.IsSetDown) {
		t.Fatal("it does not notice")
	}
	h.expect("link show sgw0", "!,UP")
	h.ip("link set sgw0 up")
	h.await("address show sgw0", "2001:db8::1/64")
	if !eventually(func() bool { return !i.IsSetDown() }) {
		t.Error("it still counts as down")
	}
}

// H6: an unknown request gets EINVAL, as TUNSETCARRIER does before Linux 5.0.
func TestKernelWithoutACarrierSwitch(t *testing.T) {
	h := newHost(t)
	setCarrierRequest = unix.TUNSETCARRIER + 20
	t.Cleanup(func() { setCarrierRequest = unix.TUNSETCARRIER })
	i := h.open(Config{Name: "sgw0", Mode: ModeTAP, Offload: true})
	h.await("link show sgw0", "state DORMANT")
	i.SetCarrier(true)
	h.await("link show sgw0", "state UP")
	if !strings.Contains(h.logged(), "Linux 5.0") {
		t.Errorf("the log is silent: %s", h.logged())
	}
	must(t, i.Close())
}

// H7
func TestIPv6RoutesWithoutAMetricStandBehindTheHostsOwn(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	h.ip("link add eth0 up type veth peer name eth1")
	h.ip("link set eth1 up")
	h.ip("-6 route add default via fe80::9 dev eth0")
	h.ip("-6 route add 2001:db8:1::/48 via fe80::9 dev eth0")
	cfg := Config{Name: "sgw0", Mode: ModeTAP, Routes: []Route{route("::/0", "fe80::2"), route("2001:db8:1::/48", "fe80::2")}}
	first := h.open(cfg)
	must(t, first.Reconfigure(cfg))
	second := cfg
	second.Name = "sgw1"
	h.open(second)
	h.expect("-6 route", "!nexthop", "default via fe80::2 dev sgw0 proto static metric 1025", "dev sgw1 proto static metric 1026", "!metric 1027")
	cfg.Routes = nil
	must(t, first.Reconfigure(cfg))
	h.expect("-6 route", "!dev sgw0 proto static", "default via fe80::9", "dev sgw1 proto static")
}

// H17
func TestEthtoolShowsTheLinesRate(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	ethtool := testenv.Tool(t, "ethtool")
	i := h.open(Config{Name: "sgw0", Mode: ModeTAP})
	for bps, want := range map[float64]string{5e6: "Speed: 5Mb/s", 9600: "Speed: 1Mb/s", 1e11: "Speed: 100000Mb/s"} {
		i.SetSpeed(bps)
		var output strings.Builder
		if !eventually(func() bool {
			output.Reset()
			cmd := exec.Command(ethtool, "sgw0")
			cmd.Stdout = &output
			return h.Run(cmd) == nil && strings.Contains(output.String(), want)
		}) {
			t.Errorf("want %s: %s", want, &output)
		}
	}
}

func TestASlowLinksDeviceIsMadeOnceAndPlain(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	h.open(Config{Name: "sgw0", Mode: ModeTUN, Offload: true, Slow: true})
	h.ip("tuntap add next0 mode tun")
	index := func(name string) (n int) {
		must(t, h.Do(func() error {
			device, err := net.InterfaceByName(name)
			n = device.Index
			return err
		}))
		return n
	}
	h.expect("-details link show sgw0", "vnet_hdr off")
	h.open(Config{Name: "sgw1", Mode: ModeTUN, Offload: true, Slow: true})
	if index("sgw1") != index("next0")+1 {
		t.Error("a device was made and deleted first")
	}
}
