package hwio

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"spacegw/hwio/internal/drops"
)

// A KISS frame (Chepponis and Karn, "The KISS TNC", 1987):
//
//	┌──────┬──────┬─────────┬──────────────────────────────┬──────┐
//	│ FEND │ port │ command │ data, FEND and FESC escaped  │ FEND │
//	│  C0  │ 4 b  │ 4 b     │ C0 → DB DC,  DB → DB DD      │  C0  │
//	└──────┴──────┴─────────┴──────────────────────────────┴──────┘
const (
	// KISSFrameEnd delimits frames. A run of them is idle fill.
	KISSFrameEnd      = 0xC0
	kissEscape        = 0xDB
	kissEscapedEnd    = 0xDC
	kissEscapedItself = 0xDD
)

// KISSCommand is the kind of a KISS frame.
type KISSCommand uint8

// The commands. Times are in units of 10 ms.
const (
	kissData KISSCommand = iota
	KISSTXDelay
	KISSPersistence
	KISSSlotTime
	KISSTXTail
	KISSFullDuplex
)

// KISSSetting is one parameter of a TNC.
type KISSSetting struct {
	Command KISSCommand
	Value   uint8
}

// KISS exchanges whole frames over a byte stream, as TNCs and SDR decoders do.
//
// It is a DropCounter, with the stream's reasons and, when receiving, kiss_other_port,
// kiss_bad_escape and too_big. Frames that are not data, such as the timestamps of
// some decoders, are passed on as noise.
type KISS struct {
	Stream Spec
	// Port is the TNC's port, from 0 to 15.
	Port uint8
	// Settings are sent at each opening, before the first frame.
	Settings []KISSSetting
}

// Traits implements Spec.
func (k KISS) Traits() Traits {
	traits := k.Stream.Traits()
	traits.Datagrams, traits.MaxFrameBytes = true, maxFrameBytes
	return traits
}

func (k KISS) String() string { return "KISS over " + k.Stream.String() }

// Open implements Spec.
func (k KISS) Open(ctx context.Context) (Modem, error) {
	if k.Port > 15 {
		return nil, fmt.Errorf("%v: there is no port %d; use 0 to 15", k, k.Port)
	}
	stream, err := k.Stream.Open(ctx)
	if err != nil {
		return nil, err
	}
	m := &kissModem{Modem: stream, port: k.Port}
	m.decoder = kissDecoder{port: k.Port, lost: &m.lost}
	for _, setting := range k.Settings {
		m.line = appendKISS(m.line, k.Port, setting.Command, []byte{setting.Value})
	}
	return m, nil
}

type kissModem struct {
	Modem
	lost    drops.Counter
	decoder kissDecoder

	port uint8
	line []byte // yet to be written
	end  [1]int
}

func (m *kissModem) Read() ([]Chunk, error) {
	m.decoder.startBatch()
	for len(m.decoder.chunks) == 0 {
		pieces, err := m.Modem.Read()
		for _, piece := range pieces {
			m.decoder.decode(piece)
		}
		if err != nil {
			return m.decoder.chunks, err
		}
	}
	return m.decoder.chunks, nil
}

func (m *kissModem) Write(data []byte, ends []int) error {
	start := 0
	for _, end := range ends {
		m.line, start = appendKISS(m.line, m.port, kissData, data[start:end]), end
	}
	m.end[0] = len(m.line)
	err := m.Modem.Write(m.line, m.end[:])
	m.line = m.line[:0]
	return err
}

func (m *kissModem) TakeDrops(count func(sending bool, reason string, n uint64)) {
	if stream, ok := m.Modem.(DropCounter); ok {
		stream.TakeDrops(count)
	}
	m.lost.TakeDrops(count)
}

func (m *kissModem) Inspect() Condition { return Inspect(m.Modem) }

func appendKISS(line []byte, port uint8, command KISSCommand, data []byte) []byte {
	line = append(slices.Grow(line, 2*len(data)+4), KISSFrameEnd)
	line = appendEscaped(line, []byte{port<<4 | byte(command)}) // data for port 12 is a FEND
	return append(appendEscaped(line, data), KISSFrameEnd)
}

func appendEscaped(line, data []byte) []byte {
	for {
		plain := plainPrefix(data)
		if line = append(line, data[:plain]...); plain == len(data) {
			return line
		}
		if data[plain] == KISSFrameEnd {
			line = append(line, kissEscape, kissEscapedEnd)
		} else {
			line = append(line, kissEscape, kissEscapedItself)
		}
		data = data[plain+1:]
	}
}

// plainPrefix is the number of bytes before the first FEND or FESC.
func plainPrefix(data []byte) int {
	const window = 256 // bounds the search for one of the two beyond the other
	for start := 0; start < len(data); start += window {
		part := data[start:min(start+window, len(data))]
		end := bytes.IndexByte(part, KISSFrameEnd)
		if end >= 0 {
			part = part[:end]
		}
		if escape := bytes.IndexByte(part, kissEscape); escape >= 0 {
			return start + escape
		}
		if end >= 0 {
			return start + end
		}
	}
	return len(data)
}
