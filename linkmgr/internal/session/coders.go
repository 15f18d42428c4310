package session

import "spacegw/encap"

// EncoderFor returns the encoder of the link's layer.
func EncoderFor(plan Plan, link Link) encap.Encoder {
	if link.Layer == FrameLayer {
		return wholeFrameEncoder{}
	}
	return plan.NewEncoder()
}

// DecoderFor returns the decoder of the link's layer and symbols. At the frame
// layer, each call of its Decode is one frame.
func DecoderFor(plan Plan, link Link) encap.Decoder {
	switch {
	case link.Receiving().Layer == FrameLayer:
		return &wholeFrameDecoder{}
	case link.Soft && !plan.Shape().DecodesSoft:
		return &slicer{Decoder: plan.NewDecoder()}
	default:
		return plan.NewDecoder()
	}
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
