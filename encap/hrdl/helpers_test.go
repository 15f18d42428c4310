package hrdl

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"

	"spacegw/encap"
	"spacegw/encap/internal/linetest"
	"spacegw/encap/packet"
)

// Tables 3.1-3 and 3.1-4, typed again from the standard.
var (
	tableData = strings.Fields("11110 01001 10100 10101 01010 01011 01110 01111 10010 10011 10110 10111 11010 11011 11100 11101")
	tableBad  = strings.Fields("00001 00010 00011 00101 00110 01000 01100 10000")
)

const (
	tableSync, tableStart, tableEnd = "1100010001", "1100100111", "0011111001"
	tableIdle                       = "1111111111"
)

// script spells a line in code bits, sharing nothing with the Encoder.
type script struct{ bits []byte }

func lockedOn() *script { return new(script).syncs(LockOnSyncs) }

func (s *script) put(bits string) *script {
	s.bits = append(s.bits, bits...)
	return s
}

func (s *script) syncs(n int) *script { return s.put(strings.Repeat(tableSync, n)) }

// data parses d:syncs, with no SYNC behind the last run.
func (s *script) data(data []byte, d, syncs int) *script {
	for i, b := range data {
		if i > 0 && i%d == 0 {
			s.syncs(syncs)
		}
		s.put(tableData[b>>4] + tableData[b&15])
	}
	return s
}

func (s *script) packet(data []byte, d, syncs, gap int) *script {
	return s.put(tableStart).data(data, d, syncs).put(tableEnd).syncs(gap)
}

func (s *script) frame(size, d, syncs, gap int) *script {
	return s.data(linetest.Noise(1, size), d, syncs).syncs(gap)
}

// line ends in whole SYNCs, and applies NRZI.
func (s *script) line() []byte {
	for len(s.bits)%8 != 0 {
		s.syncs(1)
	}
	line, level := make([]byte, len(s.bits)/8), byte(0)
	for i, bit := range s.bits {
		level ^= bit - '0'
		line[i/8] |= level << (7 - i%8)
	}
	return line
}

func goodPacket(size int) []byte {
	header := Header{SpaceHeader: packet.SpaceHeader{Secondary: true, APID: 7, DataBytes: size - 6}, Checkword: size%2 == 0}
	whole := append(header.Append(nil), linetest.Noise(uint64(size), size-HeaderBytes)...)
	binary.BigEndian.PutUint16(whole[size-2:], Checkword(whole[:size-2]))
	return whole
}

func settings(mode Mode, megabits float64, parsing string) Settings {
	p, err := ParseParsing(parsing)
	if err != nil {
		panic(err)
	}
	return Settings{Mode: mode, AllocatedBps: int64(megabits * 1e6), Parsing: p, FrameBytes: MaxFrameBytes}
}

// encode sends frames back to back, in pieces of some byte times.
func encode(s Settings, frames [][]byte, piece int64) []byte {
	var e Encoder
	var ruledOut Schemes
	line := e.Append(nil, LockOnSyncs)
	for _, frame := range frames {
		layout := s.Layout(len(frame))
		if s.Mode == PacketMode {
			layout, ruledOut = s.PacketLayout(len(frame), ruledOut)
		}
		e.Begin(frame, layout, s.Mode == PacketMode)
		for left := layout.ByteTimes; left > 0; left -= piece {
			line = e.Append(line, int(min(left, piece)))
		}
	}
	return e.Flush(line)
}

type findings struct {
	frames   [][]byte
	starts   []int64
	breaches []encap.Frame
	stats    encap.LineStats
}

// decode also checks each packet's content, as a receiver does.
func decode(s Settings, line []byte, pieceBytes int) (f findings) {
	d := NewDecoder(s)
	for _, frame := range linetest.Decode(d, line, pieceBytes) {
		if frame.Breach == nil {
			f.frames, f.starts = append(f.frames, frame.Data), append(f.starts, frame.StartBit)
		}
		if frame.Breach == nil && s.Mode == PacketMode {
			var h Header
			if h, _, frame.Breach = ParsePacket(frame.Data); frame.Breach == nil {
				frame.Breach = h.Check()
			}
		}
		if frame.Breach != nil {
			f.breaches = append(f.breaches, frame)
		}
	}
	f.stats = d.Stats()
	return f
}

func (f findings) paragraphs() (paragraphs []string) {
	for _, b := range f.breaches {
		paragraphs = append(paragraphs, b.Breach.Paragraph)
	}
	return slices.Compact(paragraphs)
}

func (f findings) stream() []byte { return bytes.Join(f.frames, nil) }
