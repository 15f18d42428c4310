package hwio

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"spacegw/internal/netns"
	"spacegw/internal/testkit/rig"
)

func openOn(t *testing.T, host *rig.Host, spec Spec) (m Modem) {
	t.Helper()
	host.Do(func() (err error) { m, err = spec.Open(t.Context()); return err })
	return guard(t, m)
}

func crossStream(t *testing.T, from, to Modem, sizes ...int) {
	t.Helper()
	data, _ := writeDatagrams(t, from, sizes...)
	if got, _ := receive(t, to, len(data)); !bytes.Equal(got, data) {
		t.Fatal("the line arrived changed")
	}
}

// fragmentsMade reads the kernel's counts for both families.
func fragmentsMade(host *rig.Host) string {
	lines := strings.Split(host.Run("cat", "/proc/net/snmp", "/proc/net/snmp6").Want(0).Stdout, "\n")
	v4 := strings.Fields(lines[1])[slices.Index(strings.Fields(lines[0]), "FragCreates")]
	return v4 + "+" + regexp.MustCompile(`Ip6FragCreates\s+(\d+)`).FindStringSubmatch(strings.Join(lines, "\n"))[1]
}

// H1: no fragment is made in either family, also when the MTU falls under an open modem.
func TestUDPFitsTheMTU(t *testing.T) {
	for _, far := range []string{"192.0.2.2:7001", "[2001:db8::2]:7001"} {
		for _, stamps := range []StampSource{StampNone, StampModem} {
			t.Run(fmt.Sprint(far, stamps), func(t *testing.T) {
				t.Parallel()
				hostA, hostB := rig.Hosts(t)
				hostA.IP("address add 2001:db8::1/64 dev wire nodad")
				hostB.IP("address add 2001:db8::2/64 dev wire nodad")
				a, b := openOn(t, hostA, UDP{Remote: far, FitMTU: true, Stamps: stamps}), openOn(t, hostB, UDP{Local: ":7001", FitMTU: true, Stamps: stamps})
				frames := slices.Repeat([]int{3117}, 30)
				for _, mtu := range []int{9000, 1500, 1280} {
					hostA.IP(fmt.Sprint("link set wire mtu ", mtu))
					hostB.IP(fmt.Sprint("link set wire mtu ", mtu))
					crossStream(t, a, b, frames...)
					crossStream(t, b, a, frames...)
				}
				if made := fragmentsMade(hostA) + " " + fragmentsMade(hostB); made != "0+0 0+0" {
					t.Errorf("fragments: %s", made)
				}

				plain := openOn(t, hostA, UDP{Remote: far})
				writeDatagrams(t, plain, 3117)
				most := map[bool]string{true: "takes 1232", false: "takes 1252"}[far[0] == '[']
				if warning := Inspect(plain).Warning; fragmentsMade(hostA) == "0+0" || !strings.Contains(warning, most) {
					t.Errorf("without auto: %s fragments, and the warning %q", fragmentsMade(hostA), warning)
				}
			})
		}
	}
}

func TestUDPKeepsFramesThatFitWhole(t *testing.T) {
	far := openUDP(t, UDP{Local: "127.0.0.1:0"})
	crossUDP(t, openUDP(t, UDP{Remote: far.address(), FitMTU: true}), far, 3117, 3117, 100, 2000)
}

// H1: the limit may lie behind a router.
func TestUDPFitsTheMTUOfARoutedPath(t *testing.T) {
	t.Parallel()
	hostA, router := rig.Hosts(t)
	hostB := rig.NewHost(t, "far")
	rig.Must(t, netns.Veth(router.End("narrow", "203.0.113.1/24"), hostB.End("narrow", "203.0.113.2/24"), 1280))
	router.Sysctl("net.ipv4.ip_forward", "1")
	hostA.IP("route add default via " + rig.WireB)
	a, b := openOn(t, hostA, UDP{Remote: "203.0.113.2:7001", FitMTU: true}), openOn(t, hostB, UDP{Local: ":7001"})
	writeDatagrams(t, a, 3117)
	rig.Eventually(t, "the router's report", func() bool { return strings.Contains(hostA.IP("route get 203.0.113.2"), "mtu 1280") })
	crossStream(t, a, b, 3117, 3117)
	if made := fragmentsMade(hostA) + " " + fragmentsMade(router); made != "0+0 0+0" {
		t.Errorf("fragments: %s", made)
	}
}

