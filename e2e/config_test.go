package e2e

import (
	"fmt"
	"path/filepath"
	"testing"

	"spacegw/internal/testkit/rig"
)

// wrongLinks holds a mistake each, and what the message must name besides the file.
var wrongLinks = map[string]struct {
	link  rig.Link
	words []string
}{
	"protocol":    {rig.Link{Protocol: "osil"}, []string{"protocol", "osil", "oisl"}},
	"layer":       {rig.Link{Keys: "layer: wire"}, []string{"layer", "line", "frame"}},
	"rate":        {rig.Link{Keys: "rate: fast"}, []string{"rate", "unpaced"}},
	"mode":        {rig.Link{Interface: "mode: tip"}, []string{"interface.mode", "tap", "tun"}},
	"MTU":         {rig.Link{Interface: "mtu: 70000"}, []string{"interface.mtu", "9000"}},
	"modem":       {rig.Link{Modems: [2]string{"type: pigeon"}}, []string{"modem.type", "udp"}},
	"resends":     {rig.Link{Keys: "oisl: {arq: {max_retx: 300}}"}, []string{"oisl.arq.max_retx", "0", "5"}},
	"unknown key": {rig.Link{Keys: "oisl: {arq: {max_retz: 3}}"}, []string{"max_retz", "max_retx"}},
}

// configFile writes side A's configuration, with its paths in a directory of the test.
func configFile(t *testing.T, links ...rig.Link) string {
	t.Helper()
	dir := t.TempDir()
	paths := fmt.Sprintf("control: %q\nstate_dir: %q\n", filepath.Join(dir, "sock"), filepath.Join(dir, "state"))
	return rig.File(t, "spacegw.yaml", paths+rig.Config(rig.SideA, links...))
}

func TestCheckPrintsWhatALinkCarries(t *testing.T) {
	t.Parallel()
	path := configFile(t, rig.Link{Keys: "oisl: {arq: {holdoff_frames: 256, max_retx: 3}}"})
	rig.Contains(t, rig.Spacegw(t, "check", "-c", path).Want(0).Stdout, rig.LinkName, "312.5", "goodput", "overhead", "km")
}

func TestCheckNamesFileKeyAndValidValues(t *testing.T) {
	t.Parallel()
	for name, wrong := range wrongLinks {
		t.Run(name, func(t *testing.T) {
			path := configFile(t, wrong.link)
			rig.Contains(t, rig.Spacegw(t, "check", "-c", path).Want(2).Stderr, append(wrong.words, path)...)
		})
	}
	for _, path := range []string{
		filepath.Join(t.TempDir(), "absent.yaml"),
		rig.File(t, "empty.yaml", ""),
		rig.File(t, "broken.yaml", "links: [{"),
	} {
		rig.Contains(t, rig.Spacegw(t, "check", "-c", path).Want(2).Stderr, path)
	}
}

func TestNoDeviceIsTouchedByCheckOrAWrongConfiguration(t *testing.T) {
	t.Parallel()
	host, _ := rig.Hosts(t)
	host.IP("tuntap add before mode tap")
	host.Spacegw("check", "-c", configFile(t, rig.Link{})).Want(0)
	for _, wrong := range wrongLinks {
		path := configFile(t, rig.Link{}, wrong.link) // The first link is a good one.
		rig.Contains(t, host.Spacegw("run", "-c", path).Want(2).Stderr, append(wrong.words, path)...)
	}
	// The kernel numbers devices in turn, so even one that is gone again leaves a gap.
	host.IP("tuntap add after mode tap")
	if made := host.Device("after").Index - host.Device("before").Index - 1; made != 0 {
		t.Errorf("%d devices were made", made)
	}
}

func TestWrongUsageExits2(t *testing.T) {
	t.Parallel()
	for _, args := range [][]string{{"launch"}, {"run", "--fast"}, {"link", "down"}, {"decode"}, {"decode", "morse", "-"}} {
		if result := rig.Spacegw(t, args...).Want(2); result.Stderr == "" || result.Stdout != "" {
			t.Errorf("%v: standard output %q, standard error %q", args, result.Stdout, result.Stderr)
		}
	}
	rig.Contains(t, rig.Spacegw(t, "--version").Want(0).Stdout, "spacegw")
}
