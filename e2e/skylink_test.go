package e2e

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// quickTurns shortens the waits of an idle Skylink link.
const quickTurns = "tdd: {gap: 300ms}, keep_alive: 500ms"

func skylinkSides(keys string) [2]string {
	return [2]string{"skylink: {identity: GROUND, " + keys + "}", "skylink: {identity: SAT, " + keys + "}"}
}

func TestSkylinkCarriesPingAndTCPOverASerialCable(t *testing.T) {
	t.Parallel()
	pair := rig.Connect(t, rig.Link{Protocol: "skylink", SideKeys: skylinkSides(""), Modems: rig.NewCable(t).Modems("baud: 115200")})
	pair.A.Ping(rig.AddressB)
	pair.A.Transfer(pair.B, rig.AddressB, 3000)
	link := pair.GatewayA.WaitLink(rig.LinkName, "the host's chatter to be counted", func(l status.Link) bool {
		return l.TX.Dropped["multicast_chatter"] > 0
	})
	if s := link.Skylink; link.RateBps != 9600 || s.Peer != "SAT" || s.HeaderBytesSaved == 0 || s.Channels[0].ARQ != "on" {
		t.Errorf("%+v with %+v", link, s)
	}
	rig.Contains(t, pair.GatewayA.Command("status").Want(0).Stdout, "windows", "ethernet")
}

func TestSkylinkCarriesIPThroughAHalfDuplexChannel(t *testing.T) {
	t.Parallel()
	link := rig.Link{Protocol: "skylink", Keys: "rate: 38400", Interface: "mode: tun", SideKeys: skylinkSides(quickTurns)}
	pair, _ := rig.ConnectThroughChannel(t, link, "--half-duplex", "--rate", "38400", "--loss", "0.05")
	pair.A.Ping(rig.AddressB, "-s", "1000")
	pair.B.Transfer(pair.A, rig.AddressA, 4000)
}

// The gateway is killed, and all that it once accepted is sent to it again.
func TestSkylinkRefusesReplaysAfterAKill(t *testing.T) {
	t.Parallel()
	const modem, input, output = "127.0.0.1:7000", "127.0.0.1:5001", "127.0.0.1:5000"
	host := rig.NewHost(t, "station")
	key := rig.File(t, "key", "000102030405060708090a0b0c0d0e0f")
	packets := host.ListenUDP(output)
	gateway := host.Gateway(fmt.Sprintf(`links: [{name: %s, protocol: skylink, layer: frame, modem: {%s},
  ports: [{type: udp, local: %q, remote: %q, carries: packets}],
  skylink: {identity: TESTSA, key_file: %q, channels: [{id: 1, carries: packets}]}}]`,
		rig.LinkName, rig.UDPModem(modem, "127.0.0.1:7001"), input, output, key))
	radio := host.ListenUDP("127.0.0.1:7001")
	to := host.Dial("udp", modem).RemoteAddr()

	var frames, payloads [][]byte
	for _, e := range testenv.VectorJSON[struct {
		Events []struct {
			Frame  testenv.Hex
			Fields struct{ Payload testenv.Hex }
		}
	}](t, "skylink/golden/tdd_growth.json").Events {
		if e.Frame != nil {
			frames, payloads = append(frames, e.Frame), append(payloads, e.Fields.Payload)
		}
	}
	buffer := make([]byte, 1500)
	play := func() {
		gateway.WaitLink(rig.LinkName, "the first frame", func(l status.Link) bool { return l.TX.Frames > 0 })
		for _, frame := range frames {
			_, err := radio.WriteTo(frame, to)
			rig.Must(t, err)
		}
	}
	play()
	rig.Must(t, packets.SetDeadline(time.Now().Add(rig.Patience)))
	for _, want := range payloads {
		n, _, err := packets.ReadFrom(buffer)
		if rig.Must(t, err); !bytes.Equal(buffer[:n], want) {
			t.Fatalf("got %x, want %x", buffer[:n], want)
		}
	}
	gateway.Kill()
	gateway.Restart()
	play()
	link := gateway.WaitLink(rig.LinkName, "the replays to be refused", func(l status.Link) bool {
		return l.RX.Dropped["bad_counter"] == uint64(len(frames))
	})
	if link.RX.Packets > 0 || link.Reason != status.FramesRefused {
		t.Errorf("%+v", link)
	}

	// A packet of any content leaves as it is, though nobody answers.
	_, err := host.Dial("udp", input).Write([]byte("\xffbeacon"))
	rig.Must(t, err)
	rig.Must(t, radio.SetDeadline(time.Now().Add(rig.Patience)))
	for n := 0; n < 8 || !bytes.HasSuffix(buffer[:n-8], []byte("\xffbeacon")); rig.Must(t, err) {
		n, _, err = radio.ReadFrom(buffer)
	}
}

