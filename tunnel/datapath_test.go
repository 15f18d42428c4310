package tunnel

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"spacegw/tunnel/internal/packettest"
)

// end is one of two hosts whose interfaces are joined back to back.
type end struct {
	*host
	*Interface
	mutex         sync.Mutex // makes its two directions one pump
	sent, longest atomic.Int64
}

func newEnd(t *testing.T, number int, mode Mode, offload bool) *end {
	e := &end{host: newHost(t)}
	cfg := Config{Name: "sgw0", Mode: mode, Offload: offload}
	cfg.Addresses = prefixes(fmt.Sprintf("192.0.2.%d/24", number), fmt.Sprintf("2001:db8::%d/64", number))
	if mode == ModeTAP {
		cfg.MAC = net.HardwareAddr{2, 0, 0, 0, 0, byte(number)}
	}
	e.Interface = e.open(cfg)
	e.SetCarrier(true)
	e.await("link show sgw0", "state UP")
	return e
}

func (e *end) take(packets [][]byte) [][]byte {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	now := time.Now()
	for e.Collect(now); e.Pending(0); {
		packet := e.Next(now, 0)
		e.sent.Add(1)
		e.longest.Store(max(e.longest.Load(), int64(len(packet))))
		packets = append(packets, bytes.Clone(packet))
	}
	return packets
}

func (e *end) give(packets [][]byte) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	for _, packet := range packets {
		e.Deliver(packet)
	}
	e.Flush()
}

func join(t *testing.T, a, b *end) {
	var pumps sync.WaitGroup
	t.Cleanup(pumps.Wait)
	for from, to := range map[*end]*end{a: b, b: a} {
		pumps.Go(func() {
			for {
				select {
				case <-from.Arrived():
					to.give(from.take(nil))
				case <-t.Context().Done():
					return
				}
			}
		})
	}
}

// counters returns the kernel's counts, in which a packet is one read or write.
func (e *end) counters() (counters *netlink.LinkStatistics) {
	must(e.t, e.Do(func() error {
		link, err := netlink.LinkByName("sgw0")
		if err == nil {
			counters = link.Attrs().Statistics
		}
		return err
	}))
	return counters
}

func (e *end) dial(network, address string) (conn net.Conn) {
	must(e.t, e.Do(func() (err error) { conn, err = net.DialTimeout(network, address, patience); return err }))
	e.t.Cleanup(func() { conn.Close() })
	must(e.t, conn.SetDeadline(time.Now().Add(patience)))
	return conn
}

func (e *end) listenUDP() (conn *net.UDPConn) {
	must(e.t, e.Do(func() (err error) { conn, err = net.ListenUDP("udp", &net.UDPAddr{Port: 5201}); return err }))
	e.t.Cleanup(func() { conn.Close() })
	must(e.t, conn.SetDeadline(time.Now().Add(patience)))
	return conn
}

// transferTCP sends a megabyte from a to an address of b.
func transferTCP(t *testing.T, a, b *end, address string) {
	t.Helper()
	var listener net.Listener
	must(t, b.Do(func() (err error) { listener, err = net.Listen("tcp", net.JoinHostPort(address, "0")); return err }))
	defer listener.Close()
	sender, want := a.dial("tcp", listener.Addr().String()), packettest.Noise(1<<20, 1)
	go func() {
		_, _ = sender.Write(want) // a failure shows at the receiver
		sender.Close()
	}()
	receiver, err := listener.Accept()
	must(t, err)
	defer receiver.Close()
	must(t, receiver.SetDeadline(time.Now().Add(patience)))
	if got, err := io.ReadAll(receiver); !bytes.Equal(got, want) {
		t.Fatalf("to %s: %d of %d bytes, or wrong ones: %v", address, len(got), len(want), err)
	}
}

