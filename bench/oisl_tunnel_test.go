package bench

import (
	"strconv"
	"testing"

	"spacegw/internal/testkit/rig"
)

var unpacedOISL = rig.Link{Keys: "rate: unpaced"}

func BenchmarkOISLUnpacedTCP(b *testing.B) {
	reliable := rig.Link{Keys: "rate: unpaced, oisl: {arq: {max_retx: 3}}"}
	compare(b, "Mbit/s", wireguardSide,
		side{"TCP over unpaced OISL, fully coded", atLeast(2), tcpGoodput(gateways(unpacedOISL))},
		side{"TCP over unpaced OISL, fully coded, ARQ", atLeast(1.25), tcpGoodput(gateways(reliable))})
}

func BenchmarkOISLSmallPackets(b *testing.B) {
	compare(b, "packets/s", side{name: "OpenVPN TAP, no cipher", measure: smallPacketRate(openVPN)},
		side{"64-byte UDP over unpaced OISL", atLeast(2.5), smallPacketRate(gateways(unpacedOISL))})
	// Packets leave a gateway in bursts, which overflow the few hundred that a socket holds by default.
	compare(b, "packets/s", side{name: "OpenVPN, 2 MB sockets", measure: smallPacketRate(openVPN, "--window", "2M")},
		side{"The same, with 2 MB sockets in iperf3", atLeast(2), smallPacketRate(gateways(unpacedOISL), "--window", "2M")})
}

// smallPacketRate floods a tunnel, and measures the packets a second that come out.
func smallPacketRate(through tunnel, iperfOptions ...string) func(*testing.B) float64 {
	const size = 64
	return func(b *testing.B) float64 {
		from, to := through(b)
		from.Ping(rig.AddressB)
		options := append(iperfLength("1M"), "--udp", "--bitrate", "0", "--length", strconv.Itoa(size))
		return from.Iperf(to, rig.AddressB, append(options, iperfOptions...)...).BitsPerSecond / 8 / size
	}
}
