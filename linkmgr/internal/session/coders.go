package session

import (
	"cmp"
	"fmt"

	"spacegw/encap"
	"spacegw/internal/symbols"
	"spacegw/linkmgr/internal/framing"
)

// EncoderFor returns the encoder of the link's layer.
func EncoderFor(plan Plan, link Link) encap.Encoder {
	if link.Layer == FrameLayer {
		return wholeFrameEncoder{}
	}
	return plan.NewEncoder()
}

// DecoderFor returns the decoder of the link's layer, framing and symbols. Where
// the modem keeps datagrams apart, each call of its Decode is one.
func DecoderFor(plan Plan, link Link) (decoder encap.Decoder) {
	switch {
	case link.Bare != "":
		return framing.NewSplitter(framing.Stream{Format: framing.FormatOf(link.Bare), Length: plan.FrameBytes, HeaderBytes: link.SkipBytes})
	case link.Receiving().Layer == FrameLayer:
		decoder = &wholeFrameDecoder{}
	case link.Soft && !plan.Shape().DecodesSoft:
		decoder = &slicer{Decoder: plan.NewDecoder()}
	default:
		decoder = plan.NewDecoder()
	}
	if link.Symbols.Soft() {
		decoder = &symbolReader{Decoder: decoder, converter: symbols.Converter{Format: link.Symbols}, place: checkEveryBytes - checkBytes}
	}
	if link.SkipBytes > 0 {
		decoder = &headerSkipper{Decoder: decoder, skipBytes: link.SkipBytes}
	}
	return decoder
}

// headerSkipper takes a vendor's header off each datagram.
type headerSkipper struct {
	encap.Decoder
	skipBytes int
	runts     uint64
}

func (s *headerSkipper) Decode(datagram []byte, emit func(encap.Frame)) {
	if len(datagram) > s.skipBytes {
		s.Decoder.Decode(datagram[s.skipBytes:], emit)
	} else {
		s.runts++
	}
}

func (s *headerSkipper) Stats() encap.LineStats {
	stats := s.Decoder.Stats()
	stats.Cut += s.runts
	return stats
}

// symbolReader converts symbols, and now and then checks that they have the format that it
// was given. A strong signal decodes in a wrong one too, and the mistake shows only in a weak one.
type symbolReader struct {
	encap.Decoder
	converter symbols.Converter
	sample    []byte
	place     int // in a round of checkEveryBytes
	advice    string
}

const checkBytes, checkEveryBytes = 8 << 10, 4 << 20

func (r *symbolReader) Decode(piece []byte, emit func(encap.Frame)) {
	// A sample begins with a whole symbol, and is full at the end of a round.
	if start := max(0, checkEveryBytes-checkBytes-r.place); start < len(piece) {
		r.sample = append(r.sample, piece[start:min(len(piece), start+checkBytes-len(r.sample))]...)
	}
	if r.place += len(piece); len(r.sample) == checkBytes {
		r.advice = ""
		if found, sure := symbols.Guess(r.sample); sure && found != r.converter.Format {
			r.advice = fmt.Sprintf("the input looks like %s; set input to %s", found.Phrase(), found)
		}
		r.place, r.sample = r.place%checkBytes, r.sample[:0]
	}
	r.Decoder.Decode(r.converter.Convert(piece), emit)
}

func (r *symbolReader) Stats() encap.LineStats {
	stats := r.Decoder.Stats()
	if stats.Locked {
		stats.Warning = cmp.Or(stats.Warning, r.advice)
	} else {
		stats.Hint = cmp.Or(r.advice, stats.Hint)
	}
	return stats
}

type wholeFrameEncoder struct{}

func (wholeFrameEncoder) AppendLine(line, frame []byte) []byte { return append(line, frame...) }
func (wholeFrameEncoder) Flush(line []byte) []byte             { return line }

type wholeFrameDecoder struct {
	stats   encap.LineStats
	nextBit int64
}

func (d *wholeFrameDecoder) Decode(frame []byte, emit func(encap.Frame)) {
	d.stats.Locked = true
	d.stats.Markers++
	emit(encap.Frame{Data: frame, StartBit: d.nextBit})
	d.nextBit += 8 * int64(len(frame))
}

func (d *wholeFrameDecoder) Flush(func(encap.Frame)) {}
func (d *wholeFrameDecoder) Stats() encap.LineStats  { return d.stats }

// slicer feeds soft symbols to a decoder of bits, by their sign.
type slicer struct {
	encap.Decoder
	bytes       []byte
	partial     byte
	partialBits int
}

func (s *slicer) Decode(symbols []byte, emit func(encap.Frame)) {
	s.bytes = s.bytes[:0]
	for _, symbol := range symbols {
		s.partial <<= 1
		if int8(symbol) > 0 {
			s.partial |= 1
		}
		if s.partialBits++; s.partialBits == 8 {
			s.bytes, s.partialBits = append(s.bytes, s.partial), 0
		}
	}
	s.Decoder.Decode(s.bytes, emit)
}

func (s *slicer) Flush(emit func(encap.Frame)) {
	if s.partialBits > 0 {
		s.Decode(make([]byte, 8-s.partialBits), emit)
	}
	s.Decoder.Flush(emit)
}
