package recording

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"io"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
	"spacegw/encap"
	"spacegw/linkmgr/internal/recording/input"
	"spacegw/linkmgr/internal/session"
)

const snapBytes = 256 << 10

// Outputs are where Decode writes. Each may be nil.
type Outputs struct {
	Pcap    io.Writer // Ethernet frames, as classic pcap
	Packets io.Writer // everything else that the link carries, back to back
	Frames  io.Writer // one JSON object a good frame
}

// fileSink writes what is delivered to files.
type fileSink struct {
	capture, packets, frames *bufio.Writer
	pcap                     *pcapgo.Writer
	now                      time.Time
	scratch                  []byte
	err                      error // the first
}

func newFileSink(outputs Outputs) *fileSink {
	buffer := func(w io.Writer) *bufio.Writer {
		if w == nil {
			return nil
		}
		return bufio.NewWriterSize(w, ioBufferBytes)
	}
	s := &fileSink{
		now:     epoch,
		capture: buffer(outputs.Pcap), packets: buffer(outputs.Packets), frames: buffer(outputs.Frames),
	}
	if s.capture != nil {
		s.pcap = pcapgo.NewWriter(s.capture)
		s.keep(s.pcap.WriteFileHeader(snapBytes, layers.LinkTypeEthernet))
	}
	return s
}

func (s *fileSink) keep(err error) { s.err = cmp.Or(s.err, err) }

func (s *fileSink) write(w *bufio.Writer, data []byte) {
	_, err := w.Write(data)
	s.keep(err)
}

func (s *fileSink) deliver(route session.Route, packet []byte) {
	switch {
	case !route.OnInterface() && s.packets != nil:
		s.write(s.packets, packet)
	case route.OnInterface() && s.pcap != nil:
		if route.Cargo == session.IP {
			s.scratch = appendEthernet(s.scratch[:0], input.EtherTypeOf(packet), packet)
			packet = s.scratch
		}
		info := gopacket.CaptureInfo{Timestamp: s.now, CaptureLength: len(packet), Length: len(packet)}
		s.keep(s.pcap.WritePacket(info, packet))
	}
}

func (s *fileSink) writePacket(spacePacket []byte) {
	if s.packets != nil {
		s.write(s.packets, spacePacket)
	}
}

// appendEthernet appends a frame whose addresses are zero.
func appendEthernet(dst []byte, kind layers.EthernetType, payload []byte) []byte {
	return append(binary.BigEndian.AppendUint16(append(dst, make([]byte, 12)...), uint16(kind)), payload...)
}

// writeFrame keeps the fields in the header's order, which a map would not.
func (s *fileSink) writeFrame(frame encap.Frame, fields []session.Field) {
	fields = append(fields,
		session.Field{Name: "corrected", Value: frame.Corrected},
		session.Field{Name: "hex", Value: hex.EncodeToString(frame.Data)})
	line, separator := s.scratch[:0], byte('{')
	for _, field := range fields {
		value, err := json.Marshal(field.Value)
		if err != nil { // a peer's NaN has no JSON
			value = []byte("null")
		}
		line = append(append(append(append(line, separator, '"'), field.Name...), '"', ':'), value...)
		separator = ','
	}
	line = append(line, '}', '\n')
	s.write(s.frames, line)
	s.scratch = line
}

func (s *fileSink) close() error {
	for _, w := range []*bufio.Writer{s.capture, s.packets, s.frames} {
		if w != nil {
			s.keep(w.Flush())
		}
	}
	return s.err
}
