package e2e

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"spacegw/internal/control"
	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

// P11: `check` passed a mistyped or missing key, and the reload then took the link away.
func TestBadKeyFailsTheCheckAndLeavesTheLinkAlone(t *testing.T) {
	t.Parallel()
	skylinkKey := rig.NewKey(t)
	secured, keys := rig.SecuredLink(t, "uslp", "", "")
	signed := rig.Link{Protocol: "skylink", Keys: "rate: 1M"}
	for side, identity := range []string{"GROUND", "SPACE1"} {
		signed.SideKeys[side] = fmt.Sprintf("skylink: {identity: %s, key_file: %q}", identity, skylinkKey.Path)
	}
	a, _ := rig.Hosts(t)
	g := a.Gateway(rig.Config(rig.SideA, secured, signed))
	for _, path := range []string{keys[rig.SideA].Path, skylinkKey.Path} {
		rig.Must(t, os.Rename(path, path+".good"))
		for _, spoil := range []func() error{
			func() error { return nil },
			func() error { return os.WriteFile(path, []byte("0123456789abcdeX\n"), 0o600) },
			func() error { _ = os.Remove(path); return unix.Mkfifo(path, 0o600) },
		} {
			rig.Must(t, spoil())
			rig.Contains(t, rig.Spacegw(t, "check", "-c", g.ConfigPath).Want(2).Stderr, path)
			rig.Contains(t, g.Command("reload").Want(1).Stderr, path, "the earlier configuration runs on")
		}
		rig.Must(t, os.Rename(path+".good", path))
	}
	rig.Contains(t, g.Command("reload").Want(0).Stdout, "sat0: unchanged", "sat1: unchanged")
	if strings.Contains(g.Log(), "link stopped") {
		t.Error("a link was stopped")
	}
}

// P12: a reload that one link made fail left another with its new MTU and address, and without its routes.
func TestRefusedReloadLeavesEveryInterfaceAsItWas(t *testing.T) {
	t.Parallel()
	a, _ := rig.Hosts(t)
	plain := rig.Link{Keys: unpaced}
	g := a.Gateway(rig.Config(rig.SideA, plain, plain))
	a.IP("route add 203.0.113.0/24 dev sgw0")
	describe := func() string {
		device := a.Device("sgw0")
		return fmt.Sprint(device.Index, device.MTU, device.HardwareAddr, a.IP("route show dev sgw0"))
	}
	before := describe()
	changed := rig.Link{Keys: unpaced, Interface: "mtu: 1400, mac: 02:00:00:00:00:01", Unnumbered: true}
	for _, failing := range []string{"bridge: absent0", "bridge: absent0, offload: false"} {
		rig.Contains(t, reload(g, rig.Config(rig.SideA, changed, rig.Link{Keys: unpaced, Interface: failing})).Error, "absent0")
		if after := describe(); after != before {
			t.Errorf("sgw0 was\n%s\nand is\n%s", before, after)
		}
		g.WaitState("sat1", status.Acquiring)
	}
	if strings.Contains(g.Log(), `"link stopped" link=sat0`) {
		t.Error("the link was stopped")
	}
}

func TestReloadSaysWhatItDid(t *testing.T) {
	t.Parallel()
	a, _ := rig.Hosts(t)
	g := a.Gateway(rig.Config(rig.SideA, rig.Link{Keys: unpaced}, rig.Link{Keys: unpaced}))
	rig.Contains(t, g.Command("link", "down", "SAT0").Want(0).Stdout, "sat0: switched off")
	g.Configure(rig.Config(rig.SideA, rig.Link{Keys: unpaced, Interface: "offload: false"}))
	rig.Contains(t, g.Command("reload").Want(0).Stdout, "sat0: restarted", "sat1: removed")
	if link := g.Link("sat0"); link.Reason != status.Disabled {
		t.Errorf("the restart switched the link on: %+v", link)
	}
	g.Configure("links: []\nlniks: []")
	rig.Contains(t, g.Command("reload").Want(2).Stderr, "did you mean links")

	// The answer comes though the reload moves the socket that it comes through.
	asked := g.Socket
	g.Socket += "2"
	g.Configure("links: []")
	rig.Contains(t, a.Spacegw("reload", "--json", "-s", asked).Want(0).Stdout, `"change": "removed"`)
}

