package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

func TestHRDLCarriesPingAndTCPAndChangesItsRate(t *testing.T) {
	t.Parallel()
	for _, layer := range []string{"line", "frame"} {
		t.Run(layer, func(t *testing.T) {
			t.Parallel()
			pair := rig.Connect(t, rig.Link{Protocol: "hrdl", Interface: "mtu: 9000", Keys: "rate: 5M, layer: " + layer})
			pair.Cross(100 << 10)
			pair.GatewayA.Command("link", "rate", rig.LinkName, "20M").Want(0)
			rig.Contains(t, pair.GatewayA.Command("link", "rate", rig.LinkName, "200M").Want(1).Stderr, "3.3.1.2.1")
			pair.A.Ping(rig.Address6B, "-s", "8900")
			rig.Contains(t, pair.GatewayA.Command("status").Want(0).Stdout, "20 Mbit/s allocated", "data send")
		})
	}
}

func encodeHRDL(t *testing.T) (line string) {
	line = filepath.Join(t.TempDir(), "line")
	rig.Spacegw(t, "encode", "hrdl", testenv.VectorPath(t, "ethernet/http.pcap"), "-o", line, "--set", "allocated_rate=20M", "--set", "apid=77").Want(0)
	return line
}

func TestHRDLRecordingIsMeasuredAndJudged(t *testing.T) {
	t.Parallel()
	line := encodeHRDL(t)
	var got status.Decoded
	rig.Must(t, json.Unmarshal([]byte(rig.Spacegw(t, "decode", "hrdl", line, "--json", "--set", "allocated_rate=20M").Want(0).Stdout), &got))
	if rate := got.HRDL.DataRateBps; rate > 20e6 || rate < 19.8e6 || len(got.HRDL.Breaches) > 0 || got.Packets == 0 || got.Dropped.Total() > 0 {
		t.Errorf("%+v, %+v", got.RX, got.HRDL)
	}
	rig.Contains(t, rig.Spacegw(t, "decode", "hrdl", line, "--set", "allocated_rate=19M").Want(0).Stdout, "3.3.3.1.2.1 at byte 3125:")
	rig.Contains(t, rig.Spacegw(t, "decode", "hrdl", line, "--set", "mode=bitstream").Want(0).Stdout, "3.3.3.2.1 at byte", "set mode to packet")
}

func TestTsharkAcceptsHRDLHeadersAndCheckwords(t *testing.T) {
	t.Parallel()
	frames := rig.Spacegw(t, "decode", "hrdl", encodeHRDL(t), "--frames", "-").Want(0).Stdout
	var dump, want strings.Builder
	for line := range strings.Lines(frames) {
		var frame struct {
			Hex   testenv.Hex
			Count int `json:"sequence_count"`
			Time  int `json:"coarse_time"`
		}
		rig.Must(t, json.Unmarshal([]byte(line), &frame))
		fmt.Fprintf(&dump, "000000 % x\n", []byte(frame.Hex))
		fmt.Fprintf(&want, "1\t77\t%d\t%d\t%d\t1\t6\t1\n", frame.Count, len(frame.Hex)-7, frame.Time)
	}
	capture := filepath.Join(t.TempDir(), "packets.pcap")
	rig.Exec(t, exec.Command(testenv.Tool(t, "text2pcap"), "-u", "1,5000", rig.File(t, "dump", dump.String()), capture)).Want(0)
	cmd := exec.Command(testenv.Tool(t, "tshark"), "-r", capture, "-d", "udp.port==5000,ccsds", "-T", "fields")
	for _, field := range strings.Fields("type apid seqnum length coarse_time timeid packet_type checkword_good") {
		cmd.Args = append(cmd.Args, "-e", "ccsds."+field)
	}
	cmd.Env = append(os.Environ(), "HOME="+t.TempDir())
	if got := strings.ReplaceAll(rig.Exec(t, cmd).Want(0).Stdout, "True", "1"); got != want.String() || got == "" {
		t.Errorf("tshark reads\n%.300s\nwant\n%.300s", got, want.String())
	}
}
