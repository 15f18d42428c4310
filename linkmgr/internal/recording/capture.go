package recording

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

const (
	ethernetHeaderBytes = 14
	maxCapturedBytes    = 256 << 10
)

var (
	gzipMagic   = []byte{0x1F, 0x8B}
	pcapngMagic = []byte{0x0A, 0x0D, 0x0D, 0x0A}
)

// looksLikeCapture reports whether a file starts as pcap or pcapng does.
func looksLikeCapture(start []byte) bool {
	if len(start) < 4 {
		return false
	}
	isPcap := func(magic uint32) bool { return magic == 0xA1B2C3D4 || magic == 0xA1B23C4D }
	return bytes.HasPrefix(start, pcapngMagic) || isPcap(binary.BigEndian.Uint32(start)) || isPcap(binary.LittleEndian.Uint32(start))
}

// captureReader reads the Ethernet frames of a pcap or pcapng file.
type captureReader struct {
	source   gopacket.ZeroCopyPacketDataSource
	linkType layers.LinkType // of a pcap file; pcapng gives one for each packet
	cargo    session.Cargo
	skipped  status.Drops
}

func newCaptureReader(in *bufio.Reader, cargo session.Cargo, skipped status.Drops) (reader *captureReader, err error) {
	defer blameCapture(&err)
	if start, _ := in.Peek(len(gzipMagic)); bytes.Equal(start, gzipMagic) {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, err
		}
		in = bufio.NewReader(unzipped)
	}
	reader = &captureReader{cargo: cargo, skipped: skipped}
	start, _ := in.Peek(len(pcapngMagic))
	switch {
	case !looksLikeCapture(start):
		return nil, errNotCapture
	case bytes.Equal(start, pcapngMagic):
		reader.source, err = pcapgo.NewNgReader(&blockGuard{in: in}, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	default:
		var pcap *pcapgo.Reader
		if pcap, err = pcapgo.NewReader(in); err == nil {
			pcap.SetSnaplen(maxCapturedBytes)
			reader.source, reader.linkType = pcap, pcap.LinkType()
		}
	}
	return reader, err
}

var errNotCapture = errors.New("the input is not a pcap or pcapng file; for space packets use --input packets")

// blameCapture words an error for the user. It also catches pcapgo's panics on damaged files.
func blameCapture(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%v", cause)
	}
	if *err != nil && !errors.Is(*err, io.EOF) && !errors.Is(*err, errNotCapture) {
		*err = fmt.Errorf("the capture is damaged: %w", *err)
	}
}

func (r *captureReader) next() (packet []byte, at time.Time, err error) {
	defer blameCapture(&err)
	for {
		frame, info, err := r.source.ZeroCopyReadPacketData()
		if errors.Is(err, io.ErrUnexpectedEOF) {
			r.skipped.Count("cut_by_end_of_file")
			err = io.EOF
		}
		if err != nil {
			return nil, at, err
		}
		if packet, reason := r.payload(frame, info); reason != "" {
			r.skipped.Count(reason)
		} else {
			return packet, info.Timestamp, nil
		}
	}
}

// payload returns what the link carries of a captured frame, or the reason to skip it.
func (r *captureReader) payload(frame []byte, info gopacket.CaptureInfo) (packet []byte, reason string) {
	linkType := r.linkType
	if len(info.AncillaryData) > 0 {
		linkType, _ = info.AncillaryData[0].(layers.LinkType)
	}
	switch {
	case linkType != layers.LinkTypeEthernet:
		return nil, "not_ethernet"
	case info.CaptureLength < info.Length:
		return nil, "captured_in_part"
	case len(frame) < ethernetHeaderBytes:
		return nil, "runt"
	case r.cargo == session.Ethernet:
		return frame, ""
	}
	network := gopacket.NewPacket(frame, layers.LinkTypeEthernet, gopacket.DecodeOptions{Lazy: true, NoCopy: true}).NetworkLayer()
	if network == nil {
		return nil, "not_ip"
	}
	// Leave out the padding of a short frame.
	return append(bytes.Clone(network.LayerContents()), network.LayerPayload()...), ""
}

// blockGuard passes pcapng on block by block, after checking the lengths by which
// pcapgo would allocate.
type blockGuard struct {
	in        *bufio.Reader
	bigEndian bool
	block     bytes.Buffer
}

func (g *blockGuard) Read(p []byte) (int, error) {
	if g.block.Len() == 0 {
		if err := g.loadBlock(); err != nil {
			return 0, err
		}
	}
	return g.block.Read(p)
}

func (g *blockGuard) loadBlock() error {
	const (
		minBlockBytes, maxBlockBytes                            = 12, 16 << 20
		interfaceBlock, oldPacket, simplePacket, enhancedPacket = 1, 2, 3, 6
	)
	head, err := g.in.Peek(minBlockBytes)
	if err != nil {
		if len(head) > 0 {
			return io.ErrUnexpectedEOF
		}
		return err
	}
	if bytes.HasPrefix(head, pcapngMagic) {
		g.bigEndian = head[8] == 0x1A
	}
	var order binary.ByteOrder = binary.LittleEndian
	if g.bigEndian {
		order = binary.BigEndian
	}
	kind, length := order.Uint32(head), order.Uint32(head[4:])
	if length < minBlockBytes || length > maxBlockBytes {
		return fmt.Errorf("a block claims %d bytes", length)
	}
	if _, err := io.CopyN(&g.block, g.in, int64(length)); err != nil {
		g.block.Reset()
		return io.ErrUnexpectedEOF
	}
	block := g.block.Bytes()
	switch {
	case kind == interfaceBlock && length >= 20:
		if snapLength := order.Uint32(block[12:]); snapLength == 0 || snapLength > maxCapturedBytes {
			order.PutUint32(block[12:], maxCapturedBytes)
		}
	case kind == interfaceBlock, kind == simplePacket && length < 16,
		(kind == oldPacket || kind == enhancedPacket) && (length < 32 || order.Uint32(block[20:]) > length-32):
		g.block.Reset()
		return errors.New("a block is shorter than its content")
	}
	return nil
}
