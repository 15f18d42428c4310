package linkmgr

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"spacegw/internal/testkit/testenv"
)

type savedResult struct {
	Args            []string
	Frames, Packets uint64
	SHA256          string `json:"packets_sha256"`
	Exit            int
	Channels        map[string]uint64 // frames, by "AOS 237/1"
}

// optionsOf reads the words of a command from its profile on.
func optionsOf(words ...string) RecordingOptions {
	options := RecordingOptions{Profile: words[0]}
	for pair := range slices.Chunk(words[1:], 2) {
		if pair[0] == "--input" {
			options.Input = pair[1]
		} else {
			options.Settings = append(options.Settings, pair[1])
		}
	}
	return options
}

// commandIn returns the options of the command that a message or a result names.
func commandIn(text string) (RecordingOptions, bool) {
	_, command, found := strings.Cut(text, "spacegw decode ")
	if command, _, _ = strings.Cut(command, "`"); !found {
		return RecordingOptions{}, false
	}
	var words []string
	for i, part := range strings.Split(command, "'") {
		if i%2 == 1 {
			words = append(words, part)
		} else {
			words = append(words, strings.Fields(part)...)
		}
	}
	return optionsOf(words...), true
}

func decodeBytes(file []byte, options RecordingOptions) (result Decoded, packets []byte, err error) {
	var out bytes.Buffer
	// Nothing may depend on seeking, for a pipe cannot.
	result, err = must(NewDecoder(options)).Decode(struct{ io.Reader }{bytes.NewReader(file)}, DecodeOutputs{Packets: &out})
	return result, out.Bytes(), err
}

func digest(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

func wantPackets(t *testing.T, file []byte, options RecordingOptions, want savedResult) Decoded {
	t.Helper()
	got, packets, err := decodeBytes(file, options)
	if err != nil || want.Frames > 0 && got.Frames != want.Frames || want.SHA256 != "" && digest(packets) != want.SHA256 {
		t.Errorf("%+v: %v\n%swant %d frames and %d packets", options, err, got.Text(), want.Frames, want.Packets)
	}
	if got.Detected != nil && len(want.Channels) > 0 {
		for _, c := range got.DataLink.Channels {
			if name := fmt.Sprintf("%s %d/%d", strings.ToUpper(got.Detected.Protocol), c.SCID, c.VCID); want.Channels[name] == 0 {
				t.Errorf("there is no channel %s", name)
			}
		}
	}
	return got
}

func savedResults(t *testing.T) map[string]savedResult {
	return testenv.VectorJSON[map[string]savedResult](t, "saved/expected.json")
}

func sampled(files map[string]savedResult) map[string]savedResult {
	for i, name := range slices.Sorted(maps.Keys(files)) {
		if !testenv.Sample(i) {
			delete(files, name)
		}
	}
	return files
}

// R2, R4, R5, R7: every recording gives its packets with no setting, and again with those that are printed.
func TestAutoReadsEveryRecording(t *testing.T) {
	t.Parallel()
	files := map[string]savedResult{}
	for name, want := range savedResults(t) {
		if want.Args[0] == "decode" && want.Exit == 0 {
			files["saved/"+name] = want
		}
	}
	for name, want := range testenv.VectorJSON[map[string]struct {
		Frames uint64
		All    savedResult
	}](t, "aos/expected.json") {
		if want.All.SHA256 != "" {
			files["aos/"+name] = savedResult{Frames: want.Frames, SHA256: want.All.SHA256}
		}
	}
	files["aos/viirs_packets.pkts"] = savedResult{SHA256: digest(testenv.Vector(t, "aos/viirs_packets.pkts"))}
	for name, want := range testenv.VectorJSON[map[string]struct {
		Frames uint64
		Yamcs  struct{ SHA256 string }
	}](t, "tm-tc/tm.json") {
		files["tm-tc/"+name+".frames"] = savedResult{Frames: want.Frames, SHA256: want.Yamcs.SHA256}
	}
	files["tm-tc/hera_recoded.cadu"] = files["tm-tc/hera.frames"]
	for name, want := range sampled(files) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			file := testenv.Vector(t, name)
			if got := wantPackets(t, file, optionsOf("auto"), want); got.Detected != nil && got.Detected.Command != "" {
				options, _ := commandIn(got.Detected.Command)
				wantPackets(t, file, options, want)
			}
		})
	}
}

// R1, R3: what a user would try first gives the right result, or fails and names what does.
func TestFirstTryIsRightOrNamesTheSettings(t *testing.T) {
	t.Parallel()
	for name, want := range sampled(savedResults(t)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			file, options := testenv.Vector(t, "saved/"+name), optionsOf(want.Args[1:]...)
			if want.Args[0] == "encode" { // R7
				if got, err := must(NewEncoder(options)).Encode(bytes.NewReader(file), io.Discard); err != nil || got.Packets != want.Packets {
					t.Errorf("%+v, %v", got, err)
				}
				return
			}
			got, _, err := decodeBytes(file, options)
			if want.Exit != 0 {
				if err == nil || got.Frames > 0 {
					t.Errorf("%v\n%s", err, got.Text())
				}
				return
			}
			if advised, ok := commandIn(fmt.Sprint(err)); ok {
				options = advised
			}
			wantPackets(t, file, options, want)
		})
	}
}

