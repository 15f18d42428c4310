package e2e

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
)

func TestARQDeliversEachPacketOnceAndInOrder(t *testing.T) {
	t.Parallel()
	// Six tries at 3% loss fail one frame in a billion.
	link := rig.Link{Keys: "rate: 20M, oisl: {arq: {holdoff_frames: 256, max_retx: 5}}"}
	pair, channel := rig.ConnectThroughChannel(t, link, "--delay", "5ms", "--loss", "0.03", "--ber", "1e-4")
	pair.A.Ping(rig.AddressB)

	// UDP, because TCP would repair what ARQ missed.
	receiver := pair.B.ListenUDP(rig.AddressB + ":0")
	sender := pair.A.Dial("udp", receiver.LocalAddr().String())
	rig.Must(t, receiver.SetDeadline(time.Now().Add(rig.Patience)))
	packet := func(n int) []byte { return bytes.Repeat(binary.BigEndian.AppendUint16(nil, uint16(n)), 700) }
	got := make([]byte, 2000)
	const burst = 20 // few enough that no queue drops any
	for first := 0; first < 200 || pair.GatewayA.Link(rig.LinkName).TX.Retransmits < 3; first += burst {
		for n := range burst {
			_, err := sender.Write(packet(first + n))
			rig.Must(t, err)
		}
		for n := range burst {
			size, _, err := receiver.ReadFrom(got)
			if err != nil || !bytes.Equal(got[:size], packet(first+n)) {
				t.Fatalf("packet %d: got %d bytes that begin %x: %v", first+n, size, got[:2], err)
			}
		}
	}
	pair.Cross(100_000)

	if rx := pair.GatewayB.Link(rig.LinkName).RX; rx.Corrected == 0 {
		t.Errorf("no frame was corrected: %+v", rx)
	}
	channel.Stop()
	rig.Contains(t, channel.Output(), "lost")
}

func TestChannelDelaysBothWays(t *testing.T) {
	t.Parallel()
	pair, _ := rig.ConnectThroughChannel(t, rig.Link{Keys: unpaced}, "--delay", "40ms")
	pair.A.Ping(rig.AddressB)
	output := pair.A.StartPing(rig.AddressB, "-c", "3", "-i", "0.1", "-w", "50").Wait().Want(0).Stdout
	if least := slices.Min(rig.RoundTrips(output)); least < 80*time.Millisecond {
		t.Errorf("a round trip took %v, want 80ms or more", least)
	}
}
