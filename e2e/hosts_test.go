package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

func awaitMessage(g *rig.Gateway, name, words string) status.Link {
	return g.WaitLink(name, "the message "+words, func(l status.Link) bool { return strings.Contains(l.Message, words) })
}

func awaitWarning(g *rig.Gateway, name, words string) status.Link {
	return g.WaitLink(name, "the warning "+words, func(l status.Link) bool {
		return slices.ContainsFunc(l.Warnings, func(warning string) bool { return strings.Contains(warning, words) })
	})
}

func modemsWith(keys string) (modems [2]string) {
	for _, side := range []rig.Side{rig.SideA, rig.SideB} {
		modems[side] = rig.UDPModem(rig.ModemAddress(0, side), rig.ModemAddress(0, 1-side)) + keys
	}
	return modems
}

// H1: these hosts put no fragments together, as behind a firewall that drops them.
func TestFragmentsAreNamedAndAutoMakesNone(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	for _, host := range []*rig.Host{a, b} {
		host.IP("link set wire mtu 1500")
		host.Sysctl("net.ipv4.ipfrag_low_thresh", "0")
		host.Sysctl("net.ipv4.ipfrag_high_thresh", "0")
	}
	plain, auto := rig.Link{Keys: "rate: 20M"}, rig.Link{Keys: "rate: 20M", Modems: modemsWith(", max_datagram: auto")}
	pair := &rig.Pair{A: a, B: b, GatewayA: a.Gateway(rig.Config(rig.SideA, plain)), GatewayB: b.Gateway(rig.Config(rig.SideB, plain))}
	awaitMessage(pair.GatewayA, rig.LinkName, "fragments")
	if said := a.Spacegw("check", "-c", pair.GatewayA.ConfigPath).Want(0).Stdout; !strings.Contains(said, "max_datagram: auto") {
		t.Errorf("check says:\n%s", said)
	}
	for side, gateway := range []*rig.Gateway{pair.GatewayA, pair.GatewayB} {
		gateway.Configure(rig.Config(rig.Side(side), auto))
		gateway.Restart()
	}
	pair.WaitUp()
	pair.Cross(100_000)
	if link := pair.GatewayA.Link(rig.LinkName); len(link.Warnings) > 0 || link.PeerAddress != rig.ModemAddress(0, rig.SideB) {
		t.Errorf("peer %s, warnings %q", link.PeerAddress, link.Warnings)
	}
}

func TestDiagnosisUsesWhatTheModemKnows(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	b.IP("address add 192.0.2.3/24 dev wire")
	b.ListenUDP("192.0.2.2:7002")
	b.Gateway(`links: [{name: other, protocol: oisl, rate: 1M, interface: {name: sgw1}, modem: {type: udp, local: "192.0.2.3:7009", remote: "192.0.2.1:7002"}}]`)
	gateway := a.Gateway(`links:
  - {name: refused, protocol: oisl, rate: 1M, interface: {name: sgw2}, modem: {type: udp, remote: "192.0.2.2:7001"}}
  - {name: stranger, protocol: oisl, rate: 1M, interface: {name: sgw3}, modem: {type: udp, local: ":7002", remote: "192.0.2.2:7002"}}
  - {name: unrouted, protocol: oisl, rate: 1M, interface: {name: sgw4}, modem: {type: udp, remote: "203.0.113.1:7003"}}
  - {name: echo, protocol: oisl, rate: 1M, interface: {name: sgw5}, modem: {type: udp, local: ":7004", remote: "192.0.2.1:7004"}}
  - {name: zmq, protocol: oisl, rate: 1M, interface: {name: sgw6}, modem: {type: zmq, subscribe: "tcp://192.0.2.2:7005", publish: "tcp://*:7005"}}`)
	awaitMessage(gateway, "refused", "nothing listens on 192.0.2.2:7001")
	if link := awaitMessage(gateway, "stranger", "arrive from 192.0.2.3"); link.LocalAddress != "192.0.2.1:7002" {
		t.Errorf("the address in use is %s", link.LocalAddress)
	}
	awaitMessage(gateway, "unrouted", "cannot be reached")
	awaitMessage(gateway, "zmq", "cannot subscribe")
	awaitMessage(gateway, "echo", "own frames")
}

