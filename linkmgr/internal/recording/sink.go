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
	"spacegw/linkmgr/internal/session"
)

// Outputs are where Decode writes. Each may be nil.
type Outputs struct {
	Pcap    io.Writer // Ethernet frames, as classic pcap
	Packets io.Writer // everything else that the link carries, back to back
	Frames  io.Writer // one JSON object a good frame
}

// fileSink is a session.Host that writes what is delivered to files.
type fileSink struct {
	counters                 *session.Counters
	capture, packets, frames *bufio.Writer
	pcap                     *pcapgo.Writer
	now                      time.Time
	scratch                  []byte
	err                      error // the first
}

func newFileSink(outputs Outputs, counters *session.Counters) *fileSink {
	buffer := func(w io.Writer) *bufio.Writer {
		if w == nil {
			return nil
		}
		return bufio.NewWriterSize(w, ioBufferBytes)
	}
	s := &fileSink{
		counters: counters, now: epoch,
		capture: buffer(outputs.Pcap), packets: buffer(outputs.Packets), frames: buffer(outputs.Frames),
	}
	if s.capture != nil {
		s.pcap = pcapgo.NewWriter(s.capture)
		s.keep(s.pcap.WriteFileHeader(maxCapturedBytes, layers.LinkTypeEthernet))
	}
	return s
}

func (s *fileSink) keep(err error) { s.err = cmp.Or(s.err, err) }

func (s *fileSink) write(w *bufio.Writer, data []byte) {
	_, err := w.Write(data)
	s.keep(err)
}

func (s *fileSink) Source(session.Route) session.Source { return session.NoSource{} }

func (s *fileSink) Deliver(route session.Route, packet []byte) {
	s.counters.CountDelivered(packet)
	switch {
	case !route.OnInterface() && s.packets != nil:
		s.write(s.packets, packet)
	case route.OnInterface() && s.pcap != nil:
		if route.Cargo == session.IP {
			packet = s.withEthernetHeader(packet)
		}
		info := gopacket.CaptureInfo{Timestamp: s.now, CaptureLength: len(packet), Length: len(packet)}
		s.keep(s.pcap.WritePacket(info, packet))
	}
}

func (s *fileSink) Keep(spacePacket []byte) {
	if s.packets != nil {
		s.write(s.packets, spacePacket)
	}
}

// withEthernetHeader puts an IP datagram behind addresses of zero.
func (s *fileSink) withEthernetHeader(datagram []byte) []byte {
	etherType := layers.EthernetTypeIPv4
	if len(datagram) > 0 && datagram[0]>>4 == 6 {
		etherType = layers.EthernetTypeIPv6
	}
	s.scratch = append(s.scratch[:0], make([]byte, 12)...)
	s.scratch = append(binary.BigEndian.AppendUint16(s.scratch, uint16(etherType)), datagram...)
	return s.scratch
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
