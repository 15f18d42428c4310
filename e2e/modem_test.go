package e2e

import (
	"fmt"
	"path/filepath"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/spifake"
)

// modemKinds lay a line of each kind between two hosts, and return the modems' keys.
var modemKinds = map[string]func(t *testing.T, a, b *rig.Host, layer string) [2]string{
	"serial": func(t *testing.T, _, _ *rig.Host, _ string) [2]string { return rig.NewCable(t).Modems("baud: 12M") },
	"raw": func(_ *testing.T, a, b *rig.Host, _ string) [2]string {
		a.IP("link set wire mtu 1500")
		b.IP("link set wire mtu 1500")
		return [2]string{"type: raw, device: wire", "type: raw, device: wire, peer: " + strconv.Quote(a.Device(rig.WireDevice).HardwareAddr.String())}
	},
	"tcp": func(*testing.T, *rig.Host, *rig.Host, string) [2]string {
		return [2]string{`type: tcp, listen: ":7000"`, `type: tcp, connect: "` + rig.WireA + `:7000"`}
	},
	"fifo": func(t *testing.T, _, _ *rig.Host, _ string) [2]string {
		there, back := filepath.Join(t.TempDir(), "there"), filepath.Join(t.TempDir(), "back")
		rig.Must(t, unix.Mkfifo(there, 0o600))
		rig.Must(t, unix.Mkfifo(back, 0o600))
		const keys = "type: file, read: %q, write: %q"
		return [2]string{fmt.Sprintf(keys, back, there), fmt.Sprintf(keys, there, back)}
	},
	"spi": func(t *testing.T, _, _ *rig.Host, layer string) [2]string {
		polled, called := spifake.NewPair(t, map[string]byte{"line": 0, "frame": 0xC0}[layer])
		const keys = "type: spi, speed: 40 MHz, mode: 1, device: %q"
		return [2]string{fmt.Sprintf(keys, polled.Path),
			fmt.Sprintf(keys+", ready: {chip: %q, line: %d}", called.Path, called.ChipPath, spifake.ReadyLine)}
	},
}

func TestEveryModemCarriesPingAndTCPAtBothLayers(t *testing.T) {
	t.Parallel()
	for kind, lay := range modemKinds {
		for layer, rate := range map[string]string{"line": "8M", "frame": "unpaced"} {
			t.Run(kind+"/"+layer, func(t *testing.T) {
				t.Parallel()
				a, b := rig.Hosts(t)
				pair := rig.Join(a, b, rig.Link{Modems: lay(t, a, b, layer), Keys: "timeout: 20s, layer: " + layer + ", rate: " + rate})
				pair.Cross(100_000)

				// The interface's MTU may be raised past the modem's, and past any first buffer.
				a.IP("link set sgw0 mtu 9000")
				b.IP("link set sgw0 mtu 9000")
				a.Ping(rig.AddressB, "-M", "do", "-s", "8972")
				wantCleanLine(t, pair)
			})
		}
	}
}

func TestOtherProtocolsCrossTheModems(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ kind, layer, protocol, keys string }{
		{"raw", "frame", "uslp", "uslp: {frame_length: 0}"},
		{"serial", "frame", "uslp", "uslp: {frame_length: 0}"},
		{"spi", "line", "uslp", "uslp: {frame_length: 0}"},
		{"spi", "line", "aos", "aos: {coding: {convolutional: true, nrzm: true}}"},
	} {
		t.Run(c.protocol+"/"+c.kind, func(t *testing.T) {
			t.Parallel()
			a, b := rig.Hosts(t)
			pair := rig.Join(a, b, rig.Link{
				Protocol: c.protocol, Modems: modemKinds[c.kind](t, a, b, c.layer),
				Keys: "timeout: 20s, rate: unpaced, layer: " + c.layer + ", " + c.keys,
			})
			pair.Cross(100_000)
			wantCleanLine(t, pair)
		})
	}
}

// wantCleanLine allows each end to have joined the line in mid-frame.
func wantCleanLine(t *testing.T, pair *rig.Pair) {
	t.Helper()
	for _, gateway := range []*rig.Gateway{pair.GatewayA, pair.GatewayB} {
		if link := gateway.Link(rig.LinkName); link.State != status.Up || link.RX.Corrected+link.RX.Uncorrectable > 1 {
			t.Errorf("on a clean line: %s, %+v", link.State, link.RX)
		}
	}
}

