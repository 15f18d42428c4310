package e2e

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

func waitReason(gateway *rig.Gateway, reason status.Reason) status.Link {
	return gateway.WaitLink(rig.LinkName, string(reason), func(link status.Link) bool { return link.Reason == reason })
}

var stateLine = regexp.MustCompile(`msg="link (up|down|acquiring)" link=(\w+)(?: reason=(\w+))?`)

// loggedStates lists a link's logged changes, as in "down:no_device up". The wait for the
// far end, which is logged only if it lasts, is left out.
func loggedStates(gateway *rig.Gateway, name string) string {
	var states []string
	for _, match := range stateLine.FindAllStringSubmatch(gateway.Log(), -1) {
		if match[2] == name && match[1] != string(status.Acquiring) {
			states = append(states, strings.TrimSuffix(match[1]+":"+match[3], ":"))
		}
	}
	return strings.Join(states, " ")
}

func wantLogged(t *testing.T, gateway *rig.Gateway, name, want string) {
	t.Helper()
	gateway.Until("the log", func() bool { return len(loggedStates(gateway, name)) >= len(want) })
	if got := loggedStates(gateway, name); got != want {
		t.Errorf("%s logged %q, want %q:\n%s", name, got, want, gateway.Log())
	}
}

func TestAnUnpluggedModemReturnsAndDisturbsNoOtherLink(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	cable := rig.NewCable(t)
	cable.Unplug()
	const keys = "rate: unpaced, timeout: 20s"
	links := []rig.Link{{Keys: keys, Modems: cable.Modems("baud: 4M")}, {Keys: keys}}
	pair := &rig.Pair{A: a, B: b, GatewayA: a.Gateway(rig.Config(rig.SideA, links...)), GatewayB: b.Gateway(rig.Config(rig.SideB, links...))}
	for range 2 {
		rig.Contains(t, waitReason(pair.GatewayA, status.NoDevice).Message, cable.Ports[0])
		a.WaitCarrier(rig.Interface, false)
		a.Ping(rig.Address(1, rig.SideB))
		cable.Plug()
		pair.WaitUp()
		a.Ping(rig.AddressB)
		cable.Unplug()
	}
	wantLogged(t, pair.GatewayA, "sat0", "down:no_device up down:no_device up down:no_device")
	wantLogged(t, pair.GatewayA, "sat1", "up")
}

func TestARestartingModemProgramDoesNotFloodTheLog(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	modem := b.Listen(rig.WireB + ":7000").(*net.TCPListener)
	rig.Must(t, modem.SetDeadline(time.Now().Add(rig.Patience)))
	gateway := a.Gateway(rig.Config(rig.SideA, rig.Link{
		Keys: "rate: unpaced, timeout: 20s", Modems: [2]string{`type: tcp, connect: "` + rig.WireB + `:7000"`},
	}))
	for range 6 {
		conn, err := modem.Accept()
		rig.Must(t, err)
		conn.Close()
	}
	rig.Contains(t, waitReason(gateway, status.NoConnection).Message, rig.WireB+":7000")
	modem.Close()
	b.Gateway(rig.Config(rig.SideB, rig.Link{Keys: unpaced, Modems: [2]string{1: `type: tcp, listen: ":7000"`}})).WaitUp()
	gateway.WaitUp()
	a.Ping(rig.AddressB)
	// A stall of the machine can make one connection look settled, and add two lines.
	if lines := len(stateLine.FindAllString(gateway.Log(), -1)); lines < 2 || lines > 5 {
		t.Errorf("%d lines for one fault:\n%s", lines, gateway.Log())
	}
}

