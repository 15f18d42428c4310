package bench

import (
	"fmt"
	"testing"

	"spacegw/internal/testkit/rig"
)

// BenchmarkMaxDatagramAuto compares a line that is cut to the MTU with whole frames in jumbo datagrams.
func BenchmarkMaxDatagramAuto(b *testing.B) {
	for _, family := range []struct{ name, a, b string }{{"IPv4", rig.WireA, rig.WireB}, {"IPv6", "[2001:db8:f::1]", "[2001:db8:f::2]"}} {
		over := func(mtu int, keys string) func(*testing.B) float64 {
			return tcpGoodput(func(b *testing.B) (from, to *rig.Host) {
				from, to = rig.Hosts(b)
				for i, host := range []*rig.Host{from, to} {
					host.IP(fmt.Sprintf("link set %s mtu %d", rig.WireDevice, mtu))
					host.IP(fmt.Sprintf("address add 2001:db8:f::%d/64 dev %s nodad", i+1, rig.WireDevice))
				}
				near, far := family.a+":7000", family.b+":7000"
				rig.Join(from, to, rig.Link{Keys: "rate: unpaced", Modems: [2]string{rig.UDPModem(near, far) + keys, rig.UDPModem(far, near) + keys}})
				return from, to
			})
		}
		compare(b, "Mbit/s", side{name: "OISL on jumbo frames, " + family.name, measure: over(rig.WireMTU, "")},
			side{"TCP with max_datagram: auto, MTU 1500, " + family.name, atLeast(0.9), over(1500, ", max_datagram: auto")},
			side{"TCP with max_datagram: auto, MTU 1280, " + family.name, atLeast(0.9), over(1280, ", max_datagram: auto")})
	}
}