func TestAConfiguredRemoteAddressIsNotIgnored(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	const stranger = "192.0.2.3"
	b.IP("address add " + stranger + "/24 dev wire")
	gateway := a.Gateway(rig.Config(rig.SideA, rig.Link{Keys: unpaced}))
	other := b.Gateway(rig.Config(rig.SideB, rig.Link{
		Keys: unpaced, Modems: [2]string{1: rig.UDPModem(stranger+":7000", rig.ModemAddress(0, rig.SideA))},
	}))
	link := gateway.WaitLink(rig.LinkName, "the stranger's frames", func(link status.Link) bool { return link.RX.Dropped["wrong_source"] > 2 })
	if heard := other.Link(rig.LinkName).RX.LineBytes; link.State == status.Up || heard > 0 {
		t.Errorf("the link is %s, and the stranger got %d bytes", link.State, heard)
	}
	_, _, err := b.ListenUDP(rig.ModemAddress(0, rig.SideB)).ReadFrom(make([]byte, 1<<16))
	rig.Must(t, err)
}

func TestARecordingPlaysOnceThroughTheFileModem(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	path := filepath.Join(t.TempDir(), "pass.bits")
	recorder := a.Gateway(rig.Config(rig.SideA, rig.Link{Keys: unpaced, Modems: [2]string{"type: file, write: " + path}}))
	recorder.WaitLink(rig.LinkName, "some frames", func(link status.Link) bool { return link.TX.Frames >= 5 })
	recorder.Command("link", "down", rig.LinkName).Want(0)
	sent := recorder.Link(rig.LinkName).TX

	player := b.Gateway(rig.Config(rig.SideB, rig.Link{Modems: [2]string{1: "type: file, read: " + path}}))
	player.WaitFor("read to its end")
	player.Command("link", "down", rig.LinkName).Want(0)
	player.Command("link", "up", rig.LinkName).Want(0)
	got := player.WaitLink(rig.LinkName, "the wait for more", func(link status.Link) bool { return link.Reason == status.NoBytes }).RX
	if got.LineBytes != sent.LineBytes || got.Frames != sent.Frames-sent.Dropped["frame_unwritten"] {
		t.Errorf("recorded %+v, played %+v", sent, got)
	}
}

func TestCheckRefusesWrongModemKeys(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ modem, keys, words string }{
		{"type: tcp", "", "listen or connect"},
		{`type: tcp, listen: ":1", connect: "192.0.2.1:1"`, "", "remove one"},
		{"type: file", "", "read, write or both"},
		{"type: file, read: x", "direction: send", "can only receive"},
		{"type: serial", "", "/dev/ttyUSB0"},
		{"type: serial, device: x, baud: 0", "", "modem.baud"},
		{"type: serial, device: x, flow: rtscts, rs485: {rts: low}", "", "needs RTS"},
		{"type: serial, device: x, kiss: {port: 1}", "", "layer: frame"},
		{"type: serial, device: x, kiss: {port: 16}", "layer: frame", "kiss.port"},
		{"type: spi, device: x, mode: 4", "", "modem.mode"},
		{"type: spi, device: x, fill: 0", "layer: frame", "0xC0"},
		{"type: spi, device: x, ready: {line: 1}", "", "gpiochip0"},
		{"type: raw, device: eth0, peer: 192.0.2.1", "", "Ethernet address"},
		{"type: raw, device: eth0, ethertype: 1500", "", "modem.ethertype"},
	} {
		path := configFile(t, rig.Link{Keys: c.keys, Modems: [2]string{c.modem}})
		rig.Contains(t, rig.Spacegw(t, "check", "-c", path).Want(2).Stderr, c.words)
	}
	serial := rig.Link{Modems: [2]string{"type: serial, device: /dev/ttyS9, baud: 115200"}}
	rig.Contains(t, rig.Spacegw(t, "check", "-c", configFile(t, serial)).Want(0).Stdout, "92.16 kbit/s")
	rig.Contains(t, rig.Spacegw(t, "check", "-c", configFile(t, serial, serial)).Want(2).Stderr, "already used")
}
