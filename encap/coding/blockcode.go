package coding

import (
	"crypto/subtle"

	"spacegw/encap/internal/framesync"
	"spacegw/encap/internal/rs"
)

const rsParityBytes = 32

// A blockCode is systematic: a block is its data followed by its parity.
// It is not safe for concurrent use.
type blockCode interface {
	// encode fills in the parity of a block.
	encode(block []byte)
	// decode writes a block's data to the start of dst, which has room for a whole
	// block. It returns Good, Corrected or Bad.
	decode(dst []byte, block received) framesync.Verdict
}

// received is a stretch of the line behind a marker.
type received struct {
	bits     []byte // in true polarity
	symbols  []byte // the same as soft symbols in the line's polarity, or nil
	inverted bool
	startBit int64  // set only by Detect
	mask     []byte // what the randomizer added, or nil
}

// part returns n bytes' worth from a byte offset on.
func (r received) part(offset, n int) received {
	r.bits = r.bits[offset:][:n]
	if r.symbols != nil {
		r.symbols = r.symbols[8*offset:][:8*n]
	}
	if r.mask != nil {
		r.mask = r.mask[offset:][:n]
	}
	return r
}

// copyTo copies the bits without the randomizer's sequence, and returns the copy.
func (r received) copyTo(dst []byte) []byte {
	if r.mask == nil {
		return dst[:copy(dst, r.bits)]
	}
	return dst[:subtle.XORBytes(dst, r.bits, r.mask)]
}

func (c *Chain) chooseCode() error {
	c.blockDataBytes, c.blockLineBytes = 1, 1
	switch config := &c.config; {
	case config.RSInterleave > 0:
		code, err := newReedSolomon(config.RSInterleave, config.RSParityBytes, config.RSBasis)
		c.blockDataBytes = config.RSInterleave * config.RSDataBytes
		c.blockLineBytes = config.RSInterleave * (config.RSDataBytes + config.RSParityBytes)
		c.newCode = func() blockCode { return code }
		return err
	case config.hasLDPC():
		code := ldpcCodes[config.LDPC]
		c.blockDataBytes, c.blockLineBytes = code.DataBytes(), code.WordBytes()
		c.newCode = func() blockCode { return &ldpcCode{Code: code} }
	}
	return nil
}

type reedSolomon struct{ *rs.Code }

func newReedSolomon(interleave, parityBytes int, basis Basis) (reedSolomon, error) {
	code, err := rs.New(rs.Params{ParityBytes: parityBytes, Interleave: interleave, DualBasis: basis == Dual})
	return reedSolomon{code}, err
}

func (c reedSolomon) encode(block []byte) { c.Encode(block) }

func (c reedSolomon) decode(dst []byte, block received) framesync.Verdict {
	return verdictOf(c.Decode(block.copyTo(dst)))
}

func verdictOf(repairs int, ok bool) framesync.Verdict {
	switch {
	case !ok:
		return framesync.Bad
	case repairs > 0:
		return framesync.Corrected
	}
	return framesync.Good
}
