package e2e

import (
	"bytes"
	"fmt"
	"net"
	"slices"
	"strconv"
	"testing"

	"spacegw/internal/netns"
	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

func TestPingAndTCPCrossOISL(t *testing.T) {
	t.Parallel()
	for name, link := range map[string]rig.Link{
		"line":             {Keys: unpaced},
		"frame":            {Keys: "rate: unpaced, layer: frame"},
		"line, no offload": {Keys: unpaced, Interface: "offload: false"},
		"frame, paced":     {Keys: "rate: 20M, layer: frame", Interface: "offload: false"},
		"paced, ARQ":       {Keys: "rate: 20M, oisl: {arq: {max_retx: 3}}"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			pair := rig.Connect(t, link)
			pair.Cross(1 << 20)
			pair.B.Ping(rig.Address6A)
			pair.A.Transfer(pair.B, rig.Address6B, 1<<20)
			// A bounded rate and size keep the run short, and leave it something to report.
			pair.A.Iperf(pair.B, rig.AddressB, "--time", "1", "--bitrate", "10M")
			if rx := pair.GatewayB.Link(rig.LinkName).RX; rx.Bytes < 2<<20 || rx.Corrected+rx.Uncorrectable != 0 {
				t.Errorf("after 2 MiB on a clean line: %+v", rx)
			}
		})
	}
}

func TestDefaultsCarryEthernet(t *testing.T) {
	t.Parallel()
	pair := rig.Connect(t, rig.Link{Unnumbered: true})
	pair.A.IP("address add " + rig.AddressA + "/30 dev sgw0")
	pair.B.IP("address add " + rig.AddressB + "/30 dev sgw0")
	pair.A.Ping(rig.AddressB)
	if rate := pair.GatewayA.Link(rig.LinkName).RateBps; rate != 312.5e6 {
		t.Errorf("the default rate is %v, want 312.5M", rate)
	}
}

func TestJumboFramesAfterRaisingTheMTU(t *testing.T) {
	t.Parallel()
	for _, offload := range []string{"offload: true", "offload: false"} {
		t.Run(offload, func(t *testing.T) {
			t.Parallel()
			pair := rig.Connect(t, rig.Link{Keys: unpaced, Interface: offload})
			pair.A.Ping(rig.AddressB, "-M", "do", "-s", "1472")
			pair.A.IP("link set sgw0 mtu 9000")
			pair.B.IP("link set sgw0 mtu 9000")
			pair.A.Ping(rig.AddressB, "-M", "do", "-s", strconv.Itoa(9000-20-8))
			pair.B.Ping(rig.Address6A, "-M", "do", "-s", strconv.Itoa(9000-40-8))
			pair.Cross(1 << 20)
		})
	}
}

func TestTwoBridgedLANs(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	lan := func(gateway *rig.Host, name string, addresses ...string) *rig.Host {
		station := rig.NewHost(t, name)
		rig.Must(t, netns.Veth(station.End("eth0", addresses...), gateway.End("lan"), 1500))
		gateway.IP("link add br0 up type bridge")
		gateway.IP("link set lan master br0")
		return station
	}
	left := lan(a, "left", "203.0.113.1/24", "2001:db8:f::1/64")
	right := lan(b, "right", "203.0.113.2/24", "2001:db8:f::2/64")
	rig.Join(a, b, rig.Link{Keys: unpaced, Interface: "bridge: br0", Unnumbered: true})

	left.Ping("203.0.113.2")
	right.Ping("2001:db8:f::1")
	left.Transfer(right, "203.0.113.2", 1<<20)
	right.Transfer(left, "2001:db8:f::1", 1<<20)
	left.Iperf(right, "203.0.113.2", "--time", "1", "--bitrate", "10M")
}

func TestAnyEthernetFrameCrossesUnchanged(t *testing.T) {
	t.Parallel()
	source := net.HardwareAddr{2, 0, 0, 0, 0, 0xA}
	frame := func(destination, tagsAndType string, size int) []byte {
		data := slices.Concat(testenv.Unhex(t, destination), []byte(source), testenv.Unhex(t, tagsAndType))
		for len(data) < size {
			data = append(data, byte(len(data)))
		}
		return data
	}
	frames := [][]byte{
		frame("ffffffffffff", "88b5", 60),
		frame("01005e7f0001", "88b5", 300),                    // IPv4 multicast
		frame("3333000000fb", "88b5", 1514),                   // IPv6 multicast
		frame("0180c2000000", "002e 424203", 60),              // 802.3 with LLC
		frame("02000000000b", "8100 a064 88b5", 1518),         // VLAN 100, full size
		frame("01005e7f0001", "88a8 0007 8100 0064 88b5", 90), // two tags
		frame("02000000000b", "0800", 70),                     // not the IPv4 it claims to be
		frame("02000000000b", "88b5", 65),
		frame("02000000000b", "88b5", 66),
		frame("02000000000b", "88b5", 67),
	}
	for _, offload := range []string{"offload: true", "offload: false"} {
		t.Run(offload, func(t *testing.T) {
			t.Parallel()
			pair := rig.Connect(t, rig.Link{Keys: unpaced, Interface: offload})
			sender, receiver := pair.A.PacketSocket(rig.Interface), pair.B.PacketSocket(rig.Interface)
			pair.A.Ping(rig.AddressB)
			for _, want := range frames {
				sender.Send(want)
				if got := receiver.ReceiveFrom(source); !bytes.Equal(got, want) {
					t.Errorf("sent %x\n got %x", want, got)
				}
			}
		})
	}
}

func TestSeveralLinksInOneGateway(t *testing.T) {
	t.Parallel()
	links := []rig.Link{{Keys: unpaced}, {Keys: "rate: unpaced, layer: frame"}, {Keys: "rate: 20M"}}
	pair := rig.Connect(t, links...)
	for n := range links {
		const size = 200_000
		pair.A.Transfer(pair.B, rig.Address(n, rig.SideB), size)
		pair.GatewayB.WaitLink(fmt.Sprint("sat", n), "the transfer to be counted", func(link status.Link) bool {
			return link.RX.Bytes >= size
		})
	}
	pair.GatewayA.Command("link", "down", "sat1").Want(0)
	pair.A.WaitCarrier("sgw1", false)
	pair.A.Ping(rig.Address(0, rig.SideB))
	pair.A.Ping(rig.Address(2, rig.SideB))
}