// Where the receiver has no offloads, its kernel checks every checksum of ours.
func TestTCPCrosses(t *testing.T) {
	for kind := range 8 {
		mode, cuts, merges := []Mode{ModeTAP, ModeTUN}[kind/4], kind&1 != 0, kind&2 != 0
		t.Run(fmt.Sprintf("%s,cuts=%t,merges=%t", mode, cuts, merges), func(t *testing.T) {
			a, b := newEnd(t, 1, mode, cuts), newEnd(t, 2, mode, merges)
			join(t, a, b)
			transferTCP(t, a, b, "192.0.2.2")
			transferTCP(t, a, b, "2001:db8::2")
			sent, reads, writes := uint64(a.sent.Load()), a.counters().TxPackets, b.counters().RxPackets
			if (reads < sent/2) != cuts || cuts && (writes < sent/2) != merges {
				t.Errorf("%d packets took %d reads and %d writes", sent, reads, writes)
			}
			if longest, want := a.longest.Load(), map[Mode]int64{ModeTAP: 1514, ModeTUN: 1500}[mode]; longest != want {
				t.Errorf("the longest packet has %d bytes, want %d", longest, want)
			}
		})
	}
}

func TestTrafficFollowsChangesMadeWithIP(t *testing.T) {
	for _, offload := range []bool{true, false} {
		a, b := newEnd(t, 1, ModeTAP, offload), newEnd(t, 2, ModeTAP, offload)
		join(t, a, b)
		a.ip("link set sgw0 mtu 9000")
		b.ip("link set sgw0 mtu 9000")
		transferTCP(t, a, b, "192.0.2.2")
		if longest := a.longest.Load(); longest != 9014 {
			t.Errorf("the longest packet has %d bytes, want 9014", longest)
		}
		b.ip("link del sgw0")
		b.await("link show sgw0", "state UP")
		transferTCP(t, a, b, "192.0.2.2")
	}
}

func expectDatagrams(t *testing.T, conn net.Conn, segments []packettest.Spec) {
	t.Helper()
	got := make([]byte, 1<<16)
	for i, want := range segments {
		if n, err := conn.Read(got); !bytes.Equal(got[:n], want.Payload) {
			t.Fatalf("datagram %d: got %x, want %x: %v", i, got[:n], want.Payload, err)
		}
	}
}

func TestSegmentedUDPCrosses(t *testing.T) {
	for _, merges := range []bool{true, false} {
		a, b := newEnd(t, 1, ModeTAP, true), newEnd(t, 2, ModeTAP, merges)
		join(t, a, b)
		receiver, spec := b.listenUDP(), packettest.Spec{Payload: packettest.Noise(40*64+5, 1)}
		for _, address := range []string{"192.0.2.2:5201", "[2001:db8::2]:5201"} {
			sender := a.dial("udp", address).(*net.UDPConn)
			raw, err := sender.SyscallConn()
			must(t, err)
			must(t, raw.Control(func(fd uintptr) { must(t, unix.SetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_SEGMENT, 64)) }))
			_, err = sender.Write(spec.Payload)
			must(t, err)
			expectDatagrams(t, receiver, spec.Segments(64))
		}
		if writes := b.counters().RxPackets; (writes < 2*41) != b.keeper.device.Load().udpOffload {
			t.Errorf("%d datagrams took %d writes", 2*41, writes)
		}
	}
}

// The kernel bridges each merged write to a second interface, which either has to
// cut it again or, without offloads, shows how the kernel itself cuts it.
func TestTaggedRunsSurviveABridge(t *testing.T) {
	for kind := range 2 {
		in := newEnd(t, 1, ModeTAP, true)
		in.ip("link add name br0 up type bridge")
		in.ip("link set sgw0 master br0")
		out := &end{Interface: in.open(Config{Name: "sgw1", Mode: ModeTAP, Bridge: "br0", Offload: kind == 0})}
		out.SetCarrier(true)
		in.await("-details link show sgw1", "state forwarding")
		in.ip("link set sgw0 address 02:00:00:00:00:09") // the packets' source is no port's own address
		for variant := range 12 {
			spec := packettest.Spec{VLANs: variant / 4, IPv6: variant&1 != 0, UDP: variant&2 != 0, PSH: true}
			spec.Payload = packettest.Noise(20_000, byte(variant))
			want := packettest.BuildAll(spec.Segments(1000))
			in.give(want)
			var got [][]byte
			eventually(func() bool {
				got = slices.DeleteFunc(out.take(got), func(packet []byte) bool { return len(packet) < 1000 })
				return len(got) >= len(want)
			})
			if !slices.EqualFunc(got, want, bytes.Equal) {
				t.Fatalf("kind %d, variant %d: %d of %d packets, or changed ones", kind, variant, len(got), len(want))
			}
		}
	}
}

