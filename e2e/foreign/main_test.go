// Package foreign runs spacegw against a ground and a spacecraft of another make. They are
// written from descriptions of the wire, are checked against frames made by Yamcs and by real
// spacecraft, and share no code with spacegw's protocols.
package foreign

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

// example returns one of the example files. They use loopback, which each test has to itself.
func example(t *testing.T, name string) string {
	content, err := os.ReadFile(filepath.Join(testenv.Root(t), "configs", name))
	rig.Must(t, err)
	return string(content)
}

// numberedPackets returns space packets of many lengths, no two alike.
func numberedPackets(count, maxBytes int, command bool) (packets [][]byte) {
	random := rand.New(rand.NewPCG(uint64(maxBytes), 0))
	for n := range count {
		packet := make([]byte, 7+random.IntN(maxBytes-6))
		for i := range packet {
			packet[i] = byte(random.Uint32())
		}
		if packet[0], packet[1] = 0, 100; command {
			packet[0] = 0x10
		}
		binary.BigEndian.PutUint16(packet[2:], 0xC000|uint16(n))
		binary.BigEndian.PutUint16(packet[4:], uint16(len(packet)-7))
		packets = append(packets, packet)
	}
	return packets
}

// expected is packets that must arrive once and in order.
type expected struct {
	what    string
	packets [][]byte
	arrived int
}

func (e *expected) take(t *testing.T, packet []byte) {
	t.Helper()
	if e.done() || !bytes.Equal(packet, e.packets[e.arrived]) {
		t.Fatalf("%s: after %d of %d came %d bytes: %.12x", e.what, e.arrived, len(e.packets), len(packet), packet)
	}
	e.arrived++
}

func (e *expected) done() bool { return e.arrived == len(e.packets) }

// datagrams passes on what a socket receives, until the test ends.
func datagrams(t *testing.T, socket net.PacketConn) <-chan []byte {
	out := make(chan []byte, 4096)
	rig.Must(t, socket.(*net.UDPConn).SetReadBuffer(4<<20))
	go func() {
		for buffer := make([]byte, 1<<16); ; {
			n, _, err := socket.ReadFrom(buffer)
			if errors.Is(err, net.ErrClosed) {
				return
			}
			select {
			case out <- bytes.Clone(buffer[:n]):
			case <-t.Context().Done():
				return
			}
		}
	}()
	return out
}

// sendTo sends a datagram to a port on loopback.
func sendTo(t *testing.T, socket net.PacketConn, port int, data []byte) {
	t.Helper()
	_, err := socket.WriteTo(data, &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	rig.Must(t, err)
}

func newTicker(t *testing.T, interval time.Duration) <-chan time.Time {
	ticker := time.NewTicker(interval)
	t.Cleanup(ticker.Stop)
	return ticker.C
}
