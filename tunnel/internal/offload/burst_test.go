package offload

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"spacegw/tunnel/internal/packettest"
)

// forEachKind runs a test for each link header, IP version and transport.
func forEachKind(t *testing.T, test func(*testing.T, packettest.Spec)) {
	for kind := range 16 {
		spec := packettest.Spec{IPv6: kind&1 != 0, UDP: kind&2 != 0, Bare: kind/4 == 3, VLANs: kind / 4 % 3}
		name := fmt.Sprintf("bare=%t,vlans=%d,ipv6=%t,udp=%t", spec.Bare, spec.VLANs, spec.IPv6, spec.UDP)
		spec.ID, spec.Sequence = 0xFFFE, 0xFFFF_FF00 // both wrap
		t.Run(name, func(t *testing.T) { test(t, spec) })
	}
}

// cutAll cuts a burst up, and checks the sizes that it announced.
func cutAll(t *testing.T, b *Burst) (packets [][]byte) {
	t.Helper()
	for left := b.Bytes(); b.Packets() > 0; {
		packet := make([]byte, b.NextBytes())
		b.Cut(packet)
		packets = append(packets, packet)
		if left -= len(packet); b.Bytes() != left || b.Packets() == 0 && left != 0 {
			t.Fatalf("%d bytes are announced in %d packets, want %d", b.Bytes(), b.Packets(), left)
		}
	}
	return packets
}

func cutRead(t *testing.T, read []byte, ethernet bool) [][]byte {
	t.Helper()
	var b Burst
	if !b.Parse(read, Framing{Virtio: true, Ethernet: ethernet}) {
		t.Fatalf("refused a read with header %x", read[:HeaderBytes])
	}
	return cutAll(t, &b)
}

func samePackets(t *testing.T, got, want [][]byte) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d packets, want %d", len(got), len(want))
	}
	for i := range want {
		if !bytes.Equal(got[i], want[i]) {
			t.Fatalf("packet %d:\n got %.100x\nwant %.100x", i, got[i], want[i])
		}
	}
}

func TestSegmentsMatchGopacket(t *testing.T) {
	forEachKind(t, func(t *testing.T, spec packettest.Spec) {
		spec.PSH, spec.FIN, spec.CWR = true, true, true
		for _, size := range [][2]int{{65000, 1448}, {2896, 1448}, {2897, 1448}, {100, 1448}, {20001, 8947}, {9, 1}} {
			spec.Payload = packettest.Noise(size[0], 1)
			samePackets(t, cutRead(t, spec.Offloaded(size[1]), !spec.Bare), packettest.BuildAll(spec.Segments(size[1])))
		}
	})
}

func TestSegmentsOfABurstWithoutPartialChecksum(t *testing.T) {
	forEachKind(t, func(t *testing.T, spec packettest.Spec) {
		spec.Payload = packettest.Noise(3000, 1)
		read := slices.Concat(spec.Offloaded(1000)[:HeaderBytes], spec.Build())
		read[0] = 0
		samePackets(t, cutRead(t, read, !spec.Bare), packettest.BuildAll(spec.Segments(1000)))
	})
}

func TestChecksumIsCompleted(t *testing.T) {
	forEachKind(t, func(t *testing.T, spec packettest.Spec) {
		spec.Payload = []byte{0, 0, 7}
		samePackets(t, cutRead(t, spec.Offloaded(0), !spec.Bare), [][]byte{spec.Build()})

		// With its checksum as payload a packet sums to zero, which TCP and UDP send differently.
		h := parseHeader(spec.Offloaded(0))
		copy(spec.Payload[:2], spec.Build()[h.checksumStart+h.checksumOffset:])
		samePackets(t, cutRead(t, spec.Offloaded(0), !spec.Bare), [][]byte{spec.Build()})
	})
}

func TestHeaderThatDoesNotFitIsRefused(t *testing.T) {
	for name, spoil := range map[string]func(*header){
		"no segment size":         func(h *header) { h.segmentBytes = 0 },
		"other IP version":        func(h *header) { h.kind = segmentTCP6 },
		"other transport":         func(h *header) { h.kind = segmentUDP },
		"unknown kind":            func(h *header) { h.kind = 3 },
		"checksum of inner layer": func(h *header) { h.checksumStart += 50 },
		"checksum past the end":   func(h *header) { h.kind, h.checksumStart = segmentNone, 5000 },
	} {
		read := packettest.Spec{Payload: make([]byte, 3000)}.Offloaded(1000)
		h := parseHeader(read)
		spoil(&h)
		h.put(read)
		if new(Burst).Parse(read, Framing{Virtio: true, Ethernet: true}) {
			t.Errorf("%s: accepted", name)
		}
	}
}

func FuzzBurst(f *testing.F) {
	payload := packettest.Noise(50, 1)
	f.Add(packettest.Spec{VLANs: 1, Payload: payload}.Offloaded(20), true)
	f.Add(packettest.Spec{Bare: true, IPv6: true, UDP: true, Payload: payload}.Offloaded(20), false)
	f.Add(packettest.Spec{Payload: payload}.Offloaded(0), true)
	f.Fuzz(func(t *testing.T, read []byte, ethernet bool) {
		var b Burst
		original := bytes.Clone(read)
		if !b.Parse(slices.Clip(read), Framing{Virtio: true, Ethernet: ethernet}) {
			return
		}
		for _, packet := range cutAll(t, &b) {
			if b.headerBytes != 0 && !b.Headers.Intact(packet) {
				t.Fatalf("segment with a wrong IP header: %x", packet)
			}
		}
		if !bytes.Equal(read, original) {
			t.Error("cutting changed the read")
		}
	})
}

func BenchmarkCut(b *testing.B) {
	read := packettest.Spec{Payload: packettest.Noise(45*1448, 1)}.Offloaded(1448)
	packet := make([]byte, 1514)
	var burst Burst
	b.SetBytes(int64(len(read)))
	for b.Loop() {
		for burst.Parse(read, Framing{Virtio: true, Ethernet: true}); burst.Packets() > 0; {
			burst.Cut(packet[:burst.NextBytes()])
		}
	}
}