func TestDiagnosisJoinsTheFarEndsReportToARefusal(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	link := rig.Link{Keys: "rate: 1M", Modems: modemsWith("")}
	link.Modems[rig.SideA] = rig.UDPModem(rig.ModemAddress(0, rig.SideA), rig.WireB+":7999")
	b.Gateway(rig.Config(rig.SideB, link))
	a.Gateway(rig.Config(rig.SideA, link)).WaitLink(rig.LinkName, "the cause of not being heard", func(l status.Link) bool {
		return l.Reason == status.NotHeard && strings.Contains(l.Message, "nothing listens on 192.0.2.2:7999")
	})
}

func TestLinkOverZeroMQ(t *testing.T) {
	t.Parallel()
	rig.Connect(t, rig.Link{Keys: "rate: 20M", Modems: [2]string{
		`type: zmq, publish: "tcp://*:7000", subscribe: "tcp://192.0.2.2:7000"`,
		`type: zmq, publish: "tcp://*:7000", subscribe: "tcp://192.0.2.1:7000"`,
	}}).Cross(100_000)
}

// H4, H17
func TestAnInterfaceThatIsSetDown(t *testing.T) {
	t.Parallel()
	pair := rig.Connect(t, rig.Link{Keys: "rate: 5M"})
	pair.A.IP("link set sgw0 down")
	if link := awaitMessage(pair.GatewayA, rig.LinkName, "ip link set sgw0 up"); link.State != status.Down {
		t.Errorf("the link is %s", link.State)
	}
	pair.A.IP("link set sgw0 up")
	pair.WaitUp()
	pair.A.Ping(rig.AddressB)
	if said := pair.A.Run("ethtool", rig.Interface).Want(0).Stdout; !strings.Contains(said, "Speed: 5Mb/s") {
		t.Error(said)
	}
}

// H15
func TestTUNAgainstTAPIsNamed(t *testing.T) {
	for _, protocol := range []string{"uslp", "hrdl", "skylink"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			a, b := rig.Hosts(t)
			link := rig.Link{Protocol: protocol, Keys: "rate: 1M, layer: frame"}
			switch protocol {
			case "hrdl":
				link.Keys = "rate: 10M"
			case "skylink":
				link.SideKeys = [2]string{"skylink: {identity: A}", "skylink: {identity: B}"}
			}
			tap := a.Gateway(rig.Config(rig.SideA, link))
			link.Interface = "mode: tun"
			tun := b.Gateway(rig.Config(rig.SideB, link))
			a.KeepPinging(rig.AddressB, 100*time.Millisecond)
			b.KeepPinging(rig.AddressA, 100*time.Millisecond)
			awaitWarning(tap, rig.LinkName, "same `mode`")
			awaitWarning(tun, rig.LinkName, "same `mode`")
		})
	}
}

// H15
func TestSettingsUnderWhichNoIPCrossesAreNamed(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t, "a")
	const modem = `modem: {type: udp, remote: "127.0.0.1:7001"}`
	const links = `links:
  - {name: one-way, protocol: oisl, rate: 1M, direction: send, interface: {name: sgw0, addresses: [198.51.100.1/30]}, ` + modem + `}
  - {name: slow, protocol: oisl, rate: 50, interface: {name: sgw1}, ` + modem + `}
`
	path := filepath.Join(t.TempDir(), "spacegw.yaml")
	rig.Must(t, os.WriteFile(path, []byte(links+`  - {name: astray, protocol: oisl, `+modem+`,
     interface: {name: sgw2, addresses: [198.51.100.5/30], routes: [{to: 203.0.113.0/24, via: 198.51.100.9}]}}`), 0o600))
	said := host.Spacegw("check", "-c", path).Want(0).Stdout
	for _, want := range []string{"ARP gets no answer", "is 50M or 50k meant?", "198.51.100.9 lies in none"} {
		if strings.Count(said, want) != 1 {
			t.Errorf("want %q once in:\n%s", want, said)
		}
	}
	gateway := host.Gateway(links)
	host.KeepPinging(rig.AddressB, 200*time.Millisecond)
	awaitWarning(gateway, "one-way", "nothing leaves for "+rig.AddressB)
	awaitWarning(gateway, "one-way", "nothing listens")
	awaitWarning(gateway, "slow", "is 50M")
}
