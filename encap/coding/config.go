// Package coding is the channel coding of CCSDS 131.0-B that AOS, NGSLP and USLP
// share. A sender runs these stages, each of which can be left out:
//
//	frame → Reed-Solomon or LDPC → randomizer → marker → NRZ-M → convolutional code
//
// A receiver finds the frames at any bit offset, in either polarity and in any
// alignment of an OQPSK signal's symbols.
package coding

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"spacegw/encap/internal/conv"
	"spacegw/encap/internal/rs"
)

// The limits of a Config.
const (
	MaxFrameBytes   = 65536
	MaxRSInterleave = rs.MaxInterleave
	MaxRSDataBytes  = rs.WordBytes - rsParityBytes
	MinMarkerBytes  = 3
	MaxMarkerBytes  = 8

	MaxBlocksPerMarker = 64
)

// Basis is how the bytes of a Reed-Solomon code word stand for field elements.
type Basis string

// The bases.
const (
	Dual         Basis = "dual"
	Conventional Basis = "conventional"
)

// LDPC names a low-density parity-check code.
type LDPC string

// The short codes of CCSDS 231.1-O, and the AR4JA codes of 131.0-B with 1024 data bits.
const (
	NoLDPC          LDPC = "none"
	LDPC128         LDPC = "tc128"
	LDPC256         LDPC = "tc256"
	LDPC512         LDPC = "tc512"
	AR4JAHalf       LDPC = "ar4ja-1/2"
	AR4JATwoThirds  LDPC = "ar4ja-2/3"
	AR4JAFourFifths LDPC = "ar4ja-4/5"
)

// Blocks is how frames relate to code blocks (NGSLP draft, section 2.3).
type Blocks string

// The relationships of a coded link.
const (
	// Aligned sends a marker, then one frame filled out to whole blocks.
	Aligned Blocks = "aligned"
	// Independent cuts a stream of markers, frames and idle bytes into blocks,
	// and sends each behind the code marker.
	Independent Blocks = "independent"
)

// Randomizer names a pseudo-random sequence.
type Randomizer string

// The randomizers. Those for telemetry start again after each marker, and the one
// for telecommands with each block.
const (
	TM255    Randomizer = "tm255"
	TM131071 Randomizer = "tm131071"
	TC255    Randomizer = "tc255"
)

// CodeRate is the rate of the convolutional code.
type CodeRate string

// The basic rate, and those that puncturing makes of it.
const (
	Rate1of2 CodeRate = "1/2"
	Rate2of3 CodeRate = "2/3"
	Rate3of4 CodeRate = "3/4"
	Rate5of6 CodeRate = "5/6"
	Rate7of8 CodeRate = "7/8"
)

var (
	codeRates   = []CodeRate{Rate1of2, Rate2of3, Rate3of4, Rate5of6, Rate7of8}
	puncturings = map[CodeRate]*conv.Puncturing{
		Rate2of3: conv.TwoThirds, Rate3of4: conv.ThreeQuarters, Rate5of6: conv.FiveSixths, Rate7of8: conv.SevenEighths,
	}
)

// Config describes a line. With only FrameBytes set, uncoded frames follow the
// marker 1ACFFC1D. A name left empty means the first of its constants.
type Config struct {
	// FrameBytes is the length of every frame, or with Length the greatest.
	FrameBytes int
	// Length, if set, reads a frame's whole length from its first HeadBytes
	// bytes. A result outside HeadBytes..FrameBytes says that no frame starts so.
	Length    func(head []byte) int
	HeadBytes int
	// Check, if set, tests what a frame can show of itself: its version number
	// and its error control field. A frame that fails is counted as uncorrectable
	// and not emitted. Decoders may call Length and Check concurrently.
	Check func(frame []byte) bool

	// Marker precedes each frame. Left empty it is 1ACFFC1D, or 034776C7272895B0
	// before aligned LDPC blocks.
	Marker []byte
	// RSInterleave is the number of Reed-Solomon code words in a block, or 0.
	RSInterleave int
	// RSParityBytes is 32 for RS(255,223), which 0 also means, or 16 for RS(255,239).
	RSParityBytes int
	RSBasis       Basis
	// RSDataBytes shortens each code word to so many data bytes. Left 0, aligned
	// frames of one length shorten it to fit, and others leave it whole.
	RSDataBytes int
	LDPC        LDPC
	Blocks      Blocks
	// BlocksPerMarker is how many independent blocks follow each code marker; 0 means 1.
	BlocksPerMarker int

	Randomize     bool
	Randomizer    Randomizer
	NRZM          bool
	Convolutional bool
	// ConvolutionalRate matters only with Convolutional.
	ConvolutionalRate CodeRate

	// PN23 says that the frames are consecutive pieces of the PN23 test pattern.
	// Check is not used, and what is beyond repair is emitted as Damaged.
	PN23 bool
	// NoMarker leaves the marker out. Except with PN23, each piece that the decoder
	// is given must then begin with a frame's first block, as a datagram does.
	NoMarker bool
}

// Coded reports whether the line has a block code.
func (c *Config) Coded() bool { return c.RSInterleave > 0 || c.hasLDPC() }

