package e2e

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/gopacket"
	"github.com/google/gopacket/pcapgo"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// decodeSummary is the part of `decode --json` that every protocol has.
type decodeSummary struct {
	Frames, Corrected, Uncorrectable, Packets int
}

// readCapture returns the packets of a pcap or pcapng file.
func readCapture(t *testing.T, path string) (packets [][]byte) {
	t.Helper()
	data, err := os.ReadFile(path)
	rig.Must(t, err)
	var source gopacket.PacketDataSource
	if filepath.Ext(path) == ".pcapng" {
		source, err = pcapgo.NewNgReader(bytes.NewReader(data), pcapgo.DefaultNgReaderOptions)
	} else {
		source, err = pcapgo.NewReader(bytes.NewReader(data))
	}
	rig.Must(t, err)
	for {
		packet, _, err := source.ReadPacketData()
		if errors.Is(err, io.EOF) {
			return packets
		}
		rig.Must(t, err)
		packets = append(packets, packet)
	}
}

// encodeLine returns the line's bits for a capture.
func encodeLine(t *testing.T, profile, capture string, options ...string) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), "line")
	rig.Spacegw(t, append([]string{"encode", profile, capture, "-o", path}, options...)...).Want(0)
	line, err := os.ReadFile(path)
	rig.Must(t, err)
	return line
}

// decodeLine gives the line's bits to decode on its standard input.
func decodeLine(t *testing.T, profile string, line []byte, options ...string) (decodeSummary, [][]byte) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "out.pcap")
	cmd := exec.Command(rig.Binary(t), append([]string{"decode", profile, "-", "--json", "--pcap", path}, options...)...)
	cmd.Stdin = bytes.NewReader(line)
	return parseJSON[decodeSummary](t, rig.Exec(t, cmd).Want(0).Stdout), readCapture(t, path)
}

// padded fills frames out to Ethernet's least size, as a sender that adds the FCS does.
func padded(packets [][]byte) (out [][]byte) {
	for _, packet := range packets {
		out = append(out, slices.Concat(packet, make([]byte, max(0, 60-len(packet)))))
	}
	return out
}

func TestCapturesAreCarried(t *testing.T) {
	t.Parallel()
	for name, count := range map[string]int{"http.pcap": 10, "dns.pcap": 10, "dhcp-big-endian.pcapng": 4} {
		t.Run(name, func(t *testing.T) {
			path := testenv.VectorPath(t, "ethernet/"+name)
			sent := readCapture(t, path)
			for option, want := range map[string][][]byte{"fcs=true": padded(sent), "fcs=false": sent} {
				line := encodeLine(t, "oisl", path, "--set", option)
				summary, got := decodeLine(t, "oisl", line, "--set", option)
				if summary != (decodeSummary{Frames: len(line) / 3117, Packets: count}) {
					t.Errorf("%s: %+v from %d bytes, want %d packets", option, summary, len(line), count)
				}
				if !slices.EqualFunc(got, want, bytes.Equal) {
					t.Errorf("%s: got %x\nwant %x", option, got, want)
				}
			}
		})
	}
}

func TestDecodeRepairsAShiftedInvertedNoisyLine(t *testing.T) {
	t.Parallel()
	path := testenv.VectorPath(t, "ethernet/http.pcap")
	clean := encodeLine(t, "oisl", path)
	line := make([]byte, len(clean)+1)
	for i, b := range clean {
		if i%100 == 50 {
			b ^= 0x10
		}
		line[i] |= ^b >> 3
		line[i+1] = ^b << 5
	}
	summary, got := decodeLine(t, "oisl", line)
	if summary.Corrected != summary.Frames || !slices.EqualFunc(got, padded(readCapture(t, path)), bytes.Equal) {
		t.Errorf("%+v, packets %x", summary, got)
	}
}

func TestEncodeNamesWhyItCarriedNothing(t *testing.T) {
	t.Parallel()
	capture := testenv.VectorPath(t, "ethernet/cut-short-mixed-links.pcapng")
	result := rig.Spacegw(t, "encode", "oisl", capture, "-o", filepath.Join(t.TempDir(), "line")).Want(1)
	rig.Contains(t, strings.ReplaceAll(result.Stderr, capture, ""), "4 ", "part", "1 ", "not Ethernet")
}

func TestDecodeOfNoiseSaysWhatItSaw(t *testing.T) {
	t.Parallel()
	noise := make([]byte, 54321)
	_, err := rand.NewChaCha8([32]byte{}).Read(noise)
	rig.Must(t, err)
	result := rig.Spacegw(t, "decode", "oisl", rig.File(t, "noise", string(noise))).Want(1)
	rig.Contains(t, result.Stderr, "no good oisl frame", "54321 bytes", "0 frame starts")
	rig.Contains(t, rig.Spacegw(t, "decode", "oisl", rig.File(t, "line", "")).Want(1).Stderr, "empty")
}
