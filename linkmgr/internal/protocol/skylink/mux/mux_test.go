package mux

import (
	"bytes"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"pgregory.net/rapid"
	"spacegw/internal/status"
	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/session"
)

var now = time.Unix(1e9, 0)

// side is one end of a channel.
type side struct {
	queue, received [][]byte
	addresses       Addresses
	dropped         status.Drops
	packer          *Packer
	unpacker        *Unpacker
}

func newSide(cargo session.Cargo) *side {
	s := &side{dropped: status.Drops{}}
	s.packer = NewPacker(session.Route{Cargo: cargo, Channel: 1}, s, &s.addresses)
	s.unpacker = NewUnpacker(1, s, &s.addresses, s.dropped)
	return s
}

func (s *side) Source(session.Route) session.Source { return s }
func (s *side) Pending() bool                       { return len(s.queue) > 0 }

func (s *side) Deliver(_ session.Route, packet []byte) {
	s.received = append(s.received, bytes.Clone(packet))
}

func (s *side) Next(time.Time) (packet []byte) {
	if s.Pending() {
		packet, s.queue = s.queue[0], s.queue[1:]
	}
	return packet
}

func (s *side) pack(reliable bool, packets ...[]byte) (payloads [][]byte) {
	for s.queue = packets; s.packer.Ready(now); {
		payloads = append(payloads, s.packer.Pack(now, make([]byte, 0, 177), reliable))
	}
	return payloads
}

func (s *side) unpack(payloads ...[]byte) {
	for _, payload := range payloads {
		s.unpacker.Unpack(now, payload)
	}
}

func frame(to, from byte, etherType uint16, body []byte) []byte {
	return append([]byte{2, 0, 0, 0, 0, to, 2, 0, 0, 0, 0, from, byte(etherType >> 8), byte(etherType)}, body...)
}

func datagram(length int, fill byte) []byte {
	return append([]byte{0x45}, bytes.Repeat([]byte{fill}, length-1)...)
}

func TestLayoutFollowsTheDraftsTable6(t *testing.T) {
	small, large := datagram(20, 1), datagram(400, 2)
	got := newSide(session.IP).pack(false, small, large, small)
	want := [][]byte{
		slices.Concat([]byte{0b010_01_00_1, 20}, small, []byte{0b010_01_01_0}, large[:154]),
		slices.Concat([]byte{0b010_01_11_0}, large[154:330]),
		slices.Concat([]byte{0b010_01_10_1, 74}, large[330:], testenv.Unhex(t, "f9849c94"), []byte{0b010_01_00_0}, small),
	}
	if !slices.EqualFunc(got, want, bytes.Equal) {
		t.Errorf("got %x\nwant %x", got, want)
	}
}

func TestLostFragmentsNeverSpliceTwoPackets(t *testing.T) {
	a, b := newSide(session.IP), newSide(session.IP)
	one, two := a.pack(false, datagram(400, 1)), a.pack(false, datagram(400, 2))
	if b.unpack(one[0], two[1], two[2]); len(b.received) > 0 || b.dropped["incomplete_packet"] != 1 {
		t.Errorf("delivered %x, dropped %v", b.received, b.dropped)
	}
}

func TestEndlessFragmentsAreBounded(t *testing.T) {
	a, b := newSide(session.IP), newSide(session.IP)
	payloads := a.pack(false, datagram(1000, 1))
	b.unpack(payloads[0])
	for range 1000 {
		b.unpack(payloads[1])
	}
	if len(b.unpacker.sdu) > MaxPacketBytes+4 || b.dropped["incomplete_packet"] != 1 {
		t.Errorf("holds %d bytes, dropped %v", len(b.unpacker.sdu), b.dropped)
	}
}

// Whatever is lost, a frame whose own payloads arrive is delivered, and as it was sent.
func TestLossCostsOnlyTheFramesItTouches(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		sides := [2]*side{newSide(session.Ethernet), newSide(session.Ethernet)}
		for range rapid.IntRange(1, 60).Draw(t, "frames") {
			from := rapid.IntRange(0, 1).Draw(t, "from")
			macs := [2]byte{rapid.ByteRange(1, 3).Draw(t, "a"), rapid.ByteRange(3, 5).Draw(t, "b")}
			sent := frame(macs[1-from], macs[from], rapid.SampledFrom([]uint16{typeIPv4, typeIPv6, 0x0806}).Draw(t, "type"),
				datagram(rapid.IntRange(1, 600).Draw(t, "length"), rapid.Byte().Draw(t, "fill")))
			to, want := sides[1-from], [][]byte{sent}
			to.received = nil
			for _, payload := range sides[from].pack(false, sent) {
				if rapid.IntRange(0, 5).Draw(t, "loss") == 5 {
					want = nil
				} else {
					to.unpack(payload)
				}
			}
			if want == nil {
				to.unpacker.Abandon() // or a later frame's last fragment could complete an equal one
			}
			if !slices.EqualFunc(to.received, want, bytes.Equal) {
				t.Fatalf("sent %x, delivered %x, dropped %v", sent, to.received, to.dropped)
			}
		}
	})
}

