package bench

import (
	"testing"

	"spacegw/internal/testkit/rig"
)

func BenchmarkUSLPSecuredTCP(b *testing.B) {
	secured, _ := rig.SecuredLink(b, "uslp", "", "")
	reliable, _ := rig.SecuredLink(b, "uslp", "reliable: true", "")
	compare(b, "Mbit/s", wireguardSide,
		side{"TCP over unpaced USLP, SDLS", atLeast(1), tcpGoodput(gateways(secured))},
		side{"TCP over unpaced USLP, SDLS and COP-1", target{}, tcpGoodput(gateways(reliable))})
}