func hexLines(records ...[]byte) (text []byte) {
	for _, record := range records {
		text = append(hex.AppendEncode(text, record), '\n')
	}
	return text
}

func TestMistakesAreNamed(t *testing.T) {
	t.Parallel()
	var skylink []byte
	for _, frame := range testenv.VectorJSON[[]struct{ Frame testenv.Hex }](t, "skylink/foresail1p_frames.json") {
		skylink = append(skylink, hexLines(frame.Frame)...)
	}
	vector := func(name string) []byte { return testenv.Vector(t, name) }
	lines := bytes.SplitAfter(vector("saved/satnogs_export.csv"), []byte("\n"))
	slices.Reverse(lines)
	for _, c := range []struct {
		fault, command, want string
		file                 []byte
	}{
		{"R1", "aos --input frames --set frame_length=1113", "these are TM frames", vector("saved/hera_tm.frames")},
		{"R1", "aos --input frames", "frame_length=1113", vector("saved/europa_clipper_1113.frames")},
		{"R1", "aos --input frames", "insert_zone=8", vector("saved/frames.kiss")},
		{"R1", "aos --input frames", "packet capture", vector("saved/tun_raw_ip.pcap")},
		{"R1", "aos --input frames", "space packets", vector("aos/viirs_packets.pkts")},
		{"R3", "aos", "insert_zone=8", vector("saved/tianwen2_insert8.cadu")},
		{"R3", "aos --set insert_zone=8 --set ocf=true", "insert_zone=8 --set coding", vector("saved/tianwen2_insert8.cadu")},
		{"R3", "aos --set insert_zone=9 --set coding.rs_interleave=5", "ocf=true", vector("aos/synthetic_jpss2_clean.cadu")},
		{"R3", "aos --input frames --set frame_length=1115", "fecf=crc16", vector("saved/mars2020_fecf.frames")},
		{"R6", "aos --set insert_zone=8 --set scid=7", "scid=237", vector("saved/tianwen2_insert8.cadu")},
		{"R6", "skylink --input hex", "format=fs1p", skylink},
		{"R6", "npp --input hex", "insert_zone=8", vector("saved/cadus_one_a_line.hex")},
		{"newest first", "auto", "tac FILE", bytes.Join(lines, nil)},
		{"no CCSDS frames", "auto", "a marker about every 359 bytes behind a convolutional code", vector("aos/bw3_conv.s8")},
		{"no CCSDS frames", "auto", "no frames", vector("aos/bw3_upstream_355.bin")},
	} {
		t.Run(c.fault, func(t *testing.T) {
			t.Parallel()
			got, _, err := decodeBytes(c.file, optionsOf(strings.Fields(c.command)...))
			if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "noisy") {
				t.Errorf("%s: %v\n%swant %q", c.command, err, got.Text(), c.want)
			}
		})
	}
}

// R5, R8: these decode, and the user is still told.
func TestWarningsOfSettingsThatOnlySeemToFit(t *testing.T) {
	t.Parallel()
	for name, warning := range map[string]string{"soft_unsigned.u8": "--input unsigned", "snpp_derandomized.cadu": "derandomized"} {
		want := savedResults(t)[name]
		got := wantPackets(t, testenv.Vector(t, "saved/"+name), optionsOf(want.Args[1:]...), want)
		if !strings.Contains(strings.Join(got.Warnings, "\n"), warning) {
			t.Errorf("%s: %q", name, got.Warnings)
		}
	}
}

// R6: "too noisy" is said of noise.
func TestWeakSignalIsCalledNoisy(t *testing.T) {
	line, r := testenv.Vector(t, "saved/tianwen2_insert8.cadu"), seeded(1)
	for i := range line {
		if i%1024 > 20 && r.IntN(6) == 0 {
			line[i] ^= 1 << r.IntN(8)
		}
	}
	if _, _, err := decodeBytes(line, optionsOf("aos", "--set", "insert_zone=8")); !strings.Contains(fmt.Sprint(err), "too weak") {
		t.Error(err)
	}
	if got, _, err := decodeBytes(line, optionsOf("auto")); err == nil && !strings.Contains(got.Text(), "too weak") {
		t.Error(got.Text())
	}
}