// TestStatusSaysWhyAndSyncReturnsAfterACutFrame plays a far end that gets better step by step.
func TestStatusSaysWhyAndSyncReturnsAfterACutFrame(t *testing.T) {
	t.Parallel()
	for _, layer := range []string{"line", "frame"} {
		t.Run(layer, func(t *testing.T) {
			t.Parallel()
			start := func(name, keys string) (*rig.Gateway, *rig.Pty) {
				port := rig.NewPty(t)
				return rig.NewHost(t, name).Gateway(rig.Config(rig.SideA, rig.Link{
					Keys: "rate: unpaced, layer: " + layer + keys, Modems: [2]string{"type: serial, baud: 4M, device: " + port.Path},
				})), port
			}
			gateway, port := start("a", "")
			waitReason(gateway, status.NoBytes)
			// Several frames, and the start of another, from an end that does not say that it hears nothing.
			_, otherPort := start("b", ", oisl: {reports: {send: false}, ranging: {rate_hz: 0}}")
			good := make([]byte, 8000)
			rig.Must(t, otherPort.SetDeadline(time.Now().Add(rig.Patience)))
			rig.Must(t, port.SetDeadline(time.Now().Add(rig.Patience)))
			_, err := io.ReadFull(otherPort, good)
			rig.Must(t, err)
			damaged := make([]byte, 4000)
			for i := range damaged {
				damaged[i] = byte(rand.N(0xC0))
			}
			copy(damaged, good[:20])

			for _, step := range []struct {
				line []byte
				want status.Reason
			}{
				{[]byte(strings.Repeat("login: ", 100)), status.NoSync},
				{damaged, status.NoGoodFrames},
				{good, ""},
				{nil, status.NoBytes}, // the cable is pulled in mid-frame
				{good[777:], ""},
			} {
				link := gateway.WaitLink(rig.LinkName, fmt.Sprintf("the reason %q", step.want), func(link status.Link) bool {
					if link.Reason != step.want {
						_, err := port.Write(step.line)
						rig.Must(t, err)
					}
					return link.Reason == step.want
				})
				if (link.State == status.Up) != (step.want == "") || (link.Message == "") != (step.want == "") {
					t.Errorf("%+v", link)
				}
			}
		})
	}
}

func TestStatusSaysNoPermission(t *testing.T) {
	t.Parallel()
	a, _ := rig.Hosts(t)
	config := configFile(t, rig.Link{Modems: [2]string{"type: raw, device: wire"}})
	gateway := a.Start("setpriv", "--bounding-set", "-net_raw", "--inh-caps", "-net_raw", rig.Binary(t), "run", "-c", config)
	gateway.WaitFor("reason=no_permission")
	gateway.WaitFor("CAP_NET_RAW")
	gateway.Stop()
}

func TestADeletedTAPIsMadeAgain(t *testing.T) {
	t.Parallel()
	pair := rig.Connect(t, rig.Link{Keys: "rate: unpaced, timeout: 20s"})
	pair.A.Ping(rig.AddressB)
	pair.A.IP("link delete sgw0")
	pair.A.WaitCarrier(rig.Interface, true)
	pair.Cross(100_000)

	// This time its name is taken before the gateway can act.
	pair.GatewayA.Signal(syscall.SIGSTOP)
	pair.A.IP("link delete sgw0")
	pair.A.IP("link add sgw0 type bridge")
	pair.GatewayA.Signal(syscall.SIGCONT)
	rig.Contains(t, waitReason(pair.GatewayA, status.NoInterface).Message, rig.Interface)
	pair.A.IP("link delete sgw0")
	pair.WaitUp()
	pair.A.Ping(rig.AddressB)
}

func TestStatusSaysModemErrorAndDisabled(t *testing.T) {
	t.Parallel()
	gateway := rig.NewHost(t, "a").Gateway(rig.Config(rig.SideA, rig.Link{Keys: "rate: 1M", Modems: [2]string{"type: file, write: /dev/full"}}))
	rig.Contains(t, waitReason(gateway, status.ModemError).Message, "/dev/full", "no space")
	gateway.WaitLink(rig.LinkName, "lost frames to be counted", func(link status.Link) bool { return link.TX.Dropped["frame_unwritten"] > 0 })
	gateway.Command("link", "down", rig.LinkName).Want(0)
	rig.Contains(t, waitReason(gateway, status.Disabled).Message, "link up")
}

func hostsWithPersistentTAPs(t *testing.T) (a, b *rig.Host) {
	a, b = rig.Hosts(t)
	a.IP("tuntap add sgw0 mode tap")
	b.IP("tuntap add sgw0 mode tap")
	return a, b
}

