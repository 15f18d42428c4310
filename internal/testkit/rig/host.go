package rig

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"spacegw/internal/netns"
	"spacegw/internal/testkit/testenv"
)

// The veth pair that Hosts lays between its two hosts, for the modems to use.
const (
	WireDevice = "wire"
	WireMTU    = 9000
	WireA      = "192.0.2.1"
	WireB      = "192.0.2.2"
)

// Host is a machine: a network namespace, and the programs that run in it.
type Host struct {
	Namespace *netns.Namespace

	t    testing.TB
	name string
}

// NewHost makes a host with only its loopback interface. It needs root.
func NewHost(t testing.TB, name string) *Host {
	t.Helper()
	h := &Host{Namespace: testenv.Namespace(t), t: t, name: name}
	h.Sysctl("net.ipv6.conf.default.accept_dad", "0") // It would hold IPv6 up for a second.
	return h
}

// Hosts makes two hosts joined by WireDevice.
func Hosts(t testing.TB) (a, b *Host) {
	t.Helper()
	a, b = NewHost(t, "a"), NewHost(t, "b")
	Must(t, netns.Veth(a.End(WireDevice, WireA+"/24"), b.End(WireDevice, WireB+"/24"), WireMTU))
	return a, b
}

// End describes this host's end of a further netns.Veth.
func (h *Host) End(device string, addresses ...string) netns.End {
	return netns.End{Namespace: h.Namespace, Name: device, Addresses: addresses}
}

// Do runs f on the host, as netns.Namespace.Do does.
func (h *Host) Do(f func() error) {
	h.t.Helper()
	if err := h.Namespace.Do(f); err != nil {
		h.t.Fatalf("%s: %v", h.name, err)
	}
}

// Start starts a program in the background. The test is skipped if it is not installed.
func (h *Host) Start(program string, args ...string) *Process {
	h.t.Helper()
	return h.StartCommand(exec.Command(testenv.Tool(h.t, program), args...))
}

// StartCommand is Start for a command with its own environment or input.
func (h *Host) StartCommand(cmd *exec.Cmd) *Process {
	h.t.Helper()
	return start(h.t, h.name+": ", cmd, h.Namespace.Start)
}

// Run runs a program to its end.
func (h *Host) Run(program string, args ...string) Result {
	h.t.Helper()
	return h.Start(program, args...).Wait()
}

// Spacegw runs a spacegw command to its end.
func (h *Host) Spacegw(args ...string) Result {
	h.t.Helper()
	return h.Run(Binary(h.t), args...)
}

// IP runs ip(8) with the words of command, requires success and returns its output.
func (h *Host) IP(command string) string {
	h.t.Helper()
	return h.Run("ip", strings.Fields(command)...).Want(0).Stdout
}

// Sysctl sets one of the host's net.* settings.
func (h *Host) Sysctl(key, value string) {
	h.t.Helper()
	if !strings.HasPrefix(key, "net.") {
		h.t.Fatalf("%s does not belong to a network namespace", key)
	}
	h.Do(func() error { return os.WriteFile("/proc/sys/"+strings.ReplaceAll(key, ".", "/"), []byte(value), 0) })
}

// Device returns a network device's attributes, or nil if there is no such device.
func (h *Host) Device(name string) (found *netlink.LinkAttrs) {
	h.t.Helper()
	h.Do(func() error {
		link, err := netlink.LinkByName(name)
		if _, missing := errors.AsType[netlink.LinkNotFoundError](err); missing {
			return nil
		}
		if err == nil {
			found = link.Attrs()
		}
		return err
	})
	return found
}

// WaitCarrier waits until a device exists and has, or lacks, its carrier.
func (h *Host) WaitCarrier(name string, want bool) {
	h.t.Helper()
	Eventually(h.t, fmt.Sprintf("carrier=%t on %s of %s", want, name, h.name), func() bool {
		device := h.Device(name)
		if device == nil || (device.RawFlags&unix.IFF_LOWER_UP != 0) != want {
			return false
		}
		// The kernel starts the device's queue a moment after the carrier appears.
		return !want || device.RawFlags&unix.IFF_RUNNING != 0
	})
}

// Listen opens a TCP listener on the host, until the test ends.
func (h *Host) Listen(address string) net.Listener {
	h.t.Helper()
	return open(h, func() (net.Listener, error) { return net.Listen("tcp", address) })
}

// ListenUDP opens a UDP socket on the host, until the test ends.
func (h *Host) ListenUDP(address string) net.PacketConn {
	h.t.Helper()
	return open(h, func() (net.PacketConn, error) { return net.ListenPacket("udp", address) })
}

// Dial connects from the host to a numeric address, until the test ends.
func (h *Host) Dial(network, address string) net.Conn {
	h.t.Helper()
	return open(h, func() (net.Conn, error) { return net.DialTimeout(network, address, Patience) })
}

// WaitListening waits until a program on the host has bound a "tcp" or "udp" port.
func (h *Host) WaitListening(network string, port int) {
	h.t.Helper()
	bound := regexp.MustCompile(fmt.Sprintf(`(?m)^ *\d+: \w+:%04X `, port))
	Eventually(h.t, fmt.Sprintf("%s port %d of %s", network, port, h.name), func() (found bool) {
		h.Do(func() error {
			for _, family := range []string{"", "6"} {
				table, err := os.ReadFile("/proc/thread-self/net/" + network + family)
				if err != nil {
					return err
				}
				found = found || bound.Match(table)
			}
			return nil
		})
		return found
	})
}

func open[S io.Closer](h *Host, create func() (S, error)) (socket S) {
	h.t.Helper()
	h.Do(func() (err error) {
		socket, err = create()
		return err
	})
	h.t.Cleanup(func() { socket.Close() })
	return socket
}
