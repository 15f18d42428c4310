package main

import (
	"bytes"
	"context"
	"strings"
	"testing"
)

// runChannel starts the command on loopback, and ends it at once.
func runChannel(t *testing.T, flags string) (exitStatus int, output string) {
	ctx, stop := context.WithCancel(t.Context())
	stop()
	var text bytes.Buffer
	root := newRootCommand()
	root.SetOut(&text)
	root.SetErr(&text)
	root.SetArgs(strings.Fields("channel --a-remote 127.0.0.1:7101 --b-remote 127.0.0.1:7102 " + flags))
	return execute(ctx, root), text.String()
}

func TestChannelFlagsSetOneDirectionOrBoth(t *testing.T) {
	for flags, want := range map[string]string{
		"--loss 0.01 --rate 1M":                             "1 Mbit/s, 1% of frames lost.",
		"--a-rate 64k --rate 2M --a-loss 0.05":              "A to B 64 kbit/s, 5% of frames lost; B to A 2 Mbit/s.",
		"--fade-every 2s --fade-for 1s --b-fade-for 10ms":   "A to B a fade of 1s every 2s; B to A a fade of 10ms every 2s.",
		"--loss 0.5 --b-loss 0 --b-echo 1":                  "A to B 50% of frames lost; B to A 100% echoed.",
		"--half-duplex --rate 9600 --turnaround 100ms":      "deaf for 100ms after sending.",
		"--b-outage-at 1s --b-outage-for 2h --b-fade-noise": "A to B no errors; B to A an outage of 2h0m0s after 1s, noise",
		"--json": `"flipped_bits": 0`,
	} {
		if exitStatus, output := runChannel(t, flags); exitStatus != 0 || !strings.Contains(output, want) {
			t.Errorf("%s: exit status %d, and %q is not in:\n%s", flags, exitStatus, want, output)
		}
	}
}

func TestChannelNamesAWrongFlagOnce(t *testing.T) {
	for flags, want := range map[string]string{
		"--loss 5": "--loss: ", "--b-slip NaN": "--b-slip: ", "--a-rate fast": "--a-rate: ", "--fade-every 1s": "--fade-for: ",
		"--turnaround 1s": "--half-duplex", "--half-duplex --a-rate 9600": "--rate", "--outage-at 1s": "--outage-for: ",
		"--fade-min 1s": "--fade-min: ", "--lateness 0": "--lateness: ", "--burst-bits 0": "--burst-bits: ",
	} {
		if exitStatus, output := runChannel(t, flags); exitStatus != exitUsage || strings.Count(output, want) != 1 {
			t.Errorf("%s: exit status %d, and %q is not once in:\n%s", flags, exitStatus, want, output)
		}
	}
}