func TestSkylinkCarriesCaptures(t *testing.T) {
	t.Parallel()
	path := testenv.VectorPath(t, "ethernet/http.pcap")
	summary, got := decodeLine(t, "skylink", encodeLine(t, "skylink", path))
	if summary.Corrected > 0 || !slices.EqualFunc(got, readCapture(t, path), bytes.Equal) {
		t.Errorf("%+v: %x", summary, got)
	}
	noise := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise) // it cannot fail
	rig.Contains(t, rig.Spacegw(t, "decode", "skylink", rig.File(t, "noise", string(noise))).Want(1).Stderr, "no good skylink frame")
}

type skylinkFrame struct {
	Hex, Payload testenv.Hex
	Identity     string
}

// decodeSkylink returns what `decode` writes for --frames and --packets.
func decodeSkylink(t *testing.T, input string, options ...string) (frames []skylinkFrame, packets []byte) {
	t.Helper()
	framesPath, packetsPath := filepath.Join(t.TempDir(), "frames"), filepath.Join(t.TempDir(), "packets")
	rig.Spacegw(t, append([]string{"decode", "skylink", rig.File(t, "input", input), "--frames", framesPath, "--packets", packetsPath}, options...)...).Want(0)
	lines, err := os.ReadFile(framesPath)
	rig.Must(t, err)
	for line := range strings.Lines(string(lines)) {
		frames = append(frames, parseJSON[skylinkFrame](t, line))
	}
	packets, err = os.ReadFile(packetsPath)
	rig.Must(t, err)
	return frames, packets
}

func TestSkylinkDecodesForesailFrames(t *testing.T) {
	t.Parallel()
	for format, file := range map[string]string{"fs1": "foresail1_frames.json", "fs1p": "foresail1p_frames.json"} {
		var input strings.Builder
		var want []byte
		for _, v := range testenv.VectorJSON[[]struct {
			Frame  string
			Fields struct{ Payload testenv.Hex }
		}](t, "skylink/"+file) {
			input.WriteString(v.Frame + "\n")
			want = append(want, v.Fields.Payload...)
		}
		frames, packets := decodeSkylink(t, input.String(), "--input", "hex", "--set", "format="+format)
		if len(frames) != 8 || frames[7].Identity != "OH2F1S" || !bytes.HasSuffix(want, frames[7].Payload) || !bytes.Equal(packets, want) {
			t.Errorf("%s: %+v and packets %x", format, frames, packets)
		}
	}
}

func TestSkylinkDecodesAX100Frames(t *testing.T) {
	t.Parallel()
	var air []byte
	var want [][]byte
	for _, v := range testenv.VectorJSON[[]struct{ Air, Data testenv.Hex }](t, "skylink/ax100_frames.json") {
		air, want = append(air, v.Air...), append(want, v.Data)
	}
	frames, packets := decodeSkylink(t, string(air), "--set", "sync=930b51de")
	if len(packets) > 0 || !slices.EqualFunc(frames, want, func(f skylinkFrame, data []byte) bool { return bytes.Equal(f.Hex, data) }) {
		t.Errorf("%d frames of %d, and packets %x", len(frames), len(want), packets)
	}
	rig.Contains(t, rig.Spacegw(t, "decode", "skylink", rig.File(t, "air", string(air))).Want(1).Stderr, "930b51de")
	rig.Contains(t, rig.Spacegw(t, "decode", "auto", rig.File(t, "air", string(air))).Want(0).Stdout, "930b51de")
}
