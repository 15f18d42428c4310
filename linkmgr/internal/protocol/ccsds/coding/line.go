package coding

import (
	"fmt"
	"strings"

	"spacegw/encap"
	"spacegw/encap/coding"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/session"
)

// Line is a link's channel coding. Embedded in a session.Plan, it gives NewEncoder,
// NewDecoder and LineBits. The plan's Shape must set DecodesSoft.
type Line struct {
	chain *coding.Chain
	link  session.Link
}

// NewLine checks the settings from Read, completed with what describes the frames,
// and reports problems in the `coding` section. The result is always safe to use.
func NewLine(section *config.Section, settings coding.Config, link session.Link) Line {
	chain, err := coding.New(settings)
	if err != nil {
		for problem := range strings.SplitSeq(err.Error(), "\n") {
			section.Errorf("", "%s", problem)
		}
		chain, _ = coding.New(coding.Config{FrameBytes: 1}) // it is valid
	}
	if in := link.Receiving(); settings.NoMarker && !settings.PN23 && link.Mode == session.Live && link.Receives &&
		in.Layer == session.LineLayer && !in.Modem.Datagrams {
		section.Errorf("marker", "none needs a modem that brings each code block in a datagram of its own, such as udp; "+
			"for frames back to back on a byte stream, use `layer: frame` and `framing: bare`")
	}
	return Line{chain: chain, link: link}
}

// NewEncoder makes the encoder of the line layer.
func (l Line) NewEncoder() encap.Encoder { return l.chain.NewEncoder() }

// NewDecoder makes the decoder of the line layer, for the link's kind of symbols.
func (l Line) NewDecoder() encap.Decoder {
	if l.link.Soft {
		return l.chain.NewSoftDecoder()
	}
	return l.chain.NewDecoder()
}

// LineBits is the same at both layers: a modem that codes has the same line to fill.
func (l Line) LineBits(frame []byte) float64 { return l.chain.LineBits(len(frame)) }

// LineBitsOf is LineBits for a frame of some length.
func (l Line) LineBitsOf(frameBytes int) float64 { return l.chain.LineBits(frameBytes) }

// FlushBits is the most that the encoder adds when the line falls silent.
func (l Line) FlushBits() float64 { return l.chain.FlushBits() }

// ExplainCoding tells `check` the stages, and what they make of a frame of some length.
func (l Line) ExplainCoding(frameBytes int) session.Fact {
	lineBytes := l.LineBitsOf(frameBytes) / 8
	text := fmt.Sprintf("%s; a frame of %d bytes takes %.0f on the line (%.1f%% overhead)",
		strings.Join(l.stages(), ", "), frameBytes, lineBytes, 100*(1-float64(frameBytes)/lineBytes))
	if l.link.Layer == session.FrameLayer {
		text = "left to the modem, and paced as: " + text
	}
	return session.Fact{Label: "coding", Text: text}
}

func (l Line) stages() []string {
	c := l.chain.Config()
	var stages []string
	add := func(present bool, format string, args ...any) {
		if present {
			stages = append(stages, fmt.Sprintf(format, args...))
		}
	}
	add(c.PN23, "PN23 test pattern")
	add(!c.Coded(), "no block code")
	add(c.RSInterleave > 0, "RS(%d,%d) at interleave %d in the %s basis", c.RSDataBytes+c.RSParityBytes, c.RSDataBytes, c.RSInterleave, c.RSBasis)
	add(c.LDPC != coding.NoLDPC, "LDPC %s", c.LDPC)
	add(c.Coded() && (c.Length != nil || c.FrameBytes != l.chain.BlockBytes() || c.Blocks == coding.Independent),
		"%s blocks of %d bytes", c.Blocks, l.chain.BlockBytes())
	add(c.BlocksPerMarker > 1, "%d behind each code marker", c.BlocksPerMarker)
	add(c.Randomize, "randomizer %s", c.Randomizer)
	add(c.NoMarker, "no marker")
	add(!c.NoMarker, "marker %X", c.Marker)
	add(c.NRZM, "NRZ-M")
	add(c.Convolutional, "convolutional code of rate %s", c.ConvolutionalRate)
	return stages
}
