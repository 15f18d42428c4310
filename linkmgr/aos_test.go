package linkmgr

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"spacegw/internal/status"
	"spacegw/internal/testkit/testenv"
)

const (
	jpssCADUBytes  = 1279
	jpssFrameBytes = 1115
	jpssZoneAt     = 17 // behind the header, the insert zone and the pointer
	jpssZoneBytes  = 1094
)

// aosResult is all that decode gives.
type aosResult struct {
	Decoded
	packets []byte
	frames  [][]byte
	err     error
}

func decodeAOS(options RecordingOptions, input []byte) (r aosResult) {
	var packets, frames bytes.Buffer
	r.Decoded, r.err = must(NewDecoder(options)).Decode(bytes.NewReader(input), DecodeOutputs{Packets: &packets, Frames: &frames})
	r.packets = packets.Bytes()
	for object := range bytes.Lines(frames.Bytes()) {
		var frame struct{ Hex testenv.Hex }
		must(0, json.Unmarshal(object, &frame))
		r.frames = append(r.frames, frame.Hex)
	}
	return r
}

func (r aosResult) String() string { return fmt.Sprintf("%s(error: %v)", r.Text(), r.err) }

func encodeAOS(profile string, packets []byte, settings ...string) []byte {
	var line bytes.Buffer
	must(must(NewEncoder(RecordingOptions{Profile: profile, Input: "packets", Settings: settings})).Encode(bytes.NewReader(packets), &line))
	return line.Bytes()
}

// aosExpected is an independent decoder's result for one recording.
type aosExpected struct {
	Frames        uint64
	Corrected     uint64      `json:"rs_corrected"`
	Uncorrectable uint64      `json:"rs_uncorrectable"`
	FramesSHA256  testenv.Hex `json:"frames_sha256"`
	Channels      map[string]struct {
		Frames, Packets uint64
		Gaps            uint64 `json:"counter_gaps"`
		Missing         uint64 `json:"frames_missing"`
		Dropped         uint64 `json:"partials_dropped"`
		BytesAtEnd      int    `json:"partial_bytes_at_eof"`
	} `json:"scid_vcid"`
	All struct {
		Packets uint64
		ByAPID  map[int]uint64 `json:"packets_per_apid"`
		SHA256  testenv.Hex    `json:"packets_sha256"`
	}
}

func aosExpectation(t *testing.T, name string) aosExpected {
	return testenv.VectorJSON[map[string]aosExpected](t, "aos/expected.json")[name]
}

func hasSHA256(data, want []byte) bool { return sha256.Sum256(data) == [sha256.Size]byte(want) }

func (want aosExpected) check(t *testing.T, got aosResult) {
	t.Helper()
	if got.err != nil || got.Frames != want.Frames || got.Corrected != want.Corrected || got.Uncorrectable != want.Uncorrectable {
		t.Fatalf("want %d frames, %d corrected and %d uncorrectable, got\n%v", want.Frames, want.Corrected, want.Uncorrectable, got)
	}
	if !hasSHA256(slices.Concat(got.frames...), want.FramesSHA256) {
		t.Error("the frames differ")
	}
	byAPID := map[int]uint64{}
	for _, a := range got.APIDs {
		byAPID[a.APID] = a.Packets
	}
	if got.Packets != want.All.Packets || !hasSHA256(got.packets, want.All.SHA256) || !maps.Equal(byAPID, want.All.ByAPID) {
		t.Errorf("the packets differ; want %v, got\n%v", want.All.ByAPID, got)
	}
	frames, incomplete := got.DataLink.FillFrames, uint64(0)
	for _, c := range got.DataLink.Channels {
		w := want.Channels[fmt.Sprintf("%d/%d", c.SCID, c.VCID)]
		if c.Frames != w.Frames || c.Packets != w.Packets || c.Gaps != w.Gaps || c.MissingFrames != w.Missing || c.Resets != 0 {
			t.Errorf("channel %+v, want %+v", c, w)
		}
		frames, incomplete = frames+c.Frames, incomplete+w.Dropped+uint64(min(w.BytesAtEnd, 1))
	}
	if frames != want.Frames || got.Dropped["incomplete_packet"] != incomplete {
		t.Errorf("want %d frames in the table and %d incomplete packets, got\n%v", want.Frames, incomplete, got)
	}
}

