package e2e

import (
	"testing"

	"spacegw/internal/testkit/rig"
)

func TestIPCrossesSecuredCommandsUpAndCodedTelemetryDown(t *testing.T) {
	t.Parallel()
	for _, down := range []string{"tm", "aos"} {
		t.Run(down, func(t *testing.T) {
			t.Parallel()
			link := rig.CommandLink(t, down, "ip", 64e3, 2e6)
			link.Interface, link.Keys = "mode: tun", "timeout: 30s"
			pair, channel := rig.ConnectThroughChannel(t, link, "--delay", "5ms", "--a-rate", "64k", "--a-loss", "0.05", "--b-ber", "2e-4")
			ground, spacecraft := pair.A, pair.B
			ground.Ping(rig.AddressB)
			ground.Transfer(spacecraft, rig.AddressB, 10_000)
			spacecraft.Transfer(ground, rig.AddressA, 100_000)
			rig.Eventually(t, "a command to be lost and sent again", func() bool {
				ground.Ping(rig.AddressB)
				return pair.GatewayA.Link(rig.LinkName).TX.Retransmits > 0
			})
			rig.Eventually(t, "every packet that the ground took to arrive", func() bool {
				return pair.GatewayA.Link(rig.LinkName).TX.Packets == pair.GatewayB.Link(rig.LinkName).RX.Packets
			})
			up, back := pair.GatewayB.Link(rig.LinkName), pair.GatewayA.Link(rig.LinkName)
			if protected := up.DataLink.Protected; len(protected) != 1 || protected[0].SDLS == nil || back.RX.Corrected == 0 {
				t.Errorf("the uplink is not secured, or the downlink not coded:\n%+v\n%+v", up, back)
			}
			rig.Contains(t, pair.GatewayA.Command("status").Want(0).Stdout, "tc, line layer, 64 kbit/s", down+", line layer, 2 Mbit/s")
			channel.Stop()
		})
	}
}