var movingHost atomic.Value

func init() {
	system := lookUpHost
	lookUpHost = func(ctx context.Context, network, host string) ([]netip.Addr, error) {
		if host == "moving.test" {
			return []netip.Addr{netip.MustParseAddr(movingHost.Load().(string))}, nil
		}
		return system(ctx, network, host)
	}
}

// H8
func TestUDPFollowsANameThatMoves(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t, "a")
	movingHost.Store("127.0.0.2")
	spec := UDP{Remote: "moving.test:7001"}
	m := openOn(t, host, spec)
	movingHost.Store("127.0.0.3")
	wantReadError(t, m, io.EOF, "moved from 127.0.0.2 to 127.0.0.3")
	if peer := Inspect(openOn(t, host, spec)).Peer; peer != "127.0.0.3:7001" {
		t.Errorf("the peer is %s", peer)
	}
}

// H8
func TestUDPBroadcastsFromAnAddressThatComesLater(t *testing.T) {
	t.Parallel()
	hostA, hostB := rig.Hosts(t)
	hostA.IP("address flush dev wire")
	subnet, limited := UDP{Local: ":7001", Remote: "192.0.2.255:7001"}, UDP{Local: ":7002", Remote: "255.255.255.255:7002"}
	early, everyone := openOn(t, hostA, subnet), openOn(t, hostA, limited)
	hostA.IP("address add 192.0.2.1/24 dev wire")
	hostA.IP("route add default dev wire")

	write(t, everyone, "echo")
	write(t, openOn(t, hostB, UDP{Local: ":7002", Remote: "192.0.2.255:7002"}), "peer")
	wantText(t, everyone, "peer")

	wantReadError(t, early, io.EOF, "broadcast")
	early.Close()
	crossUDP(t, openOn(t, hostA, subnet), openOn(t, hostB, subnet), 10)
}

// H8
func TestUDPNoticesThatItsGroupsDeviceIsMadeAnew(t *testing.T) {
	t.Parallel()
	hostA, hostB := rig.Hosts(t)
	hostA.IP("route add 233.252.0.0/24 dev wire")
	var modems []Modem
	for _, spec := range []UDP{
		{Local: "192.0.2.1:7001", Remote: "233.252.0.1:7001"}, {Local: "233.252.0.2:7002"}, {Local: "[ff02::db8:0:1%wire]:7003"},
	} {
		modems = append(modems, openOn(t, hostA, spec))
	}
	hostA.IP("link delete wire")
	rig.Must(t, netns.Veth(hostA.End("wire", "192.0.2.1/24"), hostB.End("wire", "192.0.2.2/24"), 1500))
	hostA.IP("route add 233.252.0.0/24 dev wire")
	for _, m := range modems {
		wantReadError(t, m, io.EOF, "udp")
	}
}

func TestUDPLeavesAHealthyGroupAlone(t *testing.T) {
	host, _ := rig.Hosts(t)
	host.IP("route add 233.252.0.0/24 dev wire")
	for _, spec := range []UDP{
		{Local: "192.0.2.1:7001", Remote: "233.252.0.1:7001"}, {Local: "233.252.0.2:7002"}, {Local: "[ff02::db8:0:1%wire]:7003"},
		{Local: "192.0.2.1:7004", Remote: "192.0.2.255:7004"}, {Local: "[ff05::db8:0:1]:7005"},
	} {
		m := openOn(t, host, spec).(*udpModem)
		m.watchdog.stop()
		rig.Must(t, m.checkPath(t.Context()))
	}
}
