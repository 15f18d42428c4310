package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// startDireWolves runs a software TNC on each host, with KISS on port 8001. Each one's
// audio, at 9600 baud, reaches the other through a FIFO.
func startDireWolves(t *testing.T, hosts ...*rig.Host) (tncs []*rig.Process) {
	dir := t.TempDir()
	fifo := func(side int) string { return filepath.Join(dir, fmt.Sprint("audio", side)) }
	rig.Must(t, unix.Mkfifo(fifo(0), 0o600))
	rig.Must(t, unix.Mkfifo(fifo(1), 0o600))
	for side, host := range hosts {
		audio, err := os.OpenFile(fifo(side), os.O_RDWR, 0)
		rig.Must(t, err)
		t.Cleanup(func() { audio.Close() })
		config := rig.File(t, "direwolf.conf", fmt.Sprintf(
			"ADEVICE stdin file:audio%d,raw\nARATE 48000\nMYCALL N0CALL\nMODEM 9600\nFULLDUP ON\nTXDELAY 3\nTXTAIL 3\nKISSPORT 8001\nAGWPORT 0\n", 1-side))
		cmd := exec.Command(testenv.Tool(t, "stdbuf"), "-oL", testenv.Tool(t, "direwolf"), "-t", "0", "-q", "hd", "-c", config)
		cmd.Dir, cmd.Stdin = dir, audio
		tncs = append(tncs, host.StartCommand(cmd))
	}
	for _, host := range hosts {
		host.WaitListening("tcp", 8001)
	}
	return tncs
}

// D8: Dire Wolf refuses frames of under 15 bytes, such as keep-alives and COP-1's commands.
func TestLinksComeUpThroughTwoDireWolfTNCs(t *testing.T) {
	t.Parallel()
	for protocol, keys := range map[string]string{"uslp": "channels: [{id: 0, reliable: true}]", "ngslp": ""} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			a, b := rig.NewHost(t, "a"), rig.NewHost(t, "b")
			for _, host := range []*rig.Host{a, b} {
				host.Sysctl("net.ipv6.conf.default.disable_ipv6", "1")
			}
			tncs := startDireWolves(t, a, b)
			const modem = `type: tcp, connect: "127.0.0.1:8001"`
			link := rig.Link{
				Protocol: protocol, Modems: [2]string{modem, modem}, Unnumbered: true,
				Keys: fmt.Sprintf("layer: frame, rate: 8000, timeout: 30s, %s: {max_frame_length: 256, %s}", protocol, keys),
			}
			var pair [2]*rig.Gateway
			for side, host := range []*rig.Host{a, b} {
				link.Interface = fmt.Sprintf("mode: tun, addresses: [%s/30]", rig.Address(0, rig.Side(side)))
				pair[side] = host.Gateway(rig.Config(rig.Side(side), link))
			}
			pair[rig.SideA].WaitUp()
			pair[rig.SideB].WaitUp()
			a.Ping(rig.AddressB, "-i", "0.3")
			for _, tnc := range tncs {
				if output := tnc.Output(); strings.Contains(output, "not in allowable range") {
					t.Errorf("a frame was refused:\n%s", output)
				}
			}
		})
	}
}
