package tunnel

import (
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
)

// state is all that ip shows of the device, in sorted lines.
func (h *host) state() string {
	var lines []string
	for _, arguments := range []string{"addr show sgw0", "-4 route show table all", "-6 route show table all", "neigh show nud permanent"} {
		output, err := h.tryIP(arguments)
		must(h.t, err)
		lines = append(lines, strings.Split(output, "\n")...)
	}
	slices.Sort(lines)
	return strings.Join(slices.Compact(lines), "\n")
}

func TestRefusedOrUndoneChangeLeavesTheDeviceAsItWas(t *testing.T) {
	h := newHost(t)
	h.ip("link add name br0 type bridge")
	cfg := routedConfig()
	cfg.MTU = 0
	i := h.open(cfg)
	h.ip("addr add 2001:db8:7::1/64 dev sgw0 nodad")
	h.ip("route add 198.51.100.7 via 192.0.2.7 table 5")
	h.ip("route add 2001:db8:8::/48 via 2001:db8:7::2")
	h.ip("neigh add 192.0.2.2 lladdr 02:00:00:00:00:02 dev sgw0")
	before := h.state()

	other := Config{Name: "sgw0", Mode: ModeTAP, Offload: true, MTU: 600, Bridge: "br0", MAC: net.HardwareAddr{2, 0, 0, 0, 0, 7}}
	undo, err := i.Change(other)
	must(t, err)
	h.expect("addr show sgw0", "mtu 600", "master br0", "!inet")
	undo()
	if after := h.state(); after != before {
		t.Errorf("undone:\n%s\nbefore:\n%s\n%s", after, before, h.logged())
	}

	other.Routes = []Route{{To: netip.MustParsePrefix("203.0.113.0/24"), Via: netip.MustParseAddr("198.51.100.200")}}
	other.Addresses = prefixes("203.0.113.1/30")
	if err := i.Reconfigure(other); err == nil {
		t.Fatal("a route through an unreachable gateway was accepted")
	}
	if after := h.state(); after != before {
		t.Errorf("refused:\n%s\nbefore:\n%s\n%s", after, before, h.logged())
	}
}

func TestWhatTheHostSendsWithoutCarrierIsCounted(t *testing.T) {
	e := newEnd(t, 1, ModeTUN, true)
	e.ip("link set sgw0 mtu 1000") // too small for IPv6, which sends packets of its own
	sender := e.dial("udp", "192.0.2.2:5201")
	e.SetCarrier(false)
	e.await("link show sgw0", "state DOWN")
	const sent = 700
	for range sent {
		_, err := sender.Write(make([]byte, 100))
		must(t, err)
	}
	var counted uint64
	if !eventually(func() bool {
		counted += takeDrops(e.Interface)[dropKey{true, dropLinkDown}]
		return counted >= sent
	}) || counted != sent {
		t.Errorf("%d of %d packets were counted", counted, sent)
	}
}

func TestWatchRingsOnlyForItsOwnDevice(t *testing.T) {
	h := newHost(t)
	h.ip("link add name br0 index 70 type bridge")
	h.ip("link add name br1 index 71 type bridge")
	var watches [2]*linkWatch
	for n := range watches {
		must(t, h.Do(func() (err error) {
			watches[n], err = watchLinks()
			return err
		}))
		defer watches[n].close()
		watches[n].follow(70 + n)
		<-watches[n].changed
	}
	h.ip("link set br0 mtu 1400")
	<-watches[0].changed
	if len(watches[1].changed) > 0 || watches[0].notices != watches[1].notices {
		t.Error("the other watch rang, or has a socket of its own")
	}
}
