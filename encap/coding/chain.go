package coding

import (
	"bytes"
	"cmp"

	"spacegw/encap"
)

const (
	attachedMarker = "\x1A\xCF\xFC\x1D"
	codeMarker     = "\x03\x47\x76\xC7\x27\x28\x95\xB0"
)

// Chain is a valid Config, ready to make coders. It is safe for concurrent use.
type Chain struct {
	config Config
	// A unit is a marker and what follows it on the line: one frame, or with
	// independent blocks BlocksPerMarker of them.
	unitMarker []byte
	// A block carries blockDataBytes in blockLineBytes. Both are 1 on an uncoded line.
	blockDataBytes, blockLineBytes int
	newCode                        func() blockCode // nil on an uncoded line
	// mask is the randomizer's sequence for the longest unit, whether in use or not.
	mask []byte
}

// New checks a configuration. Its errors name the keys of the `coding` section.
func New(config Config) (*Chain, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	config.RSBasis = cmp.Or(config.RSBasis, Dual)
	config.RSParityBytes = config.rsParityBytes()
	config.BlocksPerMarker = max(config.BlocksPerMarker, 1)
	config.ConvolutionalRate = cmp.Or(config.ConvolutionalRate, Rate1of2)
	config.LDPC = cmp.Or(config.LDPC, NoLDPC)
	config.Blocks = cmp.Or(config.Blocks, Aligned)
	config.Randomizer = cmp.Or(config.Randomizer, TM255)
	config.Marker = markerOf(&config)
	if config.PN23 {
		config.Check = nil
	}
	if config.RSInterleave > 0 && config.RSDataBytes == 0 {
		config.RSDataBytes = fittingRSDataBytes(&config)
	}
	c := &Chain{config: config, unitMarker: config.Marker}
	if config.independent() {
		c.unitMarker = []byte(codeMarker)
	}
	if err := c.chooseCode(); err != nil {
		return nil, err
	}
	c.mask = randomizerMask(config.Randomizer, c.codedBytes(c.maxUnitDataBytes()), c.blockLineBytes)
	return c, nil
}

func markerOf(config *Config) []byte {
	switch {
	case config.NoMarker:
		return nil
	case len(config.Marker) > 0:
		return bytes.Clone(config.Marker)
	case config.hasLDPC() && !config.independent():
		return []byte(codeMarker)
	}
	return []byte(attachedMarker)
}

// fittingRSDataBytes spreads a frame of fixed length evenly over the fewest blocks.
func fittingRSDataBytes(config *Config) int {
	if config.variable() || config.independent() {
		return config.maxRSDataBytes()
	}
	blocks := divideUp(config.FrameBytes, config.maxRSDataBytes()*config.RSInterleave)
	return divideUp(config.FrameBytes, blocks*config.RSInterleave)
}

func divideUp(n, by int) int { return (n + by - 1) / by }

// Config returns the configuration with its defaults filled in.
func (c *Chain) Config() Config {
	config := c.config
	config.Marker = bytes.Clone(config.Marker)
	return config
}

// BlockBytes returns how many data bytes a code block holds, or 0 on an uncoded line.
func (c *Chain) BlockBytes() int {
	if c.newCode == nil {
		return 0
	}
	return c.blockDataBytes
}

// LineBits is how much of the line a frame takes up. With independent blocks it
// is the frame's share of them.
func (c *Chain) LineBits(frameBytes int) float64 {
	var lineBytes float64
	if c.config.independent() {
		units := float64(len(c.config.Marker)+frameBytes) / float64(c.maxUnitDataBytes())
		lineBytes = units * float64(c.maxUnitBytes())
	} else {
		lineBytes = float64(len(c.unitMarker) + c.codedBytes(frameBytes))
	}
	return c.symbolsFor(lineBytes)
}

// FlushBits is the most that an encoder's Flush adds to the line.
func (c *Chain) FlushBits() float64 {
	lineBytes := 0
	if c.config.independent() {
		lineBytes += c.maxUnitBytes()
	}
	if c.config.Convolutional {
		lineBytes += c.config.tailBytes()
	}
	return c.symbolsFor(float64(lineBytes))
}

func (c *Chain) symbolsFor(lineBytes float64) float64 {
	switch p := puncturings[c.config.ConvolutionalRate]; {
	case !c.config.Convolutional:
		return 8 * lineBytes
	case p != nil:
		return 8 * lineBytes * float64(p.Symbols) / float64(p.DataBits)
	}
	return 16 * lineBytes
}

// codedBytes is the length of the whole blocks that hold some data.
func (c *Chain) codedBytes(dataBytes int) int {
	if c.newCode == nil {
		return dataBytes
	}
	return divideUp(dataBytes, c.blockDataBytes) * c.blockLineBytes
}

func (c *Chain) maxUnitDataBytes() int {
	if c.config.independent() {
		return c.config.BlocksPerMarker * c.blockDataBytes
	}
	return c.config.FrameBytes
}

func (c *Chain) maxUnitBytes() int { return len(c.unitMarker) + len(c.mask) }

// NewEncoder returns an encoder. It panics on a frame whose length the
// configuration rules out.
func (c *Chain) NewEncoder() encap.Encoder { return newEncoder(c) }

// NewDecoder returns a decoder of the line's bits, most significant first.
func (c *Chain) NewDecoder() encap.Decoder { return newDecoder(c, false) }

// NewSoftDecoder returns a decoder of int8 symbols, positive for one, at any scale.
func (c *Chain) NewSoftDecoder() encap.Decoder { return newDecoder(c, true) }
