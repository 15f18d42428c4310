package bench

import (
	"testing"

	"spacegw/internal/testkit/rig"
)

func BenchmarkRawModem(b *testing.B) {
	const modem = "type: raw, device: " + rig.WireDevice
	raw := rig.Link{Keys: unpacedOISL.Keys, Modems: [2]string{modem, modem}}
	compare(b, "Mbit/s", side{name: "the UDP modem", measure: tcpGoodput(gateways(unpacedOISL))},
		side{"TCP over unpaced OISL, raw modem, MTU 9000", atLeast(0.5), tcpGoodput(gateways(raw))})
}
