package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"spacegw/internal/netns"
	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// These tests are the recipes of docs/guides/routing.md.

func TestTrafficMovesToTheBackupLinkWithinASecond(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	rig.Must(t, netns.Veth(a.End("backup", "192.0.2.129/30"), b.End("backup", "192.0.2.130/30"), rig.WireMTU))
	backup := [2]string{"192.0.2.129:7001", "192.0.2.130:7001"}
	service := [2]string{"203.0.113.1", "203.0.113.2"}
	var gateways [2]*rig.Gateway
	for i, host := range []*rig.Host{a, b} {
		side := rig.Side(i)
		host.Sysctl("net.ipv4.conf.all.ignore_routes_with_linkdown", "1")
		host.IP("address add " + service[side] + "/32 dev lo")
		route := func(n, metric int) string {
			return fmt.Sprintf("routes: [{to: %s/32, via: %s, metric: %d}]", service[1-side], rig.Address(n, 1-side), metric)
		}
		second := rig.Link{Keys: "rate: unpaced, timeout: 20s", Interface: route(1, 200)}
		second.Modems[side] = rig.UDPModem(backup[side], backup[1-side])
		gateways[side] = host.Gateway(rig.Config(side, rig.Link{Keys: unpaced, Interface: route(0, 100)}, second))
	}
	ping := a.KeepPinging(service[1], 10*time.Millisecond, "-I", service[0])
	waitAnswers := func() {
		before := strings.Count(ping.Output(), "bytes from")
		ping.Until("answers", func() bool { return strings.Count(ping.Output(), "bytes from") > before+2 })
	}

	// A stall of the machine spoils a cut, so it is tried again. The kernel passes on a lost
	// carrier at most once a second, so some would be in time by luck: three in a row must be.
	for attempt, inTime := 0, 0; inTime < 3; attempt++ {
		if attempt == 12 {
			t.Fatal("fail-over takes more than a second")
		}
		rig.Eventually(t, "the route by the first link", func() bool {
			// Until a link has its carrier there is no route, and ip fails.
			return strings.Contains(a.Run("ip", "route", "get", service[1]).Stdout, "dev sgw0") &&
				strings.Contains(b.Run("ip", "route", "get", service[0]).Stdout, "dev sgw0")
		})
		waitAnswers()
		start := time.Now()
		b.IP("link set wire down")
		waitAnswers()
		took := time.Since(start)
		t.Logf("traffic was back %v after the cut", took)
		if inTime++; took > time.Second && !testenv.Race {
			inTime = 0
		}
		rig.Contains(t, a.IP("route get "+service[1]), "dev sgw1")
		b.IP("link set wire up")
	}
}

func TestThreeGatewaysInAChainRouteEndToEnd(t *testing.T) {
	t.Parallel()
	ground, relay := rig.Hosts(t)
	probe, cable := rig.NewHost(t, "probe"), rig.NewCable(t).Modems("baud: 4M")
	relay.Sysctl("net.ipv4.ip_forward", "1")
	const link = "  - {name: %s, protocol: oisl, rate: unpaced, timeout: 20s, interface: {%s}, modem: {%s}}\n"
	radio := [2]string{rig.ModemAddress(0, rig.SideA), rig.ModemAddress(0, rig.SideB)}
	for _, gateway := range []*rig.Gateway{
		ground.Gateway("links:\n" + fmt.Sprintf(link, "relay",
			"name: sgw0, addresses: [198.51.100.1/30], routes: [{to: 198.51.100.4/30, via: 198.51.100.2}]", rig.UDPModem(radio[0], radio[1]))),
		relay.Gateway("links:\n" + fmt.Sprintf(link, "ground", "name: sgw0, addresses: [198.51.100.2/30]", rig.UDPModem(radio[1], radio[0])) +
			fmt.Sprintf(link, "probe", "name: sgw1, addresses: [198.51.100.5/30]", cable[0])),
		probe.Gateway("links:\n" + fmt.Sprintf(link, "relay",
			"name: sgw0, addresses: [198.51.100.6/30], routes: [{to: default, via: 198.51.100.5}]", cable[1])),
	} {
		gateway.WaitUp()
	}
	ground.Ping("198.51.100.6")
	ground.Transfer(probe, "198.51.100.6", 200_000)
	probe.Transfer(ground, "198.51.100.1", 200_000)
}

func TestABridgeExtendsALANAcrossTheLink(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	console := rig.NewHost(t, "console")
	rig.Must(t, netns.Veth(console.End("eth0", rig.AddressA+"/30"), a.End("eth1"), 1500))
	a.IP("link add br0 up type bridge")
	a.IP("link set eth1 master br0")
	near := a.Gateway(rig.Config(rig.SideA, rig.Link{Keys: "rate: unpaced, timeout: 20s", Unnumbered: true, Interface: "bridge: br0"}))
	b.Gateway(rig.Config(rig.SideB, rig.Link{Keys: "rate: unpaced, timeout: 20s"})).WaitUp()
	near.WaitUp()
	console.Ping(rig.AddressB)
	console.Transfer(b, rig.AddressB, 200_000)
}
