package offload

import (
	"bytes"

	"spacegw/tunnel/internal/checksum"
	"spacegw/tunnel/internal/inet"
)

// maxUDPSegments is the most that every kernel takes in one write.
const maxUDPSegments = 64

// Coalescer merges runs of TCP or UDP packets of one flow into single writes.
// Only neighbours merge, so no packet ever overtakes another; the sender's
// queue makes the runs long by serving each flow a quantum at a time.
//
// The kernel trusts a merged write, so a packet joins one only if its checksums
// are right. Any other is written as it came, for the kernel to judge.
type Coalescer struct {
	ethernet bool
	write    func(data []byte, packets int)

	// buffer holds room for a virtio header, the run's first packet, and the
	// payloads of the others.
	buffer        []byte
	packets       int
	ip            inet.Headers
	headerBytes   int
	segmentBytes  int
	checksumField int
	pseudoSum     uint16
}

// NewCoalescer returns a Coalescer that passes write a virtio header and the
// packets behind it. The data is valid only during the call.
func NewCoalescer(ethernet bool, write func(data []byte, packets int)) *Coalescer {
	return &Coalescer{ethernet: ethernet, write: write, buffer: make([]byte, HeaderBytes, HeaderBytes+maxIPBytes)}
}

// Add copies a packet, and writes whatever can grow no longer. UDP is merged
// only if mergeUDP is set, since Linux before 6.2 refuses such a write.
func (c *Coalescer) Add(packet []byte, mergeUDP bool) {
	if c.packets > 0 && c.continues(packet) && c.verifies(packet) && (c.packets > 1 || c.verifies(c.run())) {
		c.extend(packet)
		return
	}
	c.Flush()
	c.buffer, c.packets = append(c.buffer, packet...), 1
	if !c.begin(packet, mergeUDP) {
		c.Flush()
	}
}

// Flush writes what is held.
func (c *Coalescer) Flush() {
	if c.packets == 0 {
		return
	}
	var h header
	if c.packets > 1 {
		h = c.seal()
	}
	h.put(c.buffer)
	c.write(c.buffer, c.packets)
	c.buffer, c.packets = c.buffer[:HeaderBytes], 0
}

func (c *Coalescer) run() []byte { return c.buffer[HeaderBytes:] }

// begin notes the layout of a run's first packet, and reports whether others may follow it.
func (c *Coalescer) begin(packet []byte, mergeUDP bool) bool {
	c.ip = inet.Parse(packet, c.ethernet)
	c.headerBytes, c.checksumField = transportLayout(packet, c.ip)
	c.segmentBytes = len(packet) - c.headerBytes
	if c.headerBytes == 0 || c.segmentBytes == 0 || hasIPOptions(c.ip) {
		return false
	}
	c.pseudoSum = c.ip.PseudoSum(packet)
	if c.ip.Protocol == inet.UDP {
		return mergeUDP
	}
	return packet[c.ip.Transport+tcpFlags]&^flagECE == flagACK
}

func hasIPOptions(ip inet.Headers) bool {
	if ip.Version == 4 {
		return ip.Transport-ip.Network != inet.IPv4Bytes
	}
	return ip.Transport-ip.Network != inet.IPv6Bytes
}

// continues reports whether packet is what cutting the longer run would give next.
func (c *Coalescer) continues(packet []byte) bool {
	run, payloadBytes := c.run(), len(packet)-c.headerBytes
	if payloadBytes <= 0 || payloadBytes > c.segmentBytes || len(run)+payloadBytes > maxIPBytes || !c.sameFlow(packet) {
		return false
	}
	if c.ip.Protocol == inet.UDP {
		return true
	}
	first, next := run[c.ip.Transport:c.headerBytes], packet[c.ip.Transport:c.headerBytes]
	return network.Uint32(next[tcpSequence:]) == network.Uint32(first[tcpSequence:])+uint32(len(run)-c.headerBytes) &&
		next[tcpFlags]&^flagPSH == first[tcpFlags] &&
		sameIn(first, next, tcpAck, tcpFlags) &&
		sameIn(first, next, tcpWindow, tcpChecksum) &&
		sameIn(first, next, tcpUrgent, len(first))
}

// sameFlow compares all up to the ports, but for the IP length and checksum.
func (c *Coalescer) sameFlow(packet []byte) bool {
	run, ip, portsEnd := c.run(), c.ip.Network, c.ip.Transport+portsBytes
	if c.ip.Version == 6 {
		return sameIn(run, packet, ip+6, portsEnd) && sameIn(run, packet, 0, ip+4)
	}
	// The ID of a packet that cannot be fragmented means nothing (RFC 6864, 4.1).
	idFollows := run[ip+ipv4Flags]&dontFragment != 0 ||
		network.Uint16(packet[ip+ipv4ID:]) == network.Uint16(run[ip+ipv4ID:])+uint16(c.packets)
	return idFollows && sameIn(run, packet, ip+12, portsEnd) &&
		sameIn(run, packet, 0, ip+2) && sameIn(run, packet, ip+ipv4Flags, ip+10)
}

func sameIn(a, b []byte, from, to int) bool { return bytes.Equal(a[from:to], b[from:to]) }

// verifies checks the lengths and checksums of a packet of the run's flow.
func (c *Coalescer) verifies(packet []byte) bool {
	transport := packet[c.ip.Transport:]
	if c.ip.Protocol == inet.UDP &&
		(int(network.Uint16(transport[udpLength:])) != len(transport) || network.Uint16(transport[udpChecksum:]) == 0) {
		return false
	}
	return c.ip.Intact(packet) &&
		checksum.Sum(transport, checksum.Add(c.pseudoSum, uint16(len(transport)))) == checksum.Valid
}

func (c *Coalescer) extend(packet []byte) {
	payload := packet[c.headerBytes:]
	c.buffer = append(c.buffer, payload...)
	c.packets++
	ends := len(payload) < c.segmentBytes
	if c.ip.Protocol == inet.UDP {
		ends = ends || c.packets == maxUDPSegments
	} else if flags := c.ip.Transport + tcpFlags; packet[flags]&flagPSH != 0 {
		c.run()[flags] |= flagPSH
		ends = true
	}
	if ends {
		c.Flush()
	}
}

// seal makes the first packet's headers describe the whole run.
func (c *Coalescer) seal() header {
	run := c.run()
	c.ip.Seal(run)
	transportBytes := uint16(len(run) - c.ip.Transport)
	if c.ip.Protocol == inet.UDP {
		network.PutUint16(run[c.ip.Transport+udpLength:], transportBytes)
	}
	network.PutUint16(run[c.checksumField:], checksum.Add(c.pseudoSum, transportBytes))
	return header{
		flags:          needsChecksum,
		kind:           segmentationOf(c.ip),
		headerBytes:    uint16(c.headerBytes),
		segmentBytes:   uint16(c.segmentBytes),
		checksumStart:  uint16(c.ip.Transport),
		checksumOffset: uint16(c.checksumField - c.ip.Transport),
	}
}