// P13: one link that could not start ended the gateway, with its healthy links.
func TestLinkThatCannotStartIsDownAndTriedAgain(t *testing.T) {
	t.Parallel()
	secured, keys := rig.SecuredLink(t, "uslp", "", "")
	links := []rig.Link{{Keys: unpaced}, secured, {Keys: unpaced, Interface: "bridge: late0", Unnumbered: true}}
	key := keys[rig.SideA].Path
	rig.Must(t, os.Remove(key))
	a, b := rig.Hosts(t)
	g := a.Gateway(rig.Config(rig.SideA, links...))
	b.Gateway(rig.Config(rig.SideB, links[0]))
	g.WaitState("sat0", status.Up)
	for name, cause := range map[string]string{"sat1": key, "sat2": "late0"} {
		rig.Contains(t, g.WaitState(name, status.Down).Message, cause)
	}
	rig.Contains(t, g.Get("/metrics"), `spacegw_link_up{link="sat1"} 0`)
	rig.Contains(t, g.Command("reload").Want(0).Stdout, "sat1: unchanged, and cannot start")

	rig.Contains(t, rig.Spacegw(t, "keygen", key).Want(0).Stdout, "a new key of 32 bytes")
	a.IP("link add late0 type bridge")
	g.WaitState("sat1", status.Acquiring)
	g.WaitState("sat2", status.Acquiring)
	if n := strings.Count(g.Log(), "link cannot start"); n > 3 { // the key may be caught half written
		t.Errorf("the failures were logged %d times", n)
	}
}

// P16: a log whose pipe was closed ended the gateway, and one that was full held up everything.
func TestLogThatNobodyReadsHoldsNothingUp(t *testing.T) {
	t.Parallel()
	for _, closed := range []bool{true, false} {
		reader, writer, err := os.Pipe()
		rig.Must(t, err)
		defer reader.Close()
		defer writer.Close()
		if closed {
			reader.Close()
		} else {
			size, err := unix.FcntlInt(writer.Fd(), unix.F_GETPIPE_SZ, 0)
			rig.Must(t, err)
			_, err = io.WriteString(writer, strings.Repeat("\n", size))
			rig.Must(t, err)
		}
		socket := filepath.Join(t.TempDir(), "sock")
		path := rig.File(t, "c.yaml", fmt.Sprintf(
			"{control: %q, links: [{name: a, protocol: uslp, rate: 1M, modem: {type: file, write: /dev/null}}]}", socket))
		cmd := exec.Command("sh", "-c", `exec "$0" run -c "$1" 2>&3`, rig.Binary(t), path)
		cmd.ExtraFiles = []*os.File{writer}
		g := rig.Start(t, cmd)
		g.Until("frames", func() bool {
			report, err := control.NewClient(socket).Status(t.Context())
			return err == nil && report.Links[0].State == status.Up && report.Links[0].TX.Frames > 2
		})
		g.Stop()
	}
}

// P18: what the host sent while the link was down was lost, with `link_down` at 0 and no word of it.
func TestWhatIsSentToALinkThatIsDownIsCountedOrSaidToBeMore(t *testing.T) {
	t.Parallel()
	const datagrams = 100
	a, _ := rig.Hosts(t)
	g := a.Gateway(rig.Config(rig.SideA, rig.Link{Protocol: "uslp", Keys: unpaced, Interface: "mode: tun"}, rig.Link{Keys: unpaced}))
	for n, exact := range []bool{true, false} {
		a.WaitCarrier(fmt.Sprint("sgw", n), false)
		conn := a.Dial("udp", rig.Address(n, rig.SideB)+":9")
		for range datagrams {
			_, _ = conn.Write([]byte("x")) // The kernel may tell of the loss.
		}
		name := fmt.Sprint("sat", n)
		link := g.WaitLink(name, "the count", func(l status.Link) bool { return !exact || l.TX.Dropped["link_down"] >= datagrams })
		said := strings.Contains(g.Command("status", name).Want(0).Stdout, "link_down is a lower bound")
		if link.TX.LinkDownIsLowerBound == exact || said == exact {
			t.Errorf("%s: %+v; said to be more: %t", name, link.TX, said)
		}
	}
}
