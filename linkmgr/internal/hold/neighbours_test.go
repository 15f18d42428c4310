package hold

import (
	"bytes"
	"net"
	"testing"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

var (
	nearMAC, farMAC = net.HardwareAddr{2, 0, 0, 0, 0, 1}, net.HardwareAddr{2, 0, 0, 0, 0, 2}
	nearIP, farIP   = net.IP{192, 0, 2, 1}, net.IP{192, 0, 2, 2}
	near6, far6     = net.ParseIP("2001:db8::1"), net.ParseIP("2001:db8::2")
)

func serialize(parts ...gopacket.SerializableLayer) []byte {
	out := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(out, gopacket.SerializeOptions{FixLengths: true}, parts...); err != nil {
		panic(err)
	}
	return out.Bytes()
}

func arp(vlan, operation uint16, fromMAC, toMAC net.HardwareAddr, from, to net.IP) []byte {
	return serialize(&layers.Ethernet{SrcMAC: fromMAC, DstMAC: toMAC, EthernetType: layers.EthernetTypeDot1Q},
		&layers.Dot1Q{VLANIdentifier: vlan, Type: layers.EthernetTypeARP},
		&layers.ARP{
			AddrType: layers.LinkTypeEthernet, Protocol: layers.EthernetTypeIPv4, Operation: operation,
			SourceHwAddress: fromMAC, SourceProtAddress: from, DstHwAddress: toMAC, DstProtAddress: to,
		})
}

func discovery6(kind uint8, mac net.HardwareAddr, from net.IP, message gopacket.SerializableLayer) []byte {
	return serialize(&layers.Ethernet{SrcMAC: mac, DstMAC: layers.EthernetBroadcast, EthernetType: layers.EthernetTypeIPv6},
		&layers.IPv6{Version: 6, NextHeader: layers.IPProtocolICMPv6, HopLimit: 255, SrcIP: from, DstIP: net.IPv6linklocalallnodes},
		&layers.ICMPv6{TypeCode: layers.CreateICMPv6TypeCode(kind, 0)}, message)
}

func solicitation(from net.IP) []byte {
	return discovery6(layers.ICMPv6TypeNeighborSolicitation, nearMAC, from, &layers.ICMPv6NeighborSolicitation{TargetAddress: far6})
}

func TestARPIsAnsweredOnlyForAKnownNeighbourOfTheVLAN(t *testing.T) {
	n, farReply := neighbours{}, arp(7, layers.ARPReply, farMAC, nearMAC, farIP, nearIP)
	n.learn(farReply)
	reply, _ := n.answer(arp(7, layers.ARPRequest, nearMAC, layers.EthernetBroadcast, nearIP, farIP))
	if reply == nil || !bytes.HasPrefix(farReply, reply) {
		t.Errorf("the answer is %x, and the far side's was %x", reply, farReply)
	}
	for name, request := range map[string][]byte{
		"another VLAN":    arp(8, layers.ARPRequest, nearMAC, layers.EthernetBroadcast, nearIP, farIP),
		"another address": arp(7, layers.ARPRequest, nearMAC, layers.EthernetBroadcast, nearIP, net.IP{192, 0, 2, 3}),
		"a probe":         arp(7, layers.ARPRequest, nearMAC, layers.EthernetBroadcast, net.IP{0, 0, 0, 0}, farIP),
		"an announcement": arp(7, layers.ARPRequest, nearMAC, layers.EthernetBroadcast, farIP, farIP),
	} {
		n.learn(farReply)
		if reply, isDiscovery := n.answer(request); reply != nil || !isDiscovery {
			t.Errorf("%s is answered with %x, or would be held", name, reply)
		}
	}
}

func TestAdvertisementSaysWhetherTheNeighbourRoutes(t *testing.T) {
	for _, flags := range []uint8{0, routerFlag} {
		n := neighbours{}
		n.learn(discovery6(layers.ICMPv6TypeNeighborAdvertisement, farMAC, far6, &layers.ICMPv6NeighborAdvertisement{Flags: flags, TargetAddress: far6}))
		reply, _ := n.answer(solicitation(near6))
		got, ok := gopacket.NewPacket(reply, layers.LayerTypeEthernet, gopacket.Default).
			Layer(layers.LayerTypeICMPv6NeighborAdvertisement).(*layers.ICMPv6NeighborAdvertisement)
		if !ok || got.Router() != (flags != 0) || !got.Solicited() || !bytes.Equal(got.Options[0].Data, farMAC) {
			t.Errorf("the answer is %x", reply)
		}
		if reply, _ := n.answer(solicitation(net.IPv6unspecified)); reply != nil {
			t.Error("the test for a duplicate address is answered")
		}
	}
}

func FuzzNeighbours(f *testing.F) {
	f.Add(arp(7, layers.ARPReply, farMAC, nearMAC, farIP, nearIP), arp(7, layers.ARPRequest, nearMAC, farMAC, nearIP, farIP))
	f.Add(discovery6(layers.ICMPv6TypeNeighborAdvertisement, farMAC, far6, &layers.ICMPv6NeighborAdvertisement{TargetAddress: far6}), solicitation(near6))
	f.Fuzz(func(t *testing.T, fromFar, fromNear []byte) {
		n := neighbours{}
		n.learn(fromFar)
		if reply, _ := n.answer(fromNear); reply != nil {
			if d, ok := parseDiscovery(reply); !ok || d.request {
				t.Errorf("%x is no answer", reply)
			}
		}
	})
}
