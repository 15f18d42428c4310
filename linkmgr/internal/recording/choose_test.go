package recording

import (
	"bytes"
	"testing"

	"spacegw/internal/symbols"
	"spacegw/linkmgr/internal/recording/input"
	"spacegw/linkmgr/internal/setup"
)

// A search costs most of a second, and a clean signal with the right settings needs none.
func TestRightSettingsForSoftSymbolsStartNoSearch(t *testing.T) {
	settings := []string{"coding.convolutional=true", "coding.nrzm=true"}
	line := encodedJPSS(t, settings)
	for format, levels := range map[symbols.Format][2][]byte{
		symbols.Int8:     {{0xC0}, {0x40}},
		symbols.Int16:    {{0x00, 0xC0}, {0x00, 0x40}},
		symbols.Float32:  {{0, 0, 0x80, 0xBF}, {0, 0, 0x80, 0x3F}},
		symbols.Unpacked: {{0}, {1}},
	} {
		var window input.Window
		for i := 0; len(window.Bytes) < input.WindowBytes; i++ {
			window.Bytes = append(window.Bytes, levels[line[i/8]>>(7-i%8)&1]...)
		}
		decoder := Decoder{Profile: "jpss2", Settings: settings, Input: Format(format), FindProfile: setup.FindProfile}
		samples := samplesOf(&window)
		chosen, err := decoder.fit(&input.Source{Container: input.Plain}, samples, true)
		if err != nil {
			t.Fatalf("%s: %v", format, err)
		}
		if searches := len(samples[0].found); searches > 0 || !chosen.trial.clean() {
			t.Errorf("%s: %d searches, and %d frames at %d markers", format, searches, chosen.trial.Frames, chosen.trial.line.Markers)
		}
	}
}

// encodedJPSS returns more line bits than a window has bytes.
func encodedJPSS(t *testing.T, settings []string) []byte {
	t.Helper()
	const packetBytes = 1000
	var packets, line bytes.Buffer
	for count := range byte(100) {
		packets.Write([]byte{0x03, 0x3A, 0xC0, count, (packetBytes - 7) >> 8, (packetBytes - 7) & 0xFF})
		packets.Write(bytes.Repeat([]byte{count}, packetBytes-6))
	}
	profile, err := setup.FindProfile("jpss2")
	if err != nil {
		t.Fatal(err)
	}
	codec, err := NewCodec(profile, settings, Packets, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	if _, err := codec.Encode(&packets, &line); err != nil {
		t.Fatal(err)
	}
	return line.Bytes()
}