func TestAutoReadsCommandsOfOtherMakes(t *testing.T) {
	t.Parallel()
	type command struct {
		Name                string
		Packet, Frame, CLTU testenv.Hex
	}
	byKind := map[string][]command{}
	for _, c := range testenv.VectorJSON[struct {
		Commands []command `json:"made_by_yamcs"`
	}](t, "tm-tc/tc.json").Commands {
		_, kind, _ := strings.Cut(c.Name, "; ")
		byKind[kind] = append(byKind[kind], c)
	}
	for kind, commands := range byKind {
		if strings.Contains(strings.ToLower(kind), "sdls") {
			continue
		}
		var packets, frames, cltus, text []byte
		for _, c := range commands {
			packets, frames, text = append(packets, c.Packet...), append(frames, c.Frame...), append(text, hexLines(c.Frame)...)
			cltus = slices.Concat(cltus, []byte{0x55, 0x55}, c.CLTU)
		}
		for _, file := range [][]byte{frames, cltus, text} {
			wantPackets(t, file, optionsOf("auto"), savedResult{Frames: uint64(len(commands)), SHA256: digest(packets)})
		}
	}
}

func TestAutoReadsTheOtherProtocols(t *testing.T) {
	t.Parallel()
	for _, profile := range []string{"oisl", "skylink", "hrdl", "uslp", "ngslp", "aos", "tm", "tc"} {
		var capture bytes.Buffer
		got, err := must(NewDecoder(optionsOf("auto"))).Decode(bytes.NewReader(sampleLine(profile)), DecodeOutputs{Pcap: &capture})
		if err != nil || got.Detected.Protocol != profile || !slices.EqualFunc(framesOf(&capture), sampleFrames(), bytes.Equal) {
			t.Errorf("%s: %v\n%s", profile, err, got.Text())
		}
	}
}

func TestUncodedOISLFramesLeaveNoDoubtOfTheScrambler(t *testing.T) {
	t.Parallel()
	var described bytes.Buffer
	must(must(NewDecoder(optionsOf("oisl"))).Decode(bytes.NewReader(sampleLine("oisl")), DecodeOutputs{Frames: &described}))
	var file []byte
	for object := range bytes.Lines(described.Bytes()) {
		var frame struct{ Hex testenv.Hex }
		must(0, json.Unmarshal(object, &frame))
		file = append(file, hexLines(frame.Hex)...)
	}
	if got, _, err := decodeBytes(file, optionsOf("auto")); err != nil || len(got.Detected.Doubts) > 0 {
		t.Errorf("%v\n%s", err, got.Text())
	}
}

// A pass begins after minutes of noise, or of fill.
func TestAutoWaitsForThePassToBegin(t *testing.T) {
	t.Parallel()
	want, r := savedResults(t)["tianwen2_insert8.cadu"], seeded(1)
	frames := testenv.Vector(t, "saved/tianwen2_one_bad_frame.frames")
	fill := bytes.Repeat([]byte{0x55}, 892)
	copy(fill, []byte{frames[0], frames[1] | 63, 0, 0, 0, 0})
	noiseBytes, fillFrames := 5<<20+77, 7000 // more than `auto` holds back
	if testenv.Race {
		noiseBytes, fillFrames = 64<<10+77, 100
	}
	want.Frames = 0
	wantPackets(t, slices.Concat(noise(r, noiseBytes), testenv.Vector(t, "saved/tianwen2_insert8.cadu")), optionsOf("auto"), want)
	want = savedResults(t)["tianwen2_one_bad_frame.frames"]
	want.Frames += uint64(fillFrames)
	wantPackets(t, slices.Concat(bytes.Repeat(fill, fillFrames), frames), optionsOf("auto"), want)
}

func TestCutCompressedFileKeepsWhatItHas(t *testing.T) {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	must(w.Write(testenv.Vector(t, "saved/tianwen2_insert8.cadu")))
	must(0, w.Close())
	if _, packets, err := decodeBytes(file.Bytes()[:file.Len()/2], optionsOf("auto")); len(packets) < 20000 || !strings.Contains(fmt.Sprint(err), "cut short") {
		t.Errorf("%d bytes of packets, %v", len(packets), err)
	}
}

// A weak station saves noise for frames, zeros for those that failed, or only one frame in several.
func TestAutoReadsRealFramesAmongMuchDamage(t *testing.T) {
	t.Parallel()
	for name, frameBytes := range map[string]int{"saved/europa_clipper_1113.frames": 1113, "saved/stereo_a_tm.frames": 1115, "tm-tc/dart.frames": 1113} {
		for _, damage := range []string{"noise", "zeros", "gaps"} {
			var file []byte
			r, kept := seeded(1), uint64(0)
			for frame := range slices.Chunk(testenv.Vector(t, name), frameBytes) {
				if r.IntN(2) == 0 {
					file, kept = append(file, frame...), kept+1
				} else {
					file = append(file, map[string][]byte{"noise": noise(r, frameBytes), "zeros": make([]byte, frameBytes)}[damage]...)
				}
			}
			if got, _, err := decodeBytes(file, optionsOf("auto")); err != nil || got.Frames != kept || got.Packets == 0 || got.Detected.Settings["frame_length"] != frameBytes {
				t.Errorf("%s with %s: %v, want %d frames\n%s", name, damage, err, kept, got.Text())
			}
		}
	}
}
