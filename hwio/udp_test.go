package hwio

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"
	"time"
)

const udpPatience = 20 * time.Second

// openUDP opens a modem that closes by itself, so that a lost datagram fails a test and does not hang it.
func openUDP(t testing.TB, spec UDP) *udpModem {
	t.Helper()
	m, err := spec.open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	watchdog := time.AfterFunc(udpPatience, func() { m.Close() })
	t.Cleanup(func() { watchdog.Stop(); m.Close() })
	return m
}

func (m *udpModem) address() string { return m.conn.LocalAddr().String() }

func udpPair(t testing.TB, host string) (sender, receiver *udpModem) {
	receiver = openUDP(t, UDP{Local: net.JoinHostPort(host, "0")})
	return openUDP(t, UDP{Remote: receiver.address()}), receiver
}

func plainUDPSocket(t testing.TB, address string) net.PacketConn {
	t.Helper()
	conn, err := net.ListenPacket("udp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	if err := conn.SetDeadline(time.Now().Add(udpPatience)); err != nil {
		t.Fatal(err)
	}
	return conn
}

func randomDatagrams(sizes ...int) (data []byte, ends []int) {
	total := 0
	for _, size := range sizes {
		total += size
		ends = append(ends, total)
	}
	data = make([]byte, total)
	_, _ = rand.NewChaCha8([32]byte{byte(total)}).Read(data)
	return data, ends
}

func writeDatagrams(t testing.TB, m Modem, sizes ...int) (data []byte, ends []int) {
	t.Helper()
	data, ends = randomDatagrams(sizes...)
	if err := m.Write(data, ends); err != nil {
		t.Fatal(err)
	}
	return data, ends
}

// crossUDP checks that frames of these sizes, and nothing else, arrive whole and in order.
func crossUDP(t testing.TB, from, to Modem, sizes ...int) {
	t.Helper()
	data, ends := writeDatagrams(t, from, sizes...)
	var got []byte
	var gotEnds []int
	for len(got) < len(data) {
		chunks, err := to.Read()
		if err != nil {
			t.Fatal(err)
		}
		for _, chunk := range chunks {
			got = append(got, chunk.Data...)
			gotEnds = append(gotEnds, len(got))
		}
	}
	if !bytes.Equal(got, data) || !slices.Equal(gotEnds, ends) {
		t.Fatalf("frames ending at %v arrived damaged, or ending at %v", ends, gotEnds)
	}
}

func udpDrops(m DropCounter) map[string]uint64 {
	counts := map[string]uint64{}
	m.TakeDrops(func(sending bool, reason string, n uint64) {
		counts[map[bool]string{true: "tx ", false: "rx "}[sending]+reason] += n
	})
	return counts
}

func wantUDPDrops(t *testing.T, m DropCounter, want string) {
	t.Helper()
	if got := fmt.Sprint(udpDrops(m)); got != "map["+want+"]" {
		t.Fatalf("dropped %s, want %s", got, want)
	}
}

func TestUDPKeepsFrameBoundaries(t *testing.T) {
	sender, receiver := udpPair(t, "127.0.0.1")
	crossUDP(t, sender, receiver, 1, 65507, 2)
	crossUDP(t, sender, receiver, slices.Repeat([]int{3117}, 45)...) // past 64 KiB
	crossUDP(t, sender, receiver, slices.Repeat([]int{10}, 200)...)  // past 64 segments
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		var sizes []int
		for len(sizes) < 100 {
			sizes = append(sizes, slices.Repeat([]int{1 + random.IntN(1200)}, 1+random.IntN(3))...)
		}
		crossUDP(t, sender, receiver, sizes...)
	}
	wantUDPDrops(t, sender, "")
	wantUDPDrops(t, receiver, "")
}

func TestUDPAsAPlainSocketSeesIt(t *testing.T) {
	for maxBytes, want := range map[int][]int{0: {700, 700, 700, 300, 701}, 1000: {1000, 1000, 1000, 101}} {
		peer := plainUDPSocket(t, "127.0.0.1:0")
		spec := UDP{Remote: peer.LocalAddr().String(), MaxDatagramBytes: maxBytes}
		if spec.Traits().Datagrams != (maxBytes == 0) {
			t.Errorf("%+v has the traits %+v", spec, spec.Traits())
		}
		data, _ := writeDatagrams(t, openUDP(t, spec), 700, 700, 700, 300, 701)
		buffer := make([]byte, 4096)
		for _, size := range want {
			n, _, err := peer.ReadFrom(buffer)
			if err != nil || !bytes.Equal(buffer[:n], data[:size]) {
				t.Fatalf("%+v: got %d bytes and %v, want the next %d", spec, n, err, size)
			}
			data = data[size:]
		}
	}
}

func TestUDPAnswersTheLatestSender(t *testing.T) {
	first, listener := udpPair(t, "127.0.0.1")
	writeDatagrams(t, listener, 5, 5, 5)
	wantUDPDrops(t, listener, "tx no_peer:3")
	for _, peer := range []Modem{first, openUDP(t, first.spec), first} {
		crossUDP(t, peer, listener, 10)
		crossUDP(t, listener, peer, 20, 20)
	}
	wantUDPDrops(t, listener, "")
}

