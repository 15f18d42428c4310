package linkmgr

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
	"spacegw/internal/testkit/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// sampleFrames are Ethernet frames of awkward lengths.
func sampleFrames() [][]byte {
	var frames [][]byte
	for i, length := range []int{60, 65, 66, 67, 1514, 1514, 400} {
		frames = append(frames, bytes.Repeat([]byte{byte(2 * i), 0x5A, 0xC3}, length)[:length])
	}
	return frames
}

func sampleCapture(pcapng bool) []byte {
	var file bytes.Buffer
	var write func(gopacket.CaptureInfo, []byte) error
	flush := func() error { return nil }
	if pcapng {
		writer := must(pcapgo.NewNgWriter(&file, layers.LinkTypeEthernet))
		write, flush = writer.WritePacket, writer.Flush
	} else {
		writer := pcapgo.NewWriter(&file)
		must(0, writer.WriteFileHeader(65535, layers.LinkTypeEthernet))
		write = writer.WritePacket
	}
	for _, frame := range sampleFrames() {
		must(0, write(gopacket.CaptureInfo{CaptureLength: len(frame), Length: len(frame)}, frame))
	}
	must(0, flush())
	return file.Bytes()
}

func framesOf(capture io.Reader) (frames [][]byte) {
	reader := must(pcapgo.NewReader(capture))
	for frame, _, err := reader.ReadPacketData(); err == nil; frame, _, err = reader.ReadPacketData() {
		frames = append(frames, frame)
	}
	return frames
}

func sampleLine(profile string) []byte {
	var line bytes.Buffer
	must(must(NewEncoder(RecordingOptions{Profile: profile})).Encode(bytes.NewReader(sampleCapture(true)), &line))
	return line.Bytes()
}

func TestEveryInputFormGivesTheSamePackets(t *testing.T) {
	line := sampleLine("oisl")
	var described bytes.Buffer
	must(must(NewDecoder(RecordingOptions{Profile: "oisl"})).Decode(bytes.NewReader(line), DecodeOutputs{Frames: &described}))
	inputs := map[string][]byte{"bits": line, "hex": []byte("\uFEFF# frames\r\n\r\n")}
	for object := range bytes.Lines(described.Bytes()) {
		var frame struct{ Hex testenv.Hex }
		must(0, json.Unmarshal(object, &frame))
		inputs["frames"] = append(inputs["frames"], frame.Hex...)
		inputs["hex"] = append(inputs["hex"], strings.ToUpper(hex.EncodeToString(frame.Hex))+"\r\n"...)
	}
	for i := range 8 * len(line) {
		inputs["soft"] = append(inputs["soft"], byte(int(line[i/8]>>(7-i%8)&1)*200-100))
	}
	for form, input := range inputs {
		var capture bytes.Buffer
		decoder := must(NewDecoder(RecordingOptions{Profile: "oisl", Input: form}))
		result, err := decoder.Decode(iotest.HalfReader(bytes.NewReader(input)), DecodeOutputs{Pcap: &capture})
		if err != nil || result.Corrected != 0 || !slices.EqualFunc(framesOf(&capture), sampleFrames(), bytes.Equal) {
			t.Errorf("%s: %+v, %v", form, result, err)
		}
	}
}

func TestCutCaptureKeepsItsWholePackets(t *testing.T) {
	for _, pcapng := range []bool{false, true} {
		capture := sampleCapture(pcapng)
		result, err := must(NewEncoder(RecordingOptions{Profile: "oisl"})).Encode(bytes.NewReader(capture[:len(capture)-100]), io.Discard)
		if err != nil || result.Packets != 6 || result.Dropped["cut_by_end_of_file"] != 1 {
			t.Errorf("pcapng %v: %+v, %v", pcapng, result, err)
		}
	}
}

func TestDecodeWithoutFramesSaysWhatItSaw(t *testing.T) {
	for input, want := range map[string]string{
		"":                           "empty",
		string(sampleCapture(false)): "packet capture",
		"fdff0000f000\n":             "--input hex",
		strings.Repeat("z", 5000):    "in 5000 bytes: 0 frame starts",
	} {
		_, err := must(NewDecoder(RecordingOptions{Profile: "oisl"})).Decode(strings.NewReader(input), DecodeOutputs{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzEncode(f *testing.F) {
	f.Add(sampleCapture(false))
	f.Add(sampleCapture(true))
	encoder := must(NewEncoder(RecordingOptions{Profile: "oisl"}))
	f.Fuzz(func(t *testing.T, capture []byte) {
		var line bytes.Buffer
		if result, _ := encoder.Encode(bytes.NewReader(capture), &line); result.LineBytes != uint64(line.Len()) {
			t.Errorf("counted %d bytes of %d", result.LineBytes, line.Len())
		}
	})
}

func FuzzDecode(f *testing.F) {
	forms := []string{"bits", "soft", "frames", "hex"}
	for profile := range Profiles() {
		for form := range forms {
			f.Add(uint8(profile), uint8(form), []byte("1acffc1d00\n"))
		}
	}
	for profile, name := range Profiles() {
		if !strings.HasPrefix(name, "jpss") && name != "npp" { // these carry no Ethernet
			f.Add(uint8(profile), uint8(0), sampleLine(name))
		}
	}
	f.Fuzz(func(t *testing.T, profile, form uint8, input []byte) {
		options := RecordingOptions{Profile: Profiles()[int(profile)%len(Profiles())], Input: forms[int(form)%len(forms)]}
		outputs := DecodeOutputs{Pcap: io.Discard, Packets: io.Discard, Frames: io.Discard}
		if result, err := must(NewDecoder(options)).Decode(bytes.NewReader(input), outputs); err == nil && result.Frames == 0 {
			t.Error("no frame and no error")
		}
	})
}
