package inet

import (
	"bytes"
	"slices"
	"testing"

	"spacegw/tunnel/internal/packettest"
)

func TestParse(t *testing.T) {
	edited := func(spec packettest.Spec, offset int, values ...byte) []byte {
		packet := spec.Build()
		copy(packet[offset:], values)
		return packet
	}
	withOptions := slices.Insert(edited(packettest.Spec{IPv6: true}, 20, byte(destinationOptions)), 54, byte(TCP), 0, 1, 4, 0, 0, 0, 0)
	for name, test := range map[string]struct {
		packet []byte
		want   Headers
	}{
		"IPv4":          {packettest.Spec{}.Build(), Headers{14, 34, 4, TCP}},
		"two tags":      {packettest.Spec{VLANs: 2, IPv6: true, UDP: true}.Build(), Headers{22, 62, 6, UDP}},
		"IPv4 options":  {edited(packettest.Spec{}, 14, 0x46), Headers{14, 38, 4, TCP}},
		"IPv6 options":  {withOptions, Headers{14, 62, 6, TCP}},
		"IPv4 fragment": {edited(packettest.Spec{}, 20, 0x20), Headers{14, 0, 4, TCP}},
		"IPv6 fragment": {edited(packettest.Spec{IPv6: true}, 20, byte(fragment)), Headers{14, 0, 6, fragment}},
		"ARP":           {edited(packettest.Spec{}, 12, 0x08, 0x06), Headers{}},
		"wrong version": {edited(packettest.Spec{}, 14, 0x65), Headers{}},
		"cut short":     {packettest.Spec{}.Build()[:33], Headers{}},
	} {
		if got := Parse(test.packet, true); got != test.want {
			t.Errorf("%s: got %+v, want %+v", name, got, test.want)
		}
	}
}

func TestMarkMatchesGopacket(t *testing.T) {
	for class := range 512 {
		spec := packettest.Spec{IPv6: class >= 256, TrafficClass: uint8(class), ID: uint16(class * 131)}
		packet := spec.Build()
		h := Parse(packet, true)
		if h.DSCP(packet) != spec.TrafficClass>>2 || h.ECNCapable(packet) != (class%4 != 0) {
			t.Fatalf("class %#x: DSCP %d, ECN-capable %t", class, h.DSCP(packet), h.ECNCapable(packet))
		}
		h.MarkCongestion(packet)
		spec.TrafficClass |= 3
		if want := spec.Build(); !bytes.Equal(packet, want) {
			t.Fatalf("class %#x: got %x, want %x", class, packet, want)
		}
	}
}

func TestFlowHashSpreadsPortsAndIgnoresTheRest(t *testing.T) {
	hash := func(spec packettest.Spec) uint32 {
		packet := spec.Build()
		return Parse(packet, true).FlowHash(packet, 1)
	}
	buckets := map[uint32]bool{}
	for port := range uint16(1024) {
		got := hash(packettest.Spec{Port: port})
		if got != hash(packettest.Spec{Port: port, ID: 9, Sequence: 9, TrafficClass: 3, Payload: []byte{9}}) {
			t.Fatalf("the flow of port %d has two hashes", port)
		}
		buckets[got%1024] = true
	}
	if len(buckets) < 580 { // chance fills 647
		t.Errorf("1024 flows fill only %d of 1024 buckets", len(buckets))
	}
}

func FuzzParse(f *testing.F) {
	f.Add(packettest.Spec{VLANs: 2}.Build(), true)
	f.Add(packettest.Spec{Bare: true, IPv6: true, UDP: true}.Build(), false)
	f.Fuzz(func(t *testing.T, packet []byte, ethernet bool) {
		packet = slices.Clip(bytes.Clone(packet))
		h := Parse(packet, ethernet)
		flow, dscp := h.FlowHash(packet, 1), h.DSCP(packet)
		if h.ECNCapable(packet) {
			h.MarkCongestion(packet)
		}
		if h.Transport != 0 && len(packet) <= 0xFFFF {
			if h.Seal(packet); !h.Intact(packet) {
				t.Error("a sealed packet is not intact")
			}
		}
		if Parse(packet, ethernet) != h || h.FlowHash(packet, 1) != flow || h.DSCP(packet) != dscp {
			t.Error("marking and sealing changed the packet's flow")
		}
	})
}