func TestAOSRecordingsGiveTheirExpectedResults(t *testing.T) {
	meteor := []string{"insert_zone=2", "coding.rs_basis=conventional", "coding.convolutional=true"}
	for name, options := range map[string]RecordingOptions{
		"jpss2_block.cadu":             {Profile: "jpss2"},
		"snpp_65cadus.cadu":            {Profile: "npp"},
		"snpp_7cadus_2vcids.cadu":      {Profile: "aos"},
		"synthetic_jpss2_clean.cadu":   {Profile: "jpss2"},
		"synthetic_jpss2_damaged.cadu": {Profile: "jpss2"},
		"meteor_m2_qpsk.s8":            {Profile: "aos", Input: "soft", Settings: meteor},
		"meteor_m22_72k.hard":          {Profile: "aos", Settings: append([]string{"coding.nrzm=true"}, meteor...)},
	} {
		t.Run(name, func(t *testing.T) {
			aosExpectation(t, name).check(t, decodeAOS(options, testenv.Vector(t, "aos/"+name)))
		})
	}
}

// Sender and receiver could share a mistake, so the sender is held against another's frames.
func TestJPSSEncoderWritesWhatAnIndependentOneDid(t *testing.T) {
	const viirsChannel = 16
	theirs := slices.DeleteFunc(decodeAOS(RecordingOptions{Profile: "jpss2"}, testenv.Vector(t, "aos/synthetic_jpss2_clean.cadu")).frames,
		func(frame []byte) bool { return frame[1]&0x3F != viirsChannel })
	packets := testenv.Vector(t, "aos/viirs_packets.pkts")
	ours := decodeAOS(RecordingOptions{Profile: "jpss2"}, encodeAOS("jpss2", packets, "channels=[{id: 0}, {id: 16, apids: [650-899]}]"))
	if len(ours.frames) != len(theirs) || len(theirs) == 0 || !bytes.Equal(ours.packets, packets) {
		t.Fatalf("want %d frames, got\n%v", len(theirs), ours)
	}
	for n, want := range theirs {
		want[2], want[3], want[4], want[5] = 0, 0, byte(n), want[5]&0xF0 // their count starts elsewhere
		got := ours.frames[n]
		if n == len(theirs)-1 { // the content of the idle packet is free
			end := jpssZoneAt + len(packets)%jpssZoneBytes + 6
			got, want = got[:end], want[:end]
		}
		if !bytes.Equal(got, want) {
			t.Fatalf("frame %d is\n%x, want\n%x", n, got, want)
		}
	}
}

// Reed-Solomon would hide an encoder that drops its last bytes.
func TestCleanAOSLoopNeedsNoCorrection(t *testing.T) {
	packets := spacePackets(30, 7, 2000, 500)
	cases := [][]string{
		{"coding.rs_basis=conventional"}, {"frame_length=400"}, {"coding.randomize=false"}, {"coding.nrzm=true"},
		{"coding.convolutional=true"}, {"coding.convolutional=true", "coding.nrzm=true"},
		{"coding.rs_interleave=0", "fecf=crc16", "fhec=true", "ocf=true", "insert_zone=5"},
	}
	for interleave := 1; interleave <= 8; interleave++ {
		cases = append(cases, []string{fmt.Sprint("coding.rs_interleave=", interleave)})
	}
	for _, settings := range cases {
		got := decodeAOS(RecordingOptions{Profile: "aos", Settings: settings}, encodeAOS("aos", packets, settings...))
		if !bytes.Equal(got.packets, packets) || got.Corrected+got.Uncorrectable+got.Dropped.Total() != 0 {
			t.Errorf("%v:\n%v", settings, got)
		}
	}
}

func TestJPSSDecodesInvertedOrWithIAndQSwapped(t *testing.T) {
	t.Parallel()
	inverted := testenv.Vector(t, "aos/snpp_65cadus.cadu")
	for i := range inverted {
		inverted[i] ^= 0xFF
	}
	got := decodeAOS(RecordingOptions{Profile: "npp"}, inverted)
	if aosExpectation(t, "snpp_65cadus.cadu").check(t, got); !got.Inverted {
		t.Error("the inversion is not reported")
	}

	packets := spacePackets(3000, 71, 5000)
	line := encodeAOS("jpss2", packets, "coding.convolutional=true", "coding.nrzm=true")
	for alignment := range 16 {
		swap, negateI, negateQ, shift := alignment&1, alignment>>1&1, alignment>>2&1, alignment>>3
		symbols := make([]byte, shift+8*len(line))
		for i := range 8 * len(line) {
			bit := int(line[i/8]>>(7-i%8)&1) ^ [2]int{negateI, negateQ}[i%2]
			symbols[shift+(i^swap)] = byte(128*bit - 64)
		}
		if got := decodeAOS(RecordingOptions{Profile: "jpss2", Input: "soft"}, symbols); !bytes.Equal(got.packets, packets) {
			t.Errorf("swap %d, negate I %d and Q %d, shift %d:\n%v", swap, negateI, negateQ, shift, got)
		}
	}
}

