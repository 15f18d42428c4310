package offload

import (
	"spacegw/tunnel/internal/checksum"
	"spacegw/tunnel/internal/inet"
)

// Framing says what a device puts before the IP header.
type Framing struct {
	Virtio   bool
	Ethernet bool
}

// Burst is one read from a device: one packet, or a run of TCP or UDP segments
// behind a single set of headers. Packets are cut from it one at a time.
type Burst struct {
	// Data is the read without its virtio header. It is never changed.
	Data    []byte
	Headers inet.Headers

	headerBytes  int // repeated in every packet; 0 if Data is one packet
	segmentBytes int // of Data that follow them
	packets      int
	cut          int

	checksumStart int
	checksumField int    // 0 if the checksum is complete
	pseudoSum     uint16 // without the length
}

// Parse describes a read, which the Burst keeps. It reports false if the virtio
// header does not fit the packet.
func (b *Burst) Parse(read []byte, framing Framing) bool {
	var h header
	if framing.Virtio {
		if len(read) < HeaderBytes {
			return false
		}
		h, read = parseHeader(read), read[HeaderBytes:]
	}
	*b = Burst{Data: read, Headers: inet.Parse(read, framing.Ethernet), segmentBytes: len(read), packets: 1}
	if h.flags&needsChecksum != 0 {
		b.checksumStart = int(h.checksumStart)
		b.checksumField = b.checksumStart + int(h.checksumOffset)
		if b.checksumField < inet.IPv4Bytes+b.Headers.Network || b.checksumField+2 > len(read) {
			return false
		}
	}
	if h.kind == segmentNone {
		return len(read) > 0
	}
	return b.parseSegments(h)
}

func (b *Burst) parseSegments(h header) bool {
	ip := b.Headers
	// The virtio header's own hdr_len is only a hint, and wrong in forwarded packets.
	headerBytes, field := transportLayout(b.Data, ip)
	if headerBytes == 0 || h.kind&^segmentECN != segmentationOf(ip) || h.segmentBytes == 0 ||
		len(b.Data)-ip.Transport > maxIPBytes {
		return false
	}
	switch {
	case b.checksumField == 0:
		b.pseudoSum = ip.PseudoSum(b.Data)
	case b.checksumStart == ip.Transport && b.checksumField == field:
		// Unlike the IP header, the kernel's sum has the final address of a source route.
		b.pseudoSum = checksum.Add(network.Uint16(b.Data[field:]), ^uint16(len(b.Data)-ip.Transport))
	default:
		return false
	}
	b.checksumStart, b.checksumField = ip.Transport, field
	b.headerBytes, b.segmentBytes = headerBytes, int(h.segmentBytes)
	b.packets = max(1, (len(b.Data)-headerBytes+b.segmentBytes-1)/b.segmentBytes)
	return b.NextBytes()-ip.Network <= maxIPBytes
}

// transportLayout returns the offsets of the payload and of the checksum in a
// TCP or UDP packet, and zeros for any other.
func transportLayout(packet []byte, ip inet.Headers) (payload, checksumField int) {
	transport := packet[ip.Transport:]
	switch {
	case ip.Transport == 0:
	case ip.Protocol == inet.UDP && len(transport) >= udpBytes:
		return ip.Transport + udpBytes, ip.Transport + udpChecksum
	case ip.Protocol == inet.TCP && len(transport) >= tcpBytes:
		if length := int(transport[tcpDataOffset]>>4) * 4; length >= tcpBytes && length <= len(transport) {
			return ip.Transport + length, ip.Transport + tcpChecksum
		}
	}
	return 0, 0
}

func segmentationOf(ip inet.Headers) segmentation {
	switch {
	case ip.Protocol == inet.UDP:
		return segmentUDP
	case ip.Version == 4:
		return segmentTCP4
	}
	return segmentTCP6
}

// Packets is the number of packets not yet cut or skipped.
func (b *Burst) Packets() int { return b.packets - b.cut }

// Bytes is the size of those packets together.
func (b *Burst) Bytes() int {
	return b.Packets()*b.headerBytes + max(0, len(b.Data)-b.payloadOffset())
}

// NextBytes is the size of the next packet. No later one is longer.
func (b *Burst) NextBytes() int {
	return b.headerBytes + min(b.segmentBytes, len(b.Data)-b.payloadOffset())
}

func (b *Burst) payloadOffset() int { return b.headerBytes + b.cut*b.segmentBytes }

// Skip passes over the next packet.
func (b *Burst) Skip() { b.cut++ }

// Cut writes the next packet, with its checksums complete, to packet, whose
// length must be NextBytes.
func (b *Burst) Cut(packet []byte) {
	copy(packet[:b.headerBytes], b.Data)
	copy(packet[b.headerBytes:], b.Data[b.payloadOffset():])
	if b.headerBytes != 0 {
		b.fitHeaders(packet)
	}
	if b.checksumField != 0 {
		sum := ^checksum.Sum(packet[b.checksumStart:], 0)
		if sum == 0 && b.checksumField-b.checksumStart != tcpChecksum {
			sum = 0xFFFF // in UDP, zero means that there is no checksum
		}
		network.PutUint16(packet[b.checksumField:], sum)
	}
	b.cut++
}

// fitHeaders turns the burst's headers into those of one segment.
func (b *Burst) fitHeaders(packet []byte) {
	ip := b.Headers
	if ip.Version == 4 {
		id := ip.Network + ipv4ID
		network.PutUint16(packet[id:], network.Uint16(b.Data[id:])+uint16(b.cut))
	}
	ip.Seal(packet)
	transport := packet[ip.Transport:]
	network.PutUint16(packet[b.checksumField:], checksum.Add(b.pseudoSum, uint16(len(transport))))
	if ip.Protocol == inet.UDP {
		network.PutUint16(transport[udpLength:], uint16(len(transport)))
		return
	}
	first := network.Uint32(transport[tcpSequence:])
	network.PutUint32(transport[tcpSequence:], first+uint32(b.cut*b.segmentBytes))
	if b.cut > 0 {
		transport[tcpFlags] &^= flagCWR
	}
	if b.Packets() > 1 {
		transport[tcpFlags] &^= flagFIN | flagPSH
	}
}
