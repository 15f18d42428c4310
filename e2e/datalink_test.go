package e2e

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// patientTimeout keeps a stalled machine from taking a link down.
const patientTimeout = "timeout: 30s"

func TestPingAndTCPCrossNGSLPAndUSLP(t *testing.T) {
	t.Parallel()
	for _, protocol := range []string{"ngslp", "uslp"} {
		for name, settings := range map[string]string{
			"plain":            "",
			"reliable":         "channels: [{reliable: true}]",
			"secured":          "",
			"fixed and RS":     "frame_length: 892, coding: {rs_interleave: 4, randomize: true}",
			"aligned RS":       "coding: {rs_interleave: 2}",
			"independent LDPC": "coding: {ldpc: ar4ja-4/5, blocks: independent, randomize: true}",
		} {
			t.Run(protocol+", "+name, func(t *testing.T) {
				t.Parallel()
				link := rig.Link{Protocol: protocol, Keys: fmt.Sprintf("%s, %s: {%s}", patientTimeout, protocol, settings)}
				if name == "secured" {
					link, _ = rig.SecuredLink(t, protocol, "", "")
					link.Keys = patientTimeout
				}
				pair := rig.Connect(t, link)
				pair.Cross(256 << 10)
				if rx := pair.GatewayB.Link(rig.LinkName).RX; rx.Bytes < 256<<10 || rx.Corrected+rx.Uncorrectable != 0 {
					t.Errorf("on a clean line: %+v", rx)
				}
			})
		}
	}
}

func TestJumboDatagramsCrossShortFramesInTUNMode(t *testing.T) {
	t.Parallel()
	for _, protocol := range []string{"ngslp", "uslp"} {
		pair := rig.Connect(t, rig.Link{
			Protocol: protocol, Interface: "mode: tun, mtu: 9000",
			Keys: fmt.Sprintf("%s, layer: frame, %s: {max_frame_length: 1400}", patientTimeout, protocol),
		})
		pair.A.Ping(rig.AddressB, "-M", "do", "-s", "8972")
		pair.B.Ping(rig.Address6A)
	}
}

func TestCOP1MendsALossyChannel(t *testing.T) {
	t.Parallel()
	pair, _ := rig.ConnectThroughChannel(t, rig.Link{
		Protocol: "ngslp", Keys: patientTimeout + ", ngslp: {max_frame_length: 1000, channels: [{reliable: true}]}",
	}, "--loss", "0.03")
	pair.Cross(256 << 10)
	a := pair.GatewayA.Link(rig.LinkName)
	if a.TX.Retransmits == 0 || a.RX.Dropped["incomplete_packet"] > 0 {
		t.Errorf("sent %+v, received %+v", a.TX, a.RX)
	}
	rig.Contains(t, pair.GatewayA.Command("status").Want(0).Stdout, "COP-1", "round trip", "SCID", "gaps")
}

func TestCapturesSurviveNGSLPAndUSLP(t *testing.T) {
	t.Parallel()
	capture := testenv.VectorPath(t, "ethernet/http.pcap")
	for _, protocol := range []string{"ngslp", "uslp"} {
		for _, setting := range []string{"frame_length=0", "frame_length=64", "max_frame_length=64", "channels=[{id: 3, reliable: true}]"} {
			line := encodeLine(t, protocol, capture, "--set", setting)
			if _, got := decodeLine(t, protocol, line, "--set", setting); !slices.EqualFunc(got, readCapture(t, capture), bytes.Equal) {
				t.Errorf("%s with %s: %d packets came back, or not as they were", protocol, setting, len(got))
			}
		}
	}
}