// The cable and the SPI fake are left out: unlike hardware, they keep what nobody reads.
func TestAPeerThatWasAwayGetsNothingStale(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"tcp", "fifo", "raw"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			a, b := hostsWithPersistentTAPs(t)
			pair := rig.Join(a, b, rig.Link{Modems: modemKinds[kind](t, a, b, "line"), Keys: "rate: unpaced, oisl: {arq: {max_retx: 3}}"})
			stream := a.Numbered(b, rig.Interface, 3*time.Millisecond)
			stream.WaitFlowing()
			pair.GatewayB.Kill()
			a.WaitCarrier(rig.Interface, false)
			stream.Expire()
			start := time.Now()
			pair.GatewayB.Restart()
			stream.WaitFlowing()
			t.Logf("traffic was back %v after the peer started", time.Since(start))
		})
	}
}

// restartableModems return a link's modems, and how to kill and restart what lies between them.
var restartableModems = map[string]func(t *testing.T, b *rig.Host) ([2]string, func()){
	"serial": func(t *testing.T, _ *rig.Host) ([2]string, func()) {
		cable := rig.NewCable(t)
		return cable.Modems("baud: 12M"), func() { cable.Unplug(); cable.Plug() }
	},
	"udp": func(_ *testing.T, b *rig.Host) ([2]string, func()) {
		start := func() *rig.Process { return b.Channel(0, "--delay", "2ms", "--max-rate", "20M") }
		channel := start()
		return rig.ChannelModems(0), func() { channel.Kill(); channel = start() }
	},
}

func TestFiftyRestartsOfTheModemAndThePeer(t *testing.T) {
	t.Parallel()
	restarts := 50
	if testenv.Race {
		restarts = 10
	}
	for kind, lay := range restartableModems {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			a, b := hostsWithPersistentTAPs(t)
			modems, restartModem := lay(t, b)
			pair := rig.Join(a, b, rig.Link{Modems: modems, Keys: "rate: unpaced, oisl: {arq: {max_retx: 3}}"})
			there, back := a.Numbered(b, rig.Interface, 3*time.Millisecond), b.Numbered(a, rig.Interface, 3*time.Millisecond)
			recovery := func(restart func()) time.Duration {
				start := time.Now()
				restart()
				there.WaitFlowing()
				back.WaitFlowing()
				return time.Since(start)
			}
			recovery(func() {})
			descriptors := countDescriptors(t, pair.GatewayA)

			var afterModem, afterPeer []time.Duration
			for range restarts {
				afterModem = append(afterModem, recovery(restartModem))
				afterPeer = append(afterPeer, recovery(func() { pair.GatewayB.Kill(); pair.GatewayB.Restart() }))
			}
			for what, times := range map[string][]time.Duration{"modem": afterModem, "peer": afterPeer} {
				slices.Sort(times)
				t.Logf("from killing the %s to traffic both ways: median %v, longest %v", what, times[restarts/2], times[restarts-1])
			}
			rig.Eventually(t, "descriptors to be closed", func() bool { return countDescriptors(t, pair.GatewayA) <= descriptors })
			if old, fresh := quitAndCountGoroutines(pair.GatewayA), quitAndCountGoroutines(pair.GatewayB); old > fresh || old == 0 {
				t.Errorf("%d goroutines, and %d in a fresh gateway", old, fresh)
			}
		})
	}
}

func countDescriptors(t *testing.T, gateway *rig.Gateway) int {
	entries, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", gateway.PID()))
	rig.Must(t, err)
	return len(entries)
}

// quitAndCountGoroutines counts those in the runtime's dump that run spacegw's code.
func quitAndCountGoroutines(gateway *rig.Gateway) (count int) {
	gateway.Signal(syscall.SIGQUIT)
	for _, stack := range strings.Split(gateway.Wait().Stderr, "\ngoroutine ")[1:] {
		if strings.Contains(stack, "spacegw/") && strings.Contains(stack, "created by") {
			count++
		}
	}
	return count
}
