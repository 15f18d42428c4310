package e2e

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"spacegw/encap/oisl"
	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

const linkTypeUser0 = 147

// dissect returns a line of fields for each frame. No frame may be called malformed.
func dissect(t *testing.T, user layers.LinkType, frames [][]byte, fields string, options ...string) []string {
	t.Helper()
	var file bytes.Buffer
	writer := pcapgo.NewWriter(&file)
	rig.Must(t, writer.WriteFileHeader(1<<16, linkTypeUser0+user))
	for _, frame := range frames {
		rig.Must(t, writer.WritePacket(gopacket.CaptureInfo{CaptureLength: len(frame), Length: len(frame)}, frame))
	}
	args := append([]string{"-n", "-r", "-", "-X", "lua_script:../packaging/spacegw.lua", "-T", "fields", "-E", "separator=|"}, options...)
	for _, field := range strings.Fields(fields + " _ws.expert.message") {
		args = append(args, "-e", field)
	}
	tshark := exec.Command(testenv.Tool(t, "tshark"), args...)
	tshark.Stdin = &file
	result := rig.Exec(t, tshark).Want(0)
	lines := strings.Split(strings.NewReplacer("True", "1", "False", "0").Replace(strings.TrimSpace(result.Stdout)), "\n")
	for i, line := range lines {
		var clean bool
		if lines[i], clean = strings.CutSuffix(line, "|"); !clean || len(lines) != len(frames) {
			t.Fatalf("frame %d: %s\n%s", i, line, result.Stderr)
		}
	}
	return lines
}

func TestDissectorReadsRealTMFrames(t *testing.T) {
	t.Parallel()
	hera := slices.Collect(slices.Chunk(testenv.Vector(t, "tm-tc/hera.frames"), 1113))
	dart := slices.Collect(slices.Chunk(testenv.Vector(t, "tm-tc/dart.frames"), 1113))
	lines := dissect(t, 8, slices.Concat(hera, dart), "tm.scid tm.vcid clcw.vcid clcw.lockout clcw.farm_b tm.pointer tm.secondary_header tm.apid")
	// The tallies are those of tm.json, where Hera's only OCF is 01042200.
	text := "\n" + strings.Join(lines[:len(hera)], "\n")
	if strings.Count(text, "\n181|1|1|1|1|") != 46 || strings.Count(text, "\n181|7|1|1|1|2046||") != 10 || strings.Count(text, "260") < 200 {
		t.Errorf("Hera:%s", text)
	}
	if header := strings.Split(lines[len(hera)], "|")[6]; len(header) != 2*8 {
		t.Errorf("DART's secondary header is %q, and should have 8 bytes", header)
	}
}

func TestDissectorReadsTheTCFramesOfYamcs(t *testing.T) {
	t.Parallel()
	vectors := testenv.VectorJSON[struct {
		Frames []struct{ Name, Frame string } `json:"made_by_yamcs"`
	}](t, "tm-tc/tc.json")
	named := func(names ...string) (frames [][]byte) {
		for _, name := range names {
			for _, vector := range vectors.Frames {
				if frame, _ := hex.DecodeString(vector.Frame); vector.Name == name {
					frames = append(frames, frame)
					break
				}
			}
		}
		return frames
	}
	got := dissect(t, 9, named("BC Unlock; plain", "BC Set V(R) 200; plain", "AD; plain", "BD; plain"),
		"tc.type tc.scid tc.vcid tc.length tc.sequence tc.command tc.set_vr tc.apid tc.fecf")
	got = append(got, dissect(t, 9, named("AD; map 1, randomized"), "tc.vcid tc.segment tc.map tc.apid", "-o", "tc.segment_header:TRUE")...)
	want := []string{"3|171|0|8|0|0x00|||0x6297", "3|171|0|10|0|0x82|200||0x5cc0", "0|171|0|21|200|||100|0x7677", "2|171|0|14|0|||100|0xbb0b", "5|3|1|100"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestDissectorReadsMGMTInEitherBitOrder(t *testing.T) {
	t.Parallel()
	const header, management = 16, 2
	lowestFirst := make([]byte, 1928)
	lowestFirst[4], lowestFirst[10] = management, 42 // sent at 42 s
	highestFirst := slices.Clone(lowestFirst)
	(&oisl.PNT{
		Received: oisl.Timestamp{Seconds: 41, Picoseconds: 987654321012}, Sent: oisl.Timestamp{Seconds: 7, Picoseconds: 123456789012},
		RangeMeters: 1500000.25, RangeSeconds: 1480000000, RangePicoseconds: 5, RangeValid: true,
	}).Put(lowestFirst[header:])
	bits := fmt.Sprintf("%06b%040b%06b%040b%064b%032b%040b1", 41, int64(987654321012), 7, int64(123456789012), math.Float64bits(1500000.25), 1480000000, 5)
	for i, bit := range []byte(bits) {
		highestFirst[header+i/8] |= bit & 1 << (7 - i%8)
	}
	fields := strings.ReplaceAll(" bit_order rx_seconds rx_ps tx_seconds tx_ps range range_seconds range_ps range_valid", " ", " oisl.mgmt.")
	const values = "|41|987654321012|7|123456789012|1500000.25|1480000000|5|1"
	if got := dissect(t, 0, [][]byte{lowestFirst, highestFirst}, fields); !slices.Equal(got, []string{"lsb" + values, "msb" + values}) {
		t.Errorf("got %q", got)
	}
}

func TestDissectorReadsRealSkylinkFramesOfBothLayouts(t *testing.T) {
	t.Parallel()
	for file, option := range map[string]string{"foresail1_frames.json": "skylink.fs1p:FALSE", "foresail1p_frames.json": "skylink.fs1p:TRUE"} {
		var frames [][]byte
		var want []string
		for _, vector := range testenv.VectorJSON[[]struct {
			Frame  string
			Fields struct {
				Identity, Payload, Tag string
				VC, Sequence           int
				ARQOn                  bool `json:"arq_on"`
			}
		}](t, "skylink/"+file) {
			frame, _ := hex.DecodeString(vector.Frame)
			f := vector.Fields
			frames = append(frames, frame)
			want = append(want, fmt.Sprintf("%s|%d|%d|%d|%s|%s", f.Identity, f.VC, map[bool]int{true: 1}[f.ARQOn], f.Sequence, f.Payload, f.Tag))
		}
		got := dissect(t, 2, frames, "skylink.identity skylink.vc skylink.arq skylink.counter skylink.payload skylink.tag", "-o", option)
		if !slices.Equal(got, want) {
			t.Errorf("%s:\ngot  %q\nwant %q", file, got, want)
		}
	}
}