// Damaged frames take longer to decode than their neighbours.
func TestLongJPSSRecordingComesOutInOrder(t *testing.T) {
	packets := spacePackets(slices.Repeat([]int{71, 9318, 1500}, 100)...)
	line := encodeAOS("jpss2", packets)
	damaged := uint64(0)
	for at := 0; at < len(line); at += 7 * jpssCADUBytes {
		for i := range 80 {
			line[at+100+i] ^= 0xFF
		}
		damaged++
	}
	if got := decodeAOS(RecordingOptions{Profile: "jpss2"}, line); !bytes.Equal(got.packets, packets) || got.Corrected != damaged {
		t.Errorf("want %d corrected, got\n%v", damaged, got)
	}
}

func TestCutOrPaddedCADUFileKeepsItsWholePackets(t *testing.T) {
	packets := spacePackets(slices.Repeat([]int{500}, 20)...)
	line := encodeAOS("jpss2", packets)
	for name, c := range map[string]struct {
		file        []byte
		first, last int // of the packets
	}{
		"cut between CADUs":  {line[:5*jpssCADUBytes], 0, 10},
		"cut inside a CADU":  {line[:5*jpssCADUBytes+700], 0, 10},
		"cut, then padded":   {slices.Concat(line[:5*jpssCADUBytes+700], make([]byte, 5000)), 0, 10},
		"begun in a CADU":    {line[700:], 3, 20},
		"padded at the end":  {slices.Concat(line, make([]byte, 5000)), 0, 20},
		"padded at the head": {slices.Concat(make([]byte, 333), line), 0, 20},
		"padded in between":  {bytes.Join(slices.Collect(slices.Chunk(line, jpssCADUBytes)), []byte{0}), 0, 20},
	} {
		got := decodeAOS(RecordingOptions{Profile: "jpss2"}, c.file)
		if !bytes.Equal(got.packets, packets[500*c.first:500*c.last]) || (got.Dropped["incomplete_packet"] == 1) != (c.last < 20) {
			t.Errorf("%s: want packets %d to %d, got\n%v", name, c.first, c.last, got)
		}
	}
}

func TestCutOrPaddedPacketFileKeepsItsWholePackets(t *testing.T) {
	whole := spacePackets(100, 2000, 7)
	for name, tail := range map[string][]byte{
		"cut in a header": spacePackets(50)[:3], "cut in the data": spacePackets(50)[:49], "padded": make([]byte, 4096),
	} {
		var line bytes.Buffer
		encoder := must(NewEncoder(RecordingOptions{Profile: "jpss2", Input: "packets"}))
		sent, err := encoder.Encode(bytes.NewReader(slices.Concat(whole, tail)), &line)
		if got := decodeAOS(RecordingOptions{Profile: "jpss2"}, line.Bytes()); !bytes.Equal(got.packets, whole) {
			t.Errorf("%s:\n%v", name, got)
		}
		if name != "padded" && err == nil && sent.Dropped.Total() == 0 {
			t.Errorf("%s: nothing tells of the cut packet", name)
		}
	}
}

func TestDerandomizedCADUsAreDecoded(t *testing.T) {
	randomizer := testenv.VectorJSON[struct{ Sequences []struct{ Hex testenv.Hex } }](t, "ccsds/coding.json").Sequences[0].Hex
	for _, c := range []struct {
		profile, name string
		caduBytes     int
	}{{"npp", "snpp_65cadus.cadu", 1024}, {"jpss2", "synthetic_jpss2_clean.cadu", jpssCADUBytes}, {"jpss2", "jpss2_block.cadu", jpssCADUBytes}} {
		file := testenv.Vector(t, "aos/"+c.name)
		for cadu := range slices.Chunk(file, c.caduBytes) {
			for i := range cadu[4:] {
				cadu[4+i] ^= randomizer[i%255]
			}
		}
		t.Run(c.name, func(t *testing.T) {
			aosExpectation(t, c.name).check(t, decodeAOS(RecordingOptions{Profile: c.profile}, file))
		})
	}
}

func TestWrongPresetNamesTheRightOne(t *testing.T) {
	for _, c := range []struct{ name, given, right string }{
		{"synthetic_jpss2_clean.cadu", "npp", "jpss2"},
		{"synthetic_jpss2_clean.cadu", "aos", "jpss2"},
		{"synthetic_jpss2_clean.cadu", "jpss3", "jpss2"},
		{"snpp_65cadus.cadu", "jpss2", "npp"},
		{"snpp_7cadus_2vcids.cadu", "jpss4", "npp"},
	} {
		if got := decodeAOS(RecordingOptions{Profile: c.given}, testenv.Vector(t, "aos/"+c.name)); !strings.Contains(got.String(), c.right) {
			t.Errorf("%s as %s does not name %s:\n%v", c.name, c.given, c.right, got)
		}
	}
}

func onlyChannel(t *testing.T, got aosResult) status.VirtualChannel {
	t.Helper()
	if got.err != nil || len(got.DataLink.Channels) != 1 {
		t.Fatalf("want one channel, got\n%v", got)
	}
	return got.DataLink.Channels[0]
}
