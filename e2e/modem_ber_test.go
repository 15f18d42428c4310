package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"spacegw/internal/testkit/rig"
)

func TestBERThroughEveryModem(t *testing.T) {
	t.Parallel()
	for kind, lay := range modemKinds {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			a, b := rig.Hosts(t)
			// With KISS, a sender that is kept waiting puts no SPI fill into the pattern.
			layer := map[bool]string{false: "line", true: "frame"}[kind == "spi"]
			modems := lay(t, a, b, layer)
			sender := a.Start(rig.Binary(t), "ber", "--layer", layer, "--modem", modems[0], "--direction", "send")
			if kind == "tcp" {
				a.WaitListening("tcp", 7000)
			}
			result := b.Spacegw("ber", "--layer", layer, "--modem", modems[1], "--bits", "2e5", "--json").Want(0)
			if report := parseJSON[berReport](t, result.Stdout); report.Bits < 2e5 || report.Errors > 0 || !report.Locked {
				t.Errorf("%+v", report)
			}
			sender.Kill()
		})
	}
}

func TestBERCountsTheErrorsInARecording(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "pn23")
	rig.Contains(t, rig.Spacegw(t, "ber", "--modem", "type: file, write: "+path, "--rate", "unpaced", "--bits", "1").Want(0).Stdout, "524288 bits sent")
	line, err := os.ReadFile(path)
	rig.Must(t, err)
	var symbols []byte
	for bit := 3; bit < 3+80_000; bit++ {
		inverted, flipped := line[bit/8]>>(7-bit%8)&1 == 0, bit%1000 == 500
		symbols = append(symbols, map[bool]byte{true: 90, false: 256 - 90}[inverted != flipped])
	}
	config := configFile(t, rig.Link{Keys: "input: soft", Modems: [2]string{"type: file, read: " + rig.File(t, "soft", string(symbols))}})
	result := rig.Spacegw(t, "ber", rig.LinkName, "-c", config, "--max-ber", "1e-4").Want(1)
	rig.Contains(t, result.Stdout, "80000 bits, 80 errors, BER 1.00e-03, 0 sync losses, inverted")
	rig.Contains(t, result.Stderr, "fails --max-ber")
}

func TestBERSaysWhyItMeasuredNothing(t *testing.T) {
	t.Parallel()
	text := "type: file, read: " + rig.File(t, "text", strings.Repeat("no pattern ", 100))
	for _, c := range []struct {
		args   []string
		status int
		words  string
	}{
		{[]string{"--modem", text}, 1, "no PN23"},
		{[]string{"--modem", "type: serial, device: " + rig.NewPty(t).Path, "--duration", "50ms"}, 1, "nothing arrives"},
		{[]string{"--modem", "type: serial, device: " + filepath.Join(t.TempDir(), "tty")}, 1, "plug it in"},
		{nil, 2, "--modem"},
		{[]string{"--modem", "type: serial"}, 2, "modem.device"},
		{[]string{"--modem", text, "--bits", "NaN"}, 2, "--bits"},
		{[]string{"sat9", "-c", configFile(t, rig.Link{})}, 2, "sat0"},
	} {
		rig.Contains(t, rig.Spacegw(t, append([]string{"ber"}, c.args...)...).Want(c.status).Stderr, c.words)
	}
}

// berReport is the part of `spacegw ber --json` that is checked.
type berReport struct {
	Locked bool   `json:"locked"`
	Bits   uint64 `json:"bits"`
	Errors uint64 `json:"errors"`
}
