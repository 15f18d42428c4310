package e2e

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"spacegw/encap/packet"
	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

const (
	jpssCADUBytes = 1279
	// jpssStation is a receiving link, given its further keys. It sends VIIRS packets to UDP.
	jpssStation = `links: [{name: hrd, protocol: jpss2, direction: receive, timeout: 30s, %s,
  ports: [{type: udp, remote: "127.0.0.1:5000", apids: [650-899]}]}]`
	jpssDemodulator = `modem: {type: udp, local: "127.0.0.1:7000"}`
)

// jpssConsumer collects what a station sends to UDP. The function that it returns
// requires that to be want, one packet a datagram.
func jpssConsumer(t *testing.T, host *rig.Host) func(want []byte) {
	conn := host.ListenUDP("127.0.0.1:5000")
	rig.Must(t, conn.(*net.UDPConn).SetReadBuffer(4<<20))
	var mu sync.Mutex
	var got []byte
	go func() {
		datagram := make([]byte, 1<<16)
		for n, _, err := conn.ReadFrom(datagram); err == nil; n, _, err = conn.ReadFrom(datagram) {
			mu.Lock()
			if packet.Check(datagram[:n]) == nil {
				got = append(got, datagram[:n]...)
			}
			mu.Unlock()
		}
	}()
	return func(want []byte) {
		t.Helper()
		rig.Eventually(t, "the packets", func() bool {
			mu.Lock()
			defer mu.Unlock()
			if !bytes.HasPrefix(want, got) {
				t.Fatalf("the first %d bytes of packets differ", len(got))
			}
			return len(got) == len(want)
		})
	}
}

// feedAt writes a line in pieces that have nothing to do with its frames.
func feedAt(t *testing.T, to io.Writer, line []byte, bytesPerSecond float64) {
	const pieceBytes = 8000
	due := time.Now()
	for piece := range slices.Chunk(line, pieceBytes) {
		time.Sleep(time.Until(due))
		if time.Since(due) > 20*time.Millisecond { // a demodulator does not burst after a stall
			due = time.Now()
		}
		_, err := to.Write(piece)
		rig.Must(t, err)
		due = due.Add(time.Duration(pieceBytes / bytesPerSecond * float64(time.Second)))
	}
}

func TestJPSSStationFedAt25MbitDeliversVIIRSToUDP(t *testing.T) {
	t.Parallel()
	const passes = 9
	line, viirs := testenv.Vector(t, "aos/synthetic_jpss2_clean.cadu"), testenv.Vector(t, "aos/viirs_packets.pkts")
	host := rig.NewHost(t, "station")
	expect := jpssConsumer(t, host)
	station := host.Gateway(fmt.Sprintf(jpssStation, jpssDemodulator))
	host.WaitListening("udp", 7000)
	feedAt(t, host.Dial("udp", "127.0.0.1:7000"), bytes.Repeat(line, passes), 25e6/8)
	expect(bytes.Repeat(viirs, passes))

	got := station.WaitLink("hrd", "every frame", func(l status.Link) bool { return l.RX.Frames == uint64(passes*len(line)/jpssCADUBytes) })
	if got.State != status.Up || got.RX.Corrected != 0 || got.RX.Dropped.String() != fmt.Sprint(passes*1100, " no_destination") {
		t.Errorf("%s: %+v", got.State, got.RX)
	}
	rig.Contains(t, station.Command("status").Want(0).Stdout, "SCID  VC  frames", "826  VIIRS", "11  spacecraft")
}

func TestJPSSStationTakesSoftSymbolsWithIAndQSwapped(t *testing.T) {
	t.Parallel()
	line := encodeLine(t, "jpss2", testenv.VectorPath(t, "aos/viirs_packets.pkts"),
		"--input", "packets", "--set", "coding.convolutional=true", "--set", "coding.nrzm=true")
	symbols := make([]byte, 8*len(line))
	for i := range symbols {
		symbols[i^1] = line[i/8]>>(7-i%8)&1*128 - 64
	}
	host := rig.NewHost(t, "station")
	expect := jpssConsumer(t, host)
	host.Gateway(fmt.Sprintf(jpssStation, `input: soft, modem: {type: tcp, listen: "127.0.0.1:7000"}`))
	host.WaitListening("tcp", 7000)
	demodulator := host.Dial("tcp", "127.0.0.1:7000")
	feedAt(t, demodulator, symbols, 50e6)
	rig.Must(t, demodulator.Close())
	expect(testenv.Vector(t, "aos/viirs_packets.pkts"))
}

