// Package offload does a network card's work for a TAP or TUN device: it cuts
// the kernel's large reads into packets, completes their checksums, and merges
// received packets into large writes. It does no I/O.
package offload

import "encoding/binary"

// HeaderBytes is the size of the virtio header before every read and write.
const HeaderBytes = 10

// header is struct virtio_net_hdr (Virtio 1.2, 5.1.6), in the host's byte order.
//
//	| flags | gso_type | hdr_len | gso_size | csum_start | csum_offset |
//	    1        1          2         2           2            2
type header struct {
	flags          headerFlags
	kind           segmentation
	headerBytes    uint16
	segmentBytes   uint16
	checksumStart  uint16
	checksumOffset uint16
}

type headerFlags uint8

// needsChecksum says that the checksum field holds only the pseudo-header's sum.
const needsChecksum headerFlags = 1

type segmentation uint8

const (
	segmentNone segmentation = 0
	segmentTCP4 segmentation = 1
	segmentTCP6 segmentation = 4
	segmentUDP  segmentation = 5
	segmentECN  segmentation = 0x80 // added to a TCP kind when CWR is set
)

// Offsets and sizes in the IPv4, TCP and UDP headers.
const (
	ipv4ID    = 4
	ipv4Flags = 6

	tcpSequence   = 4
	tcpAck        = 8
	tcpDataOffset = 12
	tcpFlags      = 13
	tcpWindow     = 14
	tcpChecksum   = 16
	tcpUrgent     = 18
	tcpBytes      = 20

	udpLength   = 4
	udpChecksum = 6
	udpBytes    = 8

	portsBytes = 4
)

const (
	flagFIN = 0x01
	flagPSH = 0x08
	flagACK = 0x10
	flagECE = 0x40
	flagCWR = 0x80

	dontFragment = 0x40
)

// maxIPBytes is what the length fields of IP and UDP can express.
const maxIPBytes = 0xFFFF

var (
	host    = binary.NativeEndian
	network = binary.BigEndian
)

func parseHeader(b []byte) header {
	return header{
		flags:          headerFlags(b[0]),
		kind:           segmentation(b[1]),
		headerBytes:    host.Uint16(b[2:]),
		segmentBytes:   host.Uint16(b[4:]),
		checksumStart:  host.Uint16(b[6:]),
		checksumOffset: host.Uint16(b[8:]),
	}
}

func (h header) put(b []byte) {
	b[0], b[1] = byte(h.flags), byte(h.kind)
	host.PutUint16(b[2:], h.headerBytes)
	host.PutUint16(b[4:], h.segmentBytes)
	host.PutUint16(b[6:], h.checksumStart)
	host.PutUint16(b[8:], h.checksumOffset)
}