func (c *Config) hasLDPC() bool     { return c.LDPC != "" && c.LDPC != NoLDPC }
func (c *Config) variable() bool    { return c.Length != nil }
func (c *Config) independent() bool { return c.Blocks == Independent }

func (c *Config) rsParityBytes() int  { return cmp.Or(c.RSParityBytes, rsParityBytes) }
func (c *Config) maxRSDataBytes() int { return rs.WordBytes - c.rsParityBytes() }

// tailBytes is how much must follow a frame to push it through the far end's Viterbi decoder.
func (c *Config) tailBytes() int {
	if c.Convolutional && puncturings[c.ConvolutionalRate] != nil {
		return conv.PuncturedTailBytes
	}
	return conv.TailBytes
}

func (c *Config) validate() error {
	return errors.Join(c.validateRanges(), c.validateCombination(),
		oneOf("rs_basis", c.RSBasis, Dual, Conventional),
		oneOf("ldpc", c.LDPC, NoLDPC, LDPC128, LDPC256, LDPC512, AR4JAHalf, AR4JATwoThirds, AR4JAFourFifths),
		oneOf("convolutional_rate", c.ConvolutionalRate, codeRates...),
		oneOf("blocks", c.Blocks, Aligned, Independent),
		oneOf("randomizer", c.Randomizer, TM255, TM131071, TC255))
}

func oneOf[Name ~string](key string, name Name, valid ...Name) error {
	if name == "" || slices.Contains(valid, name) {
		return nil
	}
	return fmt.Errorf("%s is %q; give one of %v", key, name, valid)
}

func (c *Config) validateRanges() error {
	switch {
	case c.FrameBytes < 1 || c.FrameBytes > MaxFrameBytes:
		return fmt.Errorf("a frame has 1 to %d bytes, not %d", MaxFrameBytes, c.FrameBytes)
	case c.variable() && (c.HeadBytes < 1 || c.HeadBytes > c.FrameBytes):
		return fmt.Errorf("a frame's length must stand in its first 1 to %d bytes, not %d", c.FrameBytes, c.HeadBytes)
	case len(c.Marker) != 0 && (len(c.Marker) < MinMarkerBytes || len(c.Marker) > MaxMarkerBytes):
		return fmt.Errorf("marker has %d bytes; give %d to %d", len(c.Marker), MinMarkerBytes, MaxMarkerBytes)
	case c.RSInterleave < 0 || c.RSInterleave > MaxRSInterleave:
		return fmt.Errorf("rs_interleave is %d; give 1 to %d, or 0 for no Reed-Solomon code", c.RSInterleave, MaxRSInterleave)
	case c.rsParityBytes() != rsParityBytes && c.RSParityBytes != rsParityBytes/2:
		return fmt.Errorf("rs_parity_bytes is %d; give 32 for RS(255,223), or 16 for RS(255,239)", c.RSParityBytes)
	case c.RSDataBytes < 0 || c.RSDataBytes > c.maxRSDataBytes():
		return fmt.Errorf("rs_data_bytes is %d; give 1 to %d", c.RSDataBytes, c.maxRSDataBytes())
	case c.BlocksPerMarker < 0 || c.BlocksPerMarker > MaxBlocksPerMarker:
		return fmt.Errorf("blocks_per_marker is %d; give 1 to %d", c.BlocksPerMarker, MaxBlocksPerMarker)
	}
	return nil
}

func (c *Config) validateCombination() error {
	switch {
	case c.hasLDPC() && c.RSInterleave > 0:
		return errors.New("a line has one block code; set rs_interleave to 0, or ldpc to none")
	case c.hasLDPC() && (c.Convolutional || c.NRZM):
		return errors.New("an LDPC decoder needs the symbols as they were received; set convolutional and nrzm to false")
	case c.independent() && !c.Coded():
		return errors.New("independent blocks need a block code; set rs_interleave or ldpc")
	case c.BlocksPerMarker > 1 && !c.independent():
		return errors.New("blocks_per_marker is for independent blocks; aligned ones follow a marker for as long as their frame lasts")
	case c.NoMarker && !c.PN23 && (c.Convolutional || c.NRZM || c.independent()):
		return errors.New("without a marker each datagram must stand alone; set convolutional and nrzm to false, and blocks to aligned")
	case c.NoMarker && !c.PN23:
	case c.NoMarker && c.FrameBytes > MaxRSDataBytes*cmp.Or(c.RSInterleave, MaxRSInterleave):
		return fmt.Errorf("without a marker a frame has at most %d bytes", MaxRSDataBytes*cmp.Or(c.RSInterleave, MaxRSInterleave))
	case c.NoMarker && (c.FrameBytes < minUnmarkedBytes || c.RSDataBytes != 0 && c.FrameBytes > c.RSDataBytes*c.RSInterleave):
		return fmt.Errorf("without a marker a frame has at least %d bytes, and must fit one block", minUnmarkedBytes)
	case c.PN23 && (c.variable() || c.independent() || c.hasLDPC()):
		return errors.New("the test pattern (pn23) needs frames of one length, in aligned Reed-Solomon blocks or uncoded")
	}
	return nil
}