func TestUDPHearsOnlyTheRemoteHost(t *testing.T) {
	remote := openUDP(t, UDP{Local: "127.0.0.2:0"})
	m := openUDP(t, UDP{Local: "127.0.0.1:0", Remote: remote.address()})
	writeDatagrams(t, openUDP(t, UDP{Local: "127.0.0.3:0", Remote: m.address()}), 9, 9, 9)
	otherPort := openUDP(t, UDP{Local: "127.0.0.2:0", Remote: m.address()})
	crossUDP(t, otherPort, m, 30)
	wantUDPDrops(t, m, "rx wrong_source:3")
	crossUDP(t, m, remote, 40)
}

func TestUDPOutlivesItsPeer(t *testing.T) {
	sender, receiver := udpPair(t, "127.0.0.1")
	receiver.Close()
	for deadline := time.Now().Add(udpPatience); udpDrops(sender)["tx refused"] == 0; {
		if time.Now().After(deadline) {
			t.Fatal("no refusal was counted")
		}
		writeDatagrams(t, sender, 1, 2, 3)
	}
	writeDatagrams(t, sender, 4) // leaves a refusal for the next call to find
	receiver = openUDP(t, UDP{Local: sender.spec.Remote})
	crossUDP(t, sender, receiver, 100, 100, 200)
	crossUDP(t, receiver, sender, 100)
}

func TestUDPCountsAFrameThatIsTooBig(t *testing.T) {
	sender, receiver := udpPair(t, "127.0.0.1")
	writeDatagrams(t, sender, 65508, 70000)
	crossUDP(t, sender, receiver, 10)
	wantUDPDrops(t, sender, "tx too_big:2")
}

func TestUDPCountsOverflow(t *testing.T) {
	sender, receiver := udpPair(t, "127.0.0.1")
	if err := receiver.conn.SetReadBuffer(8192); err != nil {
		t.Fatal(err)
	}
	sent, heard := uint64(100), uint64(0)
	for range sent {
		writeDatagrams(t, sender, 1000)
	}
	// The kernel's count comes with the next datagram that finds room.
	for marker := 1; ; marker++ {
		chunks, err := receiver.Read()
		if err != nil {
			t.Fatal(err)
		}
		heard += uint64(len(chunks))
		if len(chunks[len(chunks)-1].Data) == marker-1 {
			break
		}
		writeDatagrams(t, sender, marker)
		sent++
	}
	wantUDPDrops(t, receiver, fmt.Sprint("rx socket_overflow:", sent-heard))
}

func TestUDPCloseInterruptsRead(t *testing.T) {
	m := openUDP(t, UDP{Local: "127.0.0.1:0"})
	go m.Close()
	if _, err := m.Read(); !errors.Is(err, net.ErrClosed) {
		t.Errorf("Read gave %v", err)
	}
	if err := m.Close(); err != nil {
		t.Errorf("the second Close gave %v", err)
	}
}

func TestUDPExplainsBadSpecs(t *testing.T) {
	taken := plainUDPSocket(t, "127.0.0.1:0").LocalAddr().String()
	for spec, want := range map[UDP]string{
		{}:                         "give a local address",
		{Local: "7001"}:            "write host:port",
		{Local: "127.0.0.1:70000"}: "up to 65535",
		{Local: taken}:             "choose another port",
		{Remote: ":7001"}:          "needs a host and a port",
		{Remote: "127.0.0.1:0"}:    "needs a host and a port",
		{Local: "127.0.0.1:0", Remote: "[::1]:7001"}:    "one family",
		{Local: "127.0.0.1:0", MaxDatagramBytes: 65508}: "1 to 65507",
	} {
		if _, err := spec.Open(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gave %v, want %q", spec, err, want)
		}
	}
}

// udpRound returns a function that moves one batch of line frames, and the batch's size.
func udpRound(t testing.TB) (round func(), batchBytes int) {
	sender, receiver := udpPair(t, "127.0.0.1")
	data, ends := randomDatagrams(slices.Repeat([]int{3117}, 42)...)
	return func() {
		if err := sender.Write(data, ends); err != nil {
			t.Fatal(err)
		}
		for heard := 0; heard < len(ends); {
			chunks, err := receiver.Read()
			if err != nil {
				t.Fatal(err)
			}
			heard += len(chunks)
		}
	}, len(data)
}

func TestUDPDoesNotAllocate(t *testing.T) {
	round, _ := udpRound(t)
	if allocations := testing.AllocsPerRun(50, round); allocations != 0 {
		t.Errorf("%v allocations a batch", allocations)
	}
}

func BenchmarkUDPLoopback(b *testing.B) {
	round, batchBytes := udpRound(b)
	b.SetBytes(int64(batchBytes))
	for b.Loop() {
		round()
	}
}
