package input

import (
	"bytes"
	"context"
	"errors"
	"io"

	"spacegw/encap/uslp"
	"spacegw/hwio"
	"spacegw/internal/status"
)

// kissPort reports whether the start of a file is KISS, and the port of most of its data.
func kissPort(start []byte) (port uint8, ok bool) {
	const escape, escapedEnd, escapedEscape, timestamp = 0xDB, 0xDC, 0xDD, 9
	parts := bytes.Split(start, []byte{hwio.KISSFrameEnd})
	if len(parts) < 3 || isUSLP(start) {
		return 0, false
	}
	var dataBytes [16]int
	good, bad := 0, len(parts[0])
	for _, frame := range parts[1 : len(parts)-1] {
		wellEscaped := bytes.Count(frame, []byte{escape}) == bytes.Count(frame, []byte{escape, escapedEnd})+bytes.Count(frame, []byte{escape, escapedEscape})
		switch {
		case len(frame) == 0:
		case bytes.Count(frame, frame[:1]) == len(frame): // clean symbols of -64 and 64 look so
			bad += len(frame)
		case wellEscaped && frame[0]&15 == 0:
			good += len(frame)
			if dataBytes[frame[0]>>4] += len(frame); dataBytes[frame[0]>>4] > dataBytes[port] {
				port = frame[0] >> 4
			}
		case !wellEscaped || frame[0]&15 > timestamp || len(frame) > 16:
			bad += len(frame)
		}
	}
	// Nearly every writer both opens and closes a frame.
	doubled := bytes.Count(start, []byte{hwio.KISSFrameEnd, hwio.KISSFrameEnd})
	return port, good > 4*bad && 2*good > len(start)-len(parts) && (len(parts[0]) == 0 || 4*doubled > len(parts))
}

// isUSLP knows frames back to back whose first byte, C0, is also KISS's.
func isUSLP(start []byte) bool {
	for range 3 {
		length, err := uslp.FrameBytes(start)
		if err != nil || length > len(start) {
			return false
		}
		if start = start[length:]; len(start) == 0 {
			break
		}
	}
	return true
}

// kissRecords reads a file through the KISS of live links.
type kissRecords struct {
	modem   hwio.Modem
	chunks  []hwio.Chunk
	err     error
	dropped status.Drops
}

func newKISSRecords(in io.Reader, port uint8, dropped status.Drops) (*kissRecords, error) {
	modem, err := hwio.KISS{Stream: &readerModem{in: in, buffer: make([]byte, peekBytes)}, Port: port}.Open(context.Background())
	return &kissRecords{modem: modem, dropped: dropped}, err
}

func (r *kissRecords) next() ([]byte, Flow, error) {
	for {
		for len(r.chunks) > 0 {
			chunk := r.chunks[0]
			if r.chunks = r.chunks[1:]; !chunk.Noise {
				return chunk.Data, Flow{}, nil
			}
		}
		if r.err != nil {
			return nil, Flow{}, r.err
		}
		r.chunks, r.err = r.modem.Read()
		r.modem.(hwio.DropCounter).TakeDrops(func(_ bool, reason string, n uint64) { r.dropped.Add(reason, n) })
	}
}

// readerModem is a hwio.Spec and its Modem, which only receives.
type readerModem struct {
	in     io.Reader
	buffer []byte
}

func (m *readerModem) Traits() hwio.Traits                      { return hwio.Traits{ReceiveOnly: true} }
func (m *readerModem) String() string                           { return "a recording" }
func (m *readerModem) Open(context.Context) (hwio.Modem, error) { return m, nil }
func (m *readerModem) Write([]byte, []int) error                { return errors.ErrUnsupported }
func (m *readerModem) Close() error                             { return nil }

func (m *readerModem) Read() ([]hwio.Chunk, error) {
	n, err := m.in.Read(m.buffer)
	return []hwio.Chunk{{Data: m.buffer[:n]}}, err
}
