package coding

import (
	"encoding/binary"

	"spacegw/encap/internal/framesync"
	"spacegw/encap/internal/ldpc"
)

var ldpcCodes = map[LDPC]*ldpc.Code{
	LDPC128: ldpc.TC128, LDPC256: ldpc.TC256, LDPC512: ldpc.TC512,
	AR4JAHalf: ldpc.AR4JAHalf, AR4JATwoThirds: ldpc.AR4JATwoThirds, AR4JAFourFifths: ldpc.AR4JAFourFifths,
}

// ldpcCode makes its decoder when it is first needed.
type ldpcCode struct {
	*ldpc.Code
	decoder *ldpc.Decoder
	symbols []byte
}

func (c *ldpcCode) encode(block []byte) { c.Encode(block) }

func (c *ldpcCode) decode(dst []byte, block received) framesync.Verdict {
	if c.decoder == nil {
		c.decoder, c.symbols = c.NewDecoder(), make([]byte, 8*c.WordBytes())
	}
	if block.symbols == nil {
		return verdictOf(c.decoder.DecodeHard(block.copyTo(dst)))
	}
	for i := range block.bits {
		var flips byte
		if block.mask != nil {
			flips = block.mask[i]
		}
		if block.inverted {
			flips = ^flips
		}
		binary.LittleEndian.PutUint64(c.symbols[8*i:], negate(binary.LittleEndian.Uint64(block.symbols[8*i:]), spread[flips]))
	}
	return verdictOf(c.decoder.DecodeSoft(dst[:len(block.bits)], c.symbols))
}

// negate changes the sign of those of eight symbols for which a byte of which is 1.
// The negative of -128 is taken as 127.
func negate(symbols, which uint64) uint64 {
	symbols ^= which * 0xFF
	sum := (symbols&^topBits + which) ^ symbols&topBits
	return sum - sum&^symbols&topBits>>7
}
