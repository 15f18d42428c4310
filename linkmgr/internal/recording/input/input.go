// Package input opens a recording in whatever form it was saved, which it tells from the
// content: compressed or not, and plain bytes, hexadecimal text, KISS or a packet capture.
package input

import (
	"errors"
	"fmt"
	"io"
	"net/netip"

	"spacegw/internal/status"
)

// Container is how a file holds its bytes.
type Container string

// The containers. All but Plain hold records.
const (
	Plain Container = ""
	Hex   Container = "hex"
	KISS  Container = "kiss"
	Pcap  Container = "pcap"
)

const (
	// WindowBytes is how much of a recording is read at a time.
	WindowBytes = 1 << 20
	maxRecords  = 16 << 10
	maxFlows    = 4096
)

// Flow tells apart the streams of a capture. In other containers it is zero.
type Flow struct {
	// Source and Destination are those of UDP datagrams.
	Source      netip.Addr
	Destination netip.AddrPort
	// LinkType is set for what `spacegw capture` wrote, where each direction is an Interface.
	LinkType  LinkType
	Interface int
}

func (f Flow) String() string { return fmt.Sprintf("%v to %v", f.Source, f.Destination) }

// Record is a line, a KISS frame or a datagram.
type Record struct {
	Data []byte
	Flow *Flow // the same pointer for the same flow
}

// Window is a part of a recording.
type Window struct {
	// Bytes lie at Offset in the recording. With Records, they are those back to back.
	Bytes   []byte
	Offset  int64
	Records []Record
}

type recordReader interface {
	// next returns io.EOF at the end. The record is valid until the next call.
	next() ([]byte, Flow, error)
}

// Options say what the user knows.
type Options struct {
	// Container is found from the content if it is Plain.
	Container Container
	// UDPPort, unless 0, chooses a capture's datagrams by their destination.
	UDPPort uint16
}

// Source is an open recording.
type Source struct {
	Container   Container
	Compression string // or empty
	// Dropped counts what the container held and Read could not give.
	Dropped status.Drops

	in      io.Reader
	records recordReader // nil if Plain
	flows   map[Flow]*Flow
	offset  int64
}

// Open reads as much as it needs to tell the form.
func Open(in io.Reader, options Options) (*Source, error) {
	plain, compression, err := Decompress(in)
	if err != nil {
		return nil, err
	}
	s := &Source{Container: options.Container, Compression: compression, Dropped: status.Drops{}, in: plain, flows: map[Flow]*Flow{}}
	start, err := plain.Peek(peekBytes)
	if len(start) == 0 && !errors.Is(err, io.EOF) {
		return nil, err
	}
	port, isKISS := kissPort(start)
	switch {
	case IsCapture(start):
		var capture *Capture
		capture, err = NewCapture(plain)
		s.Container, s.records = Pcap, &captureRecords{capture: capture, port: options.UDPPort, dropped: s.Dropped}
		return s, err
	case s.Container == Pcap:
		return nil, errors.New("it is not a pcap or pcapng file; leave out --input")
	case s.Container == KISS, s.Container == Plain && isKISS:
		s.Container = KISS
		s.records, err = newKISSRecords(plain, port, s.Dropped)
		return s, err
	case s.Container == Plain && isBitsAsText(start):
		return nil, errBitsAsText
	case s.Container == Hex, isHex(start):
		s.Container, s.records = Hex, newHexRecords(plain, s.Dropped)
	}
	return s, nil
}

// Read fills a window, whose memory it uses again, with the next part. The last part comes
// with io.EOF or another error, and may be empty.
func (s *Source) Read(w *Window) (err error) {
	if w.Bytes == nil {
		w.Bytes = make([]byte, 0, peekBytes)
	}
	w.Bytes, w.Records, w.Offset = w.Bytes[:0], w.Records[:0], s.offset
	if s.records == nil {
		err = s.readPlain(w)
	} else {
		err = s.readRecords(w)
	}
	s.offset += int64(len(w.Bytes))
	return err
}

func (s *Source) readPlain(w *Window) (err error) {
	for err == nil && len(w.Bytes) < WindowBytes {
		if len(w.Bytes) == cap(w.Bytes) {
			w.Bytes = append(make([]byte, 0, WindowBytes), w.Bytes...)
		}
		var n int
		n, err = s.in.Read(w.Bytes[len(w.Bytes):cap(w.Bytes)])
		w.Bytes = w.Bytes[:len(w.Bytes)+n]
	}
	return err
}

func (s *Source) readRecords(w *Window) (err error) {
	for len(w.Bytes) < WindowBytes && len(w.Records) < maxRecords {
		var data []byte
		var flow Flow
		if data, flow, err = s.records.next(); err != nil {
			break
		}
		if s.flows[flow] == nil && len(s.flows) < maxFlows {
			s.flows[flow] = new(flow)
		}
		if known := s.flows[flow]; known == nil {
			s.Dropped.Count("other_flow")
		} else if len(data) > 0 {
			w.Bytes, w.Records = append(w.Bytes, data...), append(w.Records, Record{data, known})
		}
	}
	rest := w.Bytes
	for i := range w.Records {
		n := len(w.Records[i].Data)
		w.Records[i].Data, rest = rest[:n:n], rest[n:]
	}
	return err
}

// Warning tells of lines that could not be read, if there were any.
func (s *Source) Warning() string {
	if r, ok := s.records.(*hexRecords); ok && r.firstUnreadable > 0 {
		return fmt.Sprintf("line %d is not hexadecimal bytes, two digits each, and was left out (%d such lines in all)",
			r.firstUnreadable, s.Dropped["unreadable_line"])
	}
	return ""
}
