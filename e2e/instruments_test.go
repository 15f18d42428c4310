package e2e

import (
	"bytes"
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// T5: Foresail's length field is one too high. Every real packet must leave whole.
func TestSkylinkSendsRealForesailPacketsByAPID(t *testing.T) {
	t.Parallel()
	const modem, input = "127.0.0.1:7001", "127.0.0.1:5001"
	vectors := testenv.VectorJSON[[]struct{ Fields struct{ Payload testenv.Hex } }](t, "skylink/foresail1_frames.json")[:7]
	for port, keys := range map[string]string{"udp": "", "tcp": "packet_length: foresail,"} {
		host := rig.NewHost(t, port)
		radio := host.ListenUDP(modem)
		host.Gateway(fmt.Sprintf(`links: [{name: uhf, protocol: skylink, layer: frame, direction: send, rate: 1M, modem: {type: udp, remote: %q},
  ports: [{type: %s, %s: %q}], skylink: {identity: N0CALL, %s channels: [{id: 0, carries: packets, apids: [820]}]}}]`,
			modem, port, map[string]string{"udp": "local", "tcp": "listen"}[port], input, keys))
		host.WaitListening(port, 5001)
		client, frame := host.Dial(port, input), make([]byte, 300)
		rig.Must(t, radio.SetDeadline(time.Now().Add(rig.Patience)))
		for _, v := range vectors {
			_, err := client.Write(v.Fields.Payload)
			for n := 0; err == nil && !bytes.HasSuffix(frame[:n], v.Fields.Payload); {
				n, _, err = radio.ReadFrom(frame)
			}
			rig.Must(t, err)
		}
	}
}

// T11: the real spacecraft has VIIRS on channel 16 and CrIS on 6.
func TestJPSSPacketsGoOnTheChannelsThatTheyCameFrom(t *testing.T) {
	t.Parallel()
	packets, again := filepath.Join(t.TempDir(), "packets"), filepath.Join(t.TempDir(), "cadu")
	channels := func(file string, options ...string) (text string) {
		report := parseJSON[status.Decoded](t, rig.Spacegw(t, append([]string{"decode", "npp", file, "--json"}, options...)...).Want(0).Stdout)
		for _, c := range report.DataLink.Channels {
			if c.Packets > 0 {
				text += fmt.Sprintf("%d %s: %d; ", c.VCID, c.Name, c.Packets)
			}
		}
		return text
	}
	for _, file := range []string{"snpp_65cadus.cadu", "snpp_7cadus_2vcids.cadu"} {
		want := channels(testenv.VectorPath(t, "aos/"+file), "--packets", packets)
		rig.Spacegw(t, "encode", "npp", packets, "--input", "packets", "-o", again).Want(0)
		if got := channels(again); got != want || got == "" {
			t.Errorf("%s: %s became %s", file, want, got)
		}
		t.Log(want)
	}
}
