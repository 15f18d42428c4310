// Package packettest builds packets for tests with gopacket, which shares no code with the product.
package packettest

import (
	"encoding/binary"
	"math/rand/v2"
	"net"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

// Spec describes a packet. The zero Spec is a TCP acknowledgement over IPv4 and Ethernet.
type Spec struct {
	Bare, IPv6, UDP bool
	VLANs           int
	TrafficClass    uint8
	ID              uint16
	MayFragment     bool
	Port            uint16
	Sequence, Ack   uint32
	PSH, FIN, CWR   bool
	Timestamp       byte
	Payload         []byte
}

// Build returns the packet, with correct lengths and checksums and no padding.
func (s Spec) Build() []byte {
	ip := s.network()
	buffer := gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	if err := gopacket.SerializeLayers(buffer, options, ip, s.transport(ip), gopacket.Payload(s.Payload)); err != nil {
		panic(err)
	}
	packet := append(s.LinkHeader(), buffer.Bytes()...)
	if s.UDP {
		// gopacket leaves out RFC 768's rule that a checksum of zero is sent as all ones.
		if field := packet[len(packet)-len(s.Payload)-2:]; field[0]|field[1] == 0 {
			field[0], field[1] = 0xFF, 0xFF
		}
	}
	return packet
}

// BuildAll builds each packet.
func BuildAll(specs []Spec) (packets [][]byte) {
	for _, spec := range specs {
		packets = append(packets, spec.Build())
	}
	return packets
}

// LinkHeader returns what precedes the IP header.
func (s Spec) LinkHeader() []byte {
	if s.Bare {
		return nil
	}
	header := []byte{2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1}
	for remaining := s.VLANs; remaining > 1; remaining-- {
		header = append(header, 0x88, 0xA8, 0, 7)
	}
	if s.VLANs > 0 {
		header = append(header, 0x81, 0x00, 0, 5)
	}
	if s.IPv6 {
		return append(header, 0x86, 0xDD)
	}
	return append(header, 0x08, 0x00)
}

type networkLayer interface {
	gopacket.NetworkLayer
	gopacket.SerializableLayer
}

func (s Spec) network() networkLayer {
	protocol := layers.IPProtocolTCP
	if s.UDP {
		protocol = layers.IPProtocolUDP
	}
	if s.IPv6 {
		return &layers.IPv6{
			Version: 6, TrafficClass: s.TrafficClass, NextHeader: protocol, HopLimit: 64,
			SrcIP: net.ParseIP("2001:db8::1"), DstIP: net.ParseIP("2001:db8::2"),
		}
	}
	ip := &layers.IPv4{
		Version: 4, TOS: s.TrafficClass, Id: s.ID, TTL: 64, Protocol: protocol,
		SrcIP: net.IP{192, 0, 2, 1}, DstIP: net.IP{192, 0, 2, 2},
	}
	if !s.MayFragment {
		ip.Flags = layers.IPv4DontFragment
	}
	return ip
}

func (s Spec) transport(ip gopacket.NetworkLayer) gopacket.SerializableLayer {
	var transport interface {
		gopacket.SerializableLayer
		SetNetworkLayerForChecksum(gopacket.NetworkLayer) error
	} = &layers.TCP{
		SrcPort: layers.TCPPort(s.Port), DstPort: 5201, Seq: s.Sequence, Ack: s.Ack, Window: 512,
		ACK: true, PSH: s.PSH, FIN: s.FIN, CWR: s.CWR,
		Options: []layers.TCPOption{{OptionType: layers.TCPOptionKindTimestamps, OptionData: []byte{7: s.Timestamp}}},
	}
	if s.UDP {
		transport = &layers.UDP{SrcPort: layers.UDPPort(s.Port), DstPort: 5201}
	}
	if err := transport.SetNetworkLayerForChecksum(ip); err != nil {
		panic(err)
	}
	return transport
}

// Segments returns the packets into which a network card would cut this one.
func (s Spec) Segments(segmentBytes int) []Spec {
	var segments []Spec
	for offset := 0; offset < len(s.Payload); offset += segmentBytes {
		end := min(offset+segmentBytes, len(s.Payload))
		segment, last := s, end == len(s.Payload)
		segment.Payload = s.Payload[offset:end]
		segment.ID += uint16(len(segments))
		segment.Sequence += uint32(offset)
		segment.PSH, segment.FIN, segment.CWR = s.PSH && last, s.FIN && last, s.CWR && offset == 0
		segments = append(segments, segment)
	}
	return segments
}

// Offloaded returns the packet as a kernel with offloads hands it over: behind a
// virtio header, with only the pseudo-header summed, to be cut into payloads of
// segmentBytes unless that is 0.
func (s Spec) Offloaded(segmentBytes int) []byte {
	packet, ip := s.Build(), len(s.LinkHeader())
	addresses, start, kind, protocol, field := ip+12, ip+20, byte(1), 6, 16
	if s.IPv6 {
		addresses, start, kind = ip+8, ip+40, 4
	}
	if s.UDP {
		kind, protocol, field = 5, 17, 6
	} else if s.CWR {
		kind |= 0x80
	}
	if segmentBytes == 0 {
		kind = 0
	}
	sum := protocol + len(packet) - start
	for i := addresses; i < start; i += 2 {
		sum += int(binary.BigEndian.Uint16(packet[i:]))
	}
	binary.BigEndian.PutUint16(packet[start+field:], uint16((sum-1)%0xFFFF+1))
	read := []byte{1, kind}
	for _, value := range []int{len(packet) - len(s.Payload), segmentBytes, start, field} {
		read = binary.NativeEndian.AppendUint16(read, uint16(value))
	}
	return append(read, packet...)
}

// Noise returns bytes that depend only on the seed.
func Noise(size int, seed byte) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data) // never fails
	return data
}
