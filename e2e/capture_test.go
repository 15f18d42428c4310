package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// startTshark reads a live capture through a pipe, and prints the fields of each packet.
func startTshark(t *testing.T, g *rig.Gateway, what string, fields ...string) *rig.Process {
	t.Helper()
	args := []string{"-l", "-n", "-r", "-", "-X", "lua_script:../packaging/spacegw.lua", "-T", "fields", "-E", "separator=|"}
	for _, field := range append(fields, "_ws.expert.message") {
		args = append(args, "-e", field)
	}
	tshark := exec.Command(testenv.Tool(t, "tshark"), args...)
	fifo := filepath.Join(t.TempDir(), "live")
	rig.Exec(t, exec.Command("mkfifo", fifo)).Want(0)
	pipe, err := os.OpenFile(fifo, os.O_RDWR, 0)
	rig.Must(t, err)
	t.Cleanup(func() { pipe.Close() })
	tshark.Stdin = pipe
	reader := g.Host.StartCommand(tshark)
	g.StartCommand("capture", rig.LinkName, "-o", fifo, what).WaitFor("capturing")
	return reader
}

func waitForLine(p *rig.Process, pattern string) {
	line := regexp.MustCompile("(?m)^" + pattern + "$")
	p.Until("a line like "+pattern, func() bool { return line.MatchString(p.Output()) })
}

func TestTsharkReadsALiveCaptureOfPackets(t *testing.T) {
	t.Parallel()
	pair := rig.Connect(t, rig.Link{Keys: unpaced})
	tshark := startTshark(t, pair.GatewayA, "--frames=false", "frame.interface_name", "ip.src", "icmp.type")
	pair.A.Ping(rig.AddressB)
	waitForLine(tshark, `sat0 tx\|`+rig.AddressA+`\|8\|`)
	waitForLine(tshark, `sat0 rx\|`+rig.AddressB+`\|0\|`)
}

func TestDissectorShowsTheFieldsOfFrames(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		link   rig.Link
		fields string
		line   string
	}{
		{
			rig.Link{Protocol: "oisl", Keys: unpaced},
			"oisl.type oisl.txfn oisl.continued oisl.packet_length ip.src icmp.type", `1\|\d+\|0\|102\|198.51.100.1\|8`,
		},
		{
			rig.Link{Protocol: "ngslp", Keys: "timeout: 1m, ngslp: {scid: 4321, channels: [{id: 9, carries: ethernet}]}"},
			"ngslp.version ngslp.scid ngslp.vcid ip.src icmp.type", `6\|4321\|9\|198.51.100.1\|8`,
		},
		{
			rig.Link{Protocol: "uslp", Keys: "timeout: 1m, uslp: {scid: 54321, channels: [{id: 9, carries: ethernet}]}"},
			"uslp.scid uslp.vcid uslp.truncated", `54321\|9\|(0|False)`,
		},
		{rig.Link{Protocol: "aos", Keys: unpaced + ", aos: {scid: 177}"}, "aos.scid aos.vcid", `177\|0`},
		{
			rig.Link{Protocol: "skylink", Keys: "rate: 38400", SideKeys: [2]string{"skylink: {identity: OH2AGS}", "skylink: {identity: OH2F1S}"}},
			"skylink.identity skylink.has_payload skylink.tdd_window", `OH2F1S\|(1|True)\|[1-9]\d+`,
		},
	} {
		t.Run(c.link.Protocol, func(t *testing.T) {
			t.Parallel()
			pair := rig.Connect(t, c.link)
			tshark := startTshark(t, pair.GatewayA, "--frames", strings.Fields(c.fields)...)
			pair.A.Ping(rig.AddressB)
			waitForLine(tshark, c.line+`\|`)
			if output := tshark.Output() + tshark.Log(); strings.Contains(output, "Lua") || strings.Contains(output, "malformed") {
				t.Error(output)
			}
		})
	}
}

func TestStalledCaptureDoesNotSlowTheLink(t *testing.T) {
	t.Parallel()
	pair := rig.Connect(t, rig.Link{Keys: unpaced})
	file := filepath.Join(t.TempDir(), "out.pcapng")
	capture := pair.GatewayA.StartCommand("capture", rig.LinkName, "-o", file)
	capture.WaitFor("capturing")
	capture.Signal(syscall.SIGSTOP)
	pair.A.Transfer(pair.B, rig.AddressB, 24<<20)
	capture.Signal(syscall.SIGCONT)
	rig.Eventually(t, "the queue to be written", func() bool {
		info, err := os.Stat(file)
		return err == nil && info.Size() > 8<<20
	})
	capture.Stop()
	if !regexp.MustCompile(`[1-9]\d* packets captured, [1-9]\d* left out`).MatchString(capture.Log()) {
		t.Errorf("capture said: %s", capture.Log())
	}
	pair.A.Run("capinfos", file).Want(0)
	pair.GatewayA.WaitState(rig.LinkName, status.Up)
	rig.Contains(t, pair.GatewayA.Command("capture", "nowhere", "-o", file).Want(1).Stderr, "no such link")
}
