package bench

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"spacegw/encap/oisl"
	"spacegw/internal/testkit/rig"
)

// The relay is the limit of any gateway: it gives the kernel the same work, and does none
// itself. It passes the TAP's packets on whole, up to 60 kB each, and adds filler so that
// the wire carries as many bytes as OISL would send, in datagrams of a line frame's size.
// It counts on the veth to keep the datagrams of one send together.
var relaySide = side{name: "a relay without coding", measure: tcpGoodput(relay)}

const (
	// relayVariable holds the local and the remote address of a child process that is a relay.
	relayVariable = "SPACEGW_BENCH_RELAY"
	relayDevice   = "relay0"
	// A send starts with the length of its packet, which is 0 if it is all filler.
	relayLengthBytes = 4
	relaySendBytes   = 20 * oisl.LineBytes
	relayPacketBytes = 60000
)

func relay(b *testing.B) (from, to *rig.Host) {
	self, err := os.Executable()
	rig.Must(b, err)
	from, to = rig.Hosts(b)
	for i, host := range []*rig.Host{from, to} {
		near, far := rig.Side(i), rig.Side(1-i)
		cmd := exec.Command(self)
		cmd.Env = append(os.Environ(), relayVariable+"="+rig.ModemAddress(0, near)+" "+rig.ModemAddress(0, far))
		host.StartCommand(cmd).WaitFor("relaying")
		host.IP("address add " + rig.Address(0, near) + "/30 dev " + relayDevice)
		host.IP(fmt.Sprint("link set ", relayDevice, " gso_max_size ", relayPacketBytes, " up"))
	}
	return from, to
}

// runRelay relays until something fails.
func runRelay(addresses string) error {
	local, remote, _ := strings.Cut(addresses, " ")
	wire, err := openRelaySocket(netip.MustParseAddrPort(local), netip.MustParseAddrPort(remote))
	if err != nil {
		return fmt.Errorf("the relay's socket: %w", err)
	}
	tap, err := openRelayTAP()
	if err != nil {
		return fmt.Errorf("the relay's TAP: %w", err)
	}
	fmt.Println("relaying")
	failed := make(chan error)
	go func() { failed <- eachRead(tap, relayLengthBytes, func(read []byte) { sendWithFiller(wire, read) }) }()
	go func() {
		failed <- eachRead(wire, 0, func(read []byte) {
			if end := relayLengthBytes + int(binary.LittleEndian.Uint32(read)); end > relayLengthBytes && end <= len(read) {
				_, _ = unix.Write(tap, read[relayLengthBytes:end]) // What is refused is lost, as on a link.
			}
		})
	}()
	return <-failed
}

// eachRead gives use what it reads, behind some bytes of headroom.
func eachRead(fd, headroom int, use func(read []byte)) error {
	buffer := make([]byte, 2*relaySendBytes)
	for {
		switch n, err := unix.Read(fd, buffer[headroom:]); {
		case err == nil:
			use(buffer[:headroom+n])
		case !errors.Is(err, unix.EINTR) && !errors.Is(err, unix.ECONNREFUSED):
			return err
		}
	}
}

func sendWithFiller(wire int, read []byte) {
	packetBytes := len(read) - relayLengthBytes
	for left := len(read) * oisl.LineBytes / oisl.PayloadBytes; left >= relayLengthBytes; left -= relaySendBytes {
		binary.LittleEndian.PutUint32(read, uint32(packetBytes))
		_, _ = unix.Write(wire, read[:min(left, relaySendBytes)]) // What is refused is lost.
		packetBytes = 0
	}
}

func openRelaySocket(local, remote netip.AddrPort) (fd int, err error) {
	const bufferBytes = 8 << 20
	if fd, err = unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0); err != nil {
		return fd, err
	}
	return fd, errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_UDP, unix.UDP_SEGMENT, oisl.LineBytes),
		unix.SetsockoptInt(fd, unix.SOL_UDP, unix.UDP_GRO, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, bufferBytes),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, bufferBytes),
		unix.Bind(fd, &unix.SockaddrInet4{Addr: local.Addr().As4(), Port: int(local.Port())}),
		unix.Connect(fd, &unix.SockaddrInet4{Addr: remote.Addr().As4(), Port: int(remote.Port())}))
}

func openRelayTAP() (fd int, err error) {
	request, err := unix.NewIfreq(relayDevice)
	if err != nil {
		return -1, err
	}
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI | unix.IFF_VNET_HDR)
	if fd, err = unix.Open("/dev/net/tun", unix.O_RDWR, 0); err != nil {
		return fd, err
	}
	return fd, errors.Join(
		unix.IoctlIfreq(fd, unix.TUNSETIFF, request),
		unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, unix.TUN_F_CSUM|unix.TUN_F_TSO4))
}

func BenchmarkOISLBesideRelay(b *testing.B) {
	compare(b, "Mbit/s", relaySide, side{"TCP over unpaced OISL, fully coded", atLeast(0.55), tcpGoodput(gateways(unpacedOISL))})
}
