package e2e

import (
	"math"
	"strings"
	"testing"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

func TestAOSCarriesPingAndTCP(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		mode, keys string
		lineBytes  float64 // of a frame
	}{
		"TAP":           {"tap", "", 1024},
		"TUN":           {"tun", "", 1024},
		"convolutional": {"tap", "aos: {coding: {convolutional: true, nrzm: true}}", 2048},
		"every optional field, with the coding left to the modem": {
			"tap", "layer: frame, aos: {scid: 42, frame_length: 512, fhec: true, insert_zone: 4, ocf: true, fecf: crc16}", 512,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			pair := rig.Connect(t, rig.Link{Protocol: "aos", Interface: "mode: " + c.mode, Keys: strings.TrimSuffix("rate: 2M, timeout: 20s, "+c.keys, ", ")})
			pair.Cross(50 << 10)
			pair.A.Ping(rig.Address6B, "-s", "1400")
			got := pair.GatewayB.WaitLink(rig.LinkName, "fill frames", func(l status.Link) bool { return l.DataLink.FillFrames > 0 })
			if got.RX.Corrected != 0 || got.RX.Uncorrectable != 0 || len(got.DataLink.Channels) != 1 || got.DataLink.Channels[0].Gaps != 0 {
				t.Errorf("a clean line shows %+v and %+v", got.RX, got.DataLink)
			}
			if perFrame := float64(got.RX.LineBytes) / float64(got.RX.Frames); math.Abs(perFrame/c.lineBytes-1) > 0.2 {
				t.Errorf("a frame takes %.0f bytes of the line, want %.0f", perFrame, c.lineBytes)
			}
		})
	}
}