func TestJPSSBenchPlaysTheSpacecraft(t *testing.T) {
	t.Parallel()
	viirs := testenv.Vector(t, "aos/viirs_packets.pkts")
	host := rig.NewHost(t, "bench")
	expect := jpssConsumer(t, host)
	station := host.Gateway(fmt.Sprintf(jpssStation, jpssDemodulator))
	host.WaitListening("udp", 7000)
	host.Gateway(`links: [{name: noaa21, protocol: jpss2, direction: send, modem: {type: udp, remote: "127.0.0.1:7000"},
  aos: {channels: [{id: 0}, {id: 16, apids: [650-899]}]}, ports: [{type: tcp, listen: "127.0.0.1:5001"}]}]`)

	station.WaitLink("hrd", "a word on the fill", func(l status.Link) bool { return l.DataLink.OnlyFill })
	rig.Contains(t, station.Command("status").Want(0).Stdout, "only fill")

	host.WaitListening("tcp", 5001)
	_, err := host.Dial("tcp", "127.0.0.1:5001").Write(viirs)
	rig.Must(t, err)
	expect(viirs)
	got := station.Link("hrd")
	if c := got.DataLink.Channels; len(c) != 1 || c[0].SCID != 177 || c[0].VCID != 16 || c[0].Gaps != 0 || got.RX.Corrected != 0 {
		t.Errorf("%+v, %+v", got.RX, c)
	}
}

func TestRealNOAA21CADUIsEncodedAgainByteForByte(t *testing.T) {
	t.Parallel()
	described := rig.Spacegw(t, "decode", "jpss2", testenv.VectorPath(t, "aos/jpss2_block.cadu"), "--frames", "-").Want(0).Stdout
	frame := parseJSON[struct{ Hex testenv.Hex }](t, described).Hex
	linePath, want := filepath.Join(t.TempDir(), "line"), testenv.Vector(t, "aos/jpss2_block.cadu")
	rig.NewHost(t, "bench").Gateway(fmt.Sprintf(`links: [{name: noaa21, protocol: jpss2, rate: unpaced, modem: {type: file, write: %q},
  aos: {channels: [{id: 16, carries: frames}]}, ports: [{type: file, read: %q}]}]`, linePath, rig.File(t, "frame", string(frame))))
	rig.Eventually(t, "the CADU among the fill", func() bool {
		line, _ := os.ReadFile(linePath)
		return bytes.Contains(line, want)
	})
}

func TestDecodeShowsProgressOnATerminalAndEndsWithTheTables(t *testing.T) {
	t.Parallel()
	line := testenv.Vector(t, "aos/synthetic_jpss2_damaged.cadu")
	pty, packetsPath := rig.NewPty(t), filepath.Join(t.TempDir(), "packets")
	cmd := exec.Command("sh", "-c", `exec "$0" decode jpss2 - --packets "$1" 2>"$2"`, rig.Binary(t), packetsPath, pty.Path)
	input, err := cmd.StdinPipe()
	rig.Must(t, err)
	decode := rig.Start(t, cmd)
	shown := make(chan string, 1)
	go func() {
		var screen []byte
		for buffer := make([]byte, 100); !bytes.Contains(screen, []byte(" B")); {
			n, err := pty.Read(buffer)
			if screen = append(screen, buffer[:n]...); err != nil {
				break
			}
		}
		shown <- string(screen)
	}()
	decode.Until("progress", func() bool { // a byte at a time, until there has been time to show some
		_, err := input.Write(line[:1])
		rig.Must(t, err)
		line = line[1:]
		return len(shown) > 0
	})
	rig.Contains(t, <-shown, "\r", " B")
	_, err = input.Write(line)
	rig.Must(t, err)
	rig.Must(t, input.Close())

	rig.Contains(t, strings.Join(strings.Fields(decode.Wait().Want(0).Stdout), " "),
		"273 good frames, 28 corrected, 6 uncorrectable; 1176 packets", "fill 35 frames",
		"SCID VC frames corrected gaps missing", "177 16 167 15 5 5",
		"APID instrument packets bytes gaps missing from seconds", "11 spacecraft 1083 76893 1 17 2021-04-09T00:00:00.007Z 1098.998")
	type expected struct {
		All struct {
			SHA256 testenv.Hex `json:"packets_sha256"`
		}
	}
	want := testenv.VectorJSON[map[string]expected](t, "aos/expected.json")["synthetic_jpss2_damaged.cadu"].All.SHA256
	packets, err := os.ReadFile(packetsPath)
	if got := sha256.Sum256(packets); err != nil || !bytes.Equal(got[:], want) {
		t.Errorf("the packets differ (%v)", err)
	}
}

func TestPN23TestModeCountsTheChannelsErrors(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	b.Channel(0, "--ber", "1e-4")
	link := rig.Link{Protocol: "jpss2", Modems: rig.ChannelModems(0), Keys: "rate: 2M, timeout: 30s, aos: {coding: {pn23: true, rs_interleave: 0}}"}
	a.Gateway(rig.Config(rig.SideA, link))
	station := b.Gateway(rig.Config(rig.SideB, link))
	got := station.WaitLink(rig.LinkName, "the pattern", func(l status.Link) bool { return l.PN23 != nil && l.PN23.Bits > 2e6 })
	if rate := got.PN23.BitErrorRate; rate < 0.7e-4 || rate > 1.4e-4 || got.Reason != status.TestPattern {
		t.Errorf("%s: %+v", got.Reason, got.PN23)
	}
	rig.Contains(t, station.Command("status").Want(0).Stdout, "receiving PN23", " errors in ")
}
