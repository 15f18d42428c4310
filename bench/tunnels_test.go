package bench

import (
	"bufio"
	"crypto/ecdh"
	"crypto/rand"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
)

// A tunnel joins two fresh hosts over the same kind of veth as every other tunnel.
// Inside, it has an MTU of 1500 and the addresses rig.AddressA and rig.AddressB.
type tunnel func(*testing.B) (from, to *rig.Host)

// gateways is a tunnel made of two spacegw processes.
func gateways(link rig.Link) tunnel {
	return func(b *testing.B) (from, to *rig.Host) {
		pair := rig.Connect(b, link)
		return pair.A, pair.B
	}
}

// tcpGoodput measures one cubic flow of iperf3, in Mbit/s.
func tcpGoodput(through tunnel) func(*testing.B) float64 {
	return func(b *testing.B) float64 {
		from, to := through(b)
		from.Ping(rig.AddressB)
		return rig.IperfResult(startTCP(from, to)).BitsPerSecond / 1e6
	}
}

func startTCP(from, to *rig.Host) *rig.Process {
	return from.StartIperf(to, rig.AddressB, append(iperfLength("4M"), "--congestion", "cubic")...)
}

// iperfLength returns the options that end a run. iperf3 counts only whole seconds,
// so a mere check is bounded in bytes.
func iperfLength(checkBytes string) []string {
	if onlyChecking() {
		return []string{"--bytes", checkBytes}
	}
	return []string{"--time", strconv.Itoa(int(math.Round(runTime.Seconds())))}
}

const wireguardVersion = "v0.0.0-20261024220952-b3bc704ef0ee"

// wireguardSide is the peer of the unpaced tunnels.
var wireguardSide = side{name: "wireguard-go", measure: tcpGoodput(wireguard)}

func wireguard(b *testing.B) (from, to *rig.Host) {
	program := installWireguard(b)
	from, to = rig.Hosts(b)
	var keys [2]*ecdh.PrivateKey
	for i := range keys {
		var err error
		keys[i], err = ecdh.X25519().GenerateKey(rand.Reader)
		rig.Must(b, err)
	}
	for i, host := range []*rig.Host{from, to} {
		near, far := rig.Side(i), rig.Side(1-i)
		cmd := exec.Command(program, "--foreground", "wg0")
		cmd.Dir = b.TempDir()
		configureWireguard(b, host.StartCommand(cmd), filepath.Join(cmd.Dir, "uapi", "wg0.sock"),
			fmt.Sprintf("private_key=%x\nlisten_port=7000\npublic_key=%x\nendpoint=%s\nallowed_ip=%s/32\n",
				keys[near].Bytes(), keys[far].PublicKey().Bytes(), rig.ModemAddress(0, far), rig.Address(0, far)))
		host.IP("address add " + rig.Address(0, near) + "/30 dev wg0")
		host.IP("link set wg0 mtu 1500 up")
	}
	to.WaitListening("udp", 7000)
	return from, to
}

// installWireguard builds wireguard-go once, outside this module. Its control
// socket is moved from /var/run to its working directory.
func installWireguard(b *testing.B) (program string) {
	cache, err := os.UserCacheDir()
	rig.Must(b, err)
	program = filepath.Join(cache, "spacegw", "wireguard-"+wireguardVersion, "wireguard")
	if _, err := os.Stat(program); err != nil {
		const module = "golang.zx2c4.com/wireguard"
		cmd := exec.Command("go", "install", "-ldflags=-X "+module+"/ipc.socketDirectory=uapi", module+"@"+wireguardVersion)
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOBIN="+filepath.Dir(program))
		rig.Start(b, cmd).WaitAtMost(10 * time.Minute).Want(0)
	}
	return program
}

func configureWireguard(b *testing.B, process *rig.Process, socket, settings string) {
	var conn net.Conn
	process.Until("its control socket", func() bool {
		var err error
		conn, err = net.Dial("unix", socket)
		return err == nil
	})
	defer conn.Close()
	rig.Must(b, conn.SetDeadline(time.Now().Add(rig.Patience)))
	_, err := fmt.Fprintf(conn, "set=1\n%s\n", settings)
	rig.Must(b, err)
	if answer, err := bufio.NewReader(conn).ReadString('\n'); answer != "errno=0\n" {
		b.Fatalf("wireguard-go answered %q: %v", answer, err)
	}
}

// openVPN is OpenVPN in TAP mode, without encryption or authentication.
func openVPN(b *testing.B) (from, to *rig.Host) {
	from, to = rig.Hosts(b)
	wire := []string{rig.WireA, rig.WireB}
	for i, host := range []*rig.Host{from, to} {
		host.Start("openvpn", "--dev", "tap0", "--cipher", "none", "--auth", "none", "--fast-io",
			"--local", wire[i], "--remote", wire[1-i], "--ifconfig", rig.Address(0, rig.Side(i)), "255.255.255.252")
		host.WaitCarrier("tap0", true)
	}
	return from, to
}