func TestDropsAreCounted(t *testing.T) {
	for _, offload := range []bool{true, false} {
		e := newEnd(t, 1, ModeTUN, offload)
		e.Attach(QueueConfig{MaxPacketBytes: 500, Lanes: 2, LaneByDSCP: [64]uint8{0: 1}})
		sender := e.dial("udp", "192.0.2.2:5201")
		expect := func(sending bool, reason string, want uint64, step func()) {
			t.Helper()
			var got uint64
			if !eventually(func() bool { step(); got += takeDrops(e.Interface)[dropKey{sending, reason}]; return got >= want }) ||
				!sending && got != want {
				t.Fatalf("offload %t: %d drops for %s, want %d", offload, got, reason, want)
			}
		}
		send := func(size int) {
			_, err := sender.Write(make([]byte, size))
			must(t, err)
		}
		send(1000)
		expect(true, "oversized", 1, func() { e.Collect(time.Now()) })
		send(100)
		expect(true, "link_down", 1, func() { e.Discard("link_down") })
		send(100)
		eventually(func() bool { e.Collect(time.Now()); return e.Pending(1) })
		expect(true, dropReload, 1, func() { e.Attach(QueueConfig{MaxPacketBytes: 500, Lanes: 1}) })

		expect(false, dropMalformed, 2, func() { e.give([][]byte{{}, {0xFF, 1, 2}}) })
		run := packettest.BuildAll(packettest.Spec{Bare: true, Payload: make([]byte, 300)}.Segments(100))
		e.ip("link set sgw0 down")
		expect(false, dropInterfaceDown, 3, func() { e.give(run) })
		must(t, e.Close())
		expect(false, dropInterfaceDown, 3, func() { e.give(run) })
	}
}

func TestFloodIsAccountedFor(t *testing.T) {
	e := newEnd(t, 1, ModeTUN, true)
	e.ip("link set sgw0 mtu 1000") // too small for IPv6, which sends packets of its own
	const flood = 3000
	sender := e.dial("udp", "192.0.2.2:5201")
	for range flood {
		_, err := sender.Write(make([]byte, 100))
		must(t, err)
	}
	var taken, overflowed uint64
	if !eventually(func() bool {
		for _, packet := range e.take(nil) {
			if len(packet) == 128 && packet[0]>>4 == 4 {
				taken++
			}
		}
		overflowed += takeDrops(e.Interface)[dropKey{true, dropDeviceFull}]
		return taken+overflowed == flood
	}) || overflowed == 0 {
		t.Errorf("of %d packets, %d were taken and %d overflowed", flood, taken, overflowed)
	}
}

func TestCloseWhileNobodyCollects(t *testing.T) {
	e := newEnd(t, 1, ModeTUN, true)
	sender := e.dial("udp", "192.0.2.2:5201")
	if !eventually(func() bool {
		_, err := sender.Write(make([]byte, 100))
		must(t, err)
		return e.batches.Len() == ringBatches
	}) {
		t.Fatal("the ring never filled")
	}
	must(t, e.Close())
	e.expect("link", "!sgw0")
}

func TestNoAllocationPerPacket(t *testing.T) {
	for _, offload := range []bool{true, false} {
		e := newEnd(t, 2, ModeTUN, offload)
		sender, payload := e.dial("udp", "192.0.2.1:5201"), make([]byte, 1000)
		e.listenUDP()
		run := packettest.BuildAll(packettest.Spec{Bare: true, UDP: true, Payload: payload}.Segments(100))
		timeout := time.After(patience)
		allocations := testing.AllocsPerRun(200, func() {
			_, err := sender.Write(payload)
			must(t, err)
			for len(e.Next(time.Now(), 0)) < len(payload) {
				if !e.Pending(0) {
					select {
					case <-e.Arrived():
					case <-timeout:
						t.Fatal("a packet did not arrive")
					}
					e.Collect(time.Now())
				}
			}
			e.give(run)
			e.SetCarrier(true)
			e.TakeDrops(func(_ bool, reason string, _ uint64) { t.Errorf("dropped for %s", reason) })
		})
		if allocations != 0 {
			t.Errorf("offload %t: %g allocations a packet", offload, allocations)
		}
	}
}
