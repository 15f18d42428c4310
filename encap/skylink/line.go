package skylink

import (
	"bytes"
	"cmp"
	"crypto/subtle"
	"fmt"
	"math/bits"
	"sync"

	"spacegw/encap"
	"spacegw/encap/internal/golay"
	"spacegw/encap/internal/prbs"
	"spacegw/encap/internal/rs"
)

// Line describes the physical frame. Its zero value is what Foresail-1 uses.
//
//	+----------+------+----------------+-----------------+--------------+
//	| AA AA .. | sync | Golay(24,12):  | frame, 1 to 223 | Reed-Solomon |
//	|          |      | flags, length  |                 | parity, 32   |
//	+----------+------+----------------+-----------------+--------------+
//	                                   |<----- length, whitened ------->|
type Line struct {
	// Sync has 2 to 8 bytes. Empty means 1ACFFC1D; an AX100 uses 930B51DE.
	Sync []byte
	// PreambleBytes is the number of AA bytes to send. Zero means 6.
	PreambleBytes int
	// LengthFlags are the four bits above the length. Radios send 0, though one build
	// of the Skylink library accepts only 6. They are ignored on receipt.
	LengthFlags uint8
	Whitening   Whitening
	// NoFEC leaves the parity out. Nothing then finds a damaged frame but its tag.
	NoFEC bool
}

// Whitening is the sequence that is added to a frame and its parity (the draft's 4.5).
type Whitening uint8

// The sequences.
const (
	CCSDS       Whitening = iota // the pseudo-randomizer of CCSDS 131.0-B
	NoWhitening                  // as in the draft's Appendix A
	PN9                          // of Texas Instruments' transceivers, such as the CC1125
)

// String is the name that a configuration gives.
func (w Whitening) String() string { return [...]string{"ccsds", "none", "pn9"}[min(w, PN9)] }

func (w Whitening) sequence() []byte {
	switch w {
	case CCSDS:
		return prbs.Sequence(rs.WordBytes, 0xFF, 1, 3, 5, 8)
	case PN9: // x^9 + x^5 + 1, which fills each byte from its lowest bit
		sequence := prbs.Sequence(rs.WordBytes, 0x1FF, 4, 9)
		for i, b := range sequence {
			sequence[i] = bits.Reverse8(b)
		}
		return sequence
	default:
		return make([]byte, rs.WordBytes)
	}
}

const (
	defaultSync          = "\x1A\xCF\xFC\x1D"
	ax100Sync            = "\x93\x0B\x51\xDE"
	defaultPreambleBytes = 6
	preambleByte         = 0xAA
	lengthBytes          = 3
	parityBytes          = 32
)

// Bytes is how much of the line a frame of frameBytes takes up.
func (l Line) Bytes(frameBytes int) int {
	return cmp.Or(l.PreambleBytes, defaultPreambleBytes) + cmp.Or(len(l.Sync), len(defaultSync)) +
		lengthBytes + frameBytes + l.parityBytes()
}

func (l Line) parityBytes() int {
	if l.NoFEC {
		return 0
	}
	return parityBytes
}

// settled returns the line with its defaults filled in.
func (l Line) settled() (Line, error) {
	if l.Sync = bytes.Clone(l.Sync); len(l.Sync) == 0 {
		l.Sync = []byte(defaultSync)
	}
	l.PreambleBytes = cmp.Or(l.PreambleBytes, defaultPreambleBytes)
	if len(l.Sync) < 2 || len(l.Sync) > 8 || l.PreambleBytes < 0 || l.LengthFlags > 0x0F || l.Whitening > PN9 {
		return l, fmt.Errorf("skylink: a line needs a sync word of 2 to 8 bytes, a preamble, flags below 16 and a known whitening, not %+v", l)
	}
	return l, nil
}

// blockCode is shortened RS(255,223) in the conventional basis, or no code, under a whitening.
type blockCode struct {
	*rs.Code
	parityBytes int
	whitening   []byte
}

var sharedCode = sync.OnceValues(func() (*rs.Code, error) {
	return rs.New(rs.Params{ParityBytes: parityBytes, Interleave: 1})
})

func (l Line) blockCode(code *rs.Code) blockCode {
	return blockCode{code, l.parityBytes(), l.Whitening.sequence()}
}

type encoder struct {
	code  blockCode
	start []byte // the preamble and the sync word
	flags uint16
}

// NewEncoder returns an encoder whose AppendLine takes frames of 1 to MaxFrameBytes
// bytes, of any content, and panics on others.
func NewEncoder(line Line) (encap.Encoder, error) {
	line, err := line.settled()
	if err != nil {
		return nil, err
	}
	code, err := sharedCode()
	start := append(bytes.Repeat([]byte{preambleByte}, line.PreambleBytes), line.Sync...)
	return &encoder{line.blockCode(code), start, uint16(line.LengthFlags) << 8}, err
}

func (e *encoder) AppendLine(line, frame []byte) []byte {
	var parity [parityBytes]byte
	word := golay.Encode(e.flags | uint16(len(frame)+e.code.parityBytes))
	line = append(append(line, e.start...), byte(word>>16), byte(word>>8), byte(word))
	blockStart := len(line)
	line = append(append(line, frame...), parity[:e.code.parityBytes]...)
	block := line[blockStart:]
	if e.code.parityBytes > 0 {
		e.code.Encode(block)
	}
	subtle.XORBytes(block, block, e.code.whitening)
	return line
}

func (e *encoder) Flush(line []byte) []byte { return line }