func TestAddressesAreLeftOutOnlyOnceThePeerKnowsThem(t *testing.T) {
	request, reply := frame(2, 1, typeIPv4, datagram(84, 0)), frame(1, 2, typeIPv4, datagram(84, 0))
	const long, short = 1 + 14 + 84, 1 + 2 + 84
	a, b := newSide(session.Ethernet), newSide(session.Ethernet)
	send := func(reliable bool, count, want int) {
		t.Helper()
		for range count {
			payloads := a.pack(reliable, request)
			if b.unpack(payloads...); len(payloads[0]) != want || !bytes.Equal(b.received[len(b.received)-1], request) {
				t.Fatalf("sent %d bytes, want %d; dropped %v", len(payloads[0]), want, b.dropped)
			}
		}
	}
	send(false, 3, long)
	a.unpack(b.pack(false, reply)...)
	send(false, trustedPackets, short)
	send(false, 1, long)
	send(true, 1, long)
	send(true, refreshPackets-1, short)
	send(true, 1, long)

	restarted := newSide(session.Ethernet)
	if restarted.unpack(a.pack(true, request)...); len(restarted.received) > 0 || restarted.dropped["unknown_addresses"] != 1 {
		t.Errorf("a peer that has forgotten delivered %x", restarted.received)
	}
	a.addresses.Forget()
	send(true, 1, long)
}

func TestChatterIsHeldBackAndCounted(t *testing.T) {
	udp := func(port layers.UDPPort) gopacket.SerializableLayer { return &layers.UDP{SrcPort: 5353, DstPort: port} }
	icmp := func(kind uint8) gopacket.SerializableLayer {
		return &layers.ICMPv6{TypeCode: layers.CreateICMPv6TypeCode(kind, 0)}
	}
	for _, c := range []struct {
		to       string
		protocol layers.IPProtocol
		body     gopacket.SerializableLayer
		chatter  bool
	}{
		{"224.0.0.251", layers.IPProtocolUDP, udp(5353), true},
		{"224.0.0.252", layers.IPProtocolUDP, udp(5355), true},
		{"ff02::fb", layers.IPProtocolUDP, udp(5353), true},
		{"ff02::2", layers.IPProtocolICMPv6, icmp(layers.ICMPv6TypeRouterSolicitation), true},
		{"ff02::16", layers.IPProtocolIPv6HopByHop, gopacket.Payload{58, 0, 5, 2, 0, 0, 1, 0, layers.ICMPv6TypeMLDv2MulticastListenerReportMessageV2, 0, 0, 0}, true},
		{"ff02::1:ff00:2", layers.IPProtocolICMPv6, icmp(layers.ICMPv6TypeNeighborSolicitation), false},
		{"ff02::1", layers.IPProtocolICMPv6, icmp(layers.ICMPv6TypeRouterAdvertisement), false},
		{"192.0.2.2", layers.IPProtocolUDP, udp(5353), false},
		{"239.1.2.3", layers.IPProtocolUDP, udp(5000), false},
	} {
		to, etherType := net.ParseIP(c.to), uint16(typeIPv6)
		var header gopacket.SerializableLayer = &layers.IPv6{Version: 6, NextHeader: c.protocol, SrcIP: net.IPv6zero, DstIP: to}
		if to.To4() != nil {
			header, etherType = &layers.IPv4{Version: 4, Protocol: c.protocol, SrcIP: net.IPv4zero, DstIP: to}, typeIPv4
		}
		buffer := gopacket.NewSerializeBuffer()
		if err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, header, c.body); err != nil {
			t.Fatal(err)
		}
		ip := buffer.Bytes()
		tagged := frame(1, 2, 0x8100, append([]byte{0, 7, byte(etherType >> 8), byte(etherType)}, ip...))
		for i, packet := range [][]byte{frame(1, 2, etherType, ip), tagged, ip} {
			s := &side{queue: [][]byte{packet}, dropped: status.Drops{}}
			passed := WithoutChatter(s, []session.Cargo{session.Ethernet, session.Ethernet, session.IP}[i], s.dropped).Next(now) != nil
			if passed == c.chatter || (s.dropped["multicast_chatter"] == 1) != c.chatter {
				t.Errorf("%x to %s: passed %v, dropped %v", packet, c.to, passed, s.dropped)
			}
		}
	}
}

func FuzzUnpack(f *testing.F) {
	payloads := newSide(session.Ethernet).pack(true, frame(1, 2, typeIPv4, datagram(30, 1)), frame(1, 2, typeIPv4, datagram(200, 1)))
	f.Add(payloads[0], payloads[1])
	f.Fuzz(func(t *testing.T, first, second []byte) {
		isChatter(datagramIn(first))
		isChatter(second)
		s := newSide(session.Ethernet)
		s.unpack(first, second)
		for _, packet := range s.received {
			if len(packet) < ethernetBytes {
				t.Errorf("delivered %x", packet)
			}
		}
	})
}
