package coding

import (
	"bytes"

	"spacegw/encap/internal/prbs"
)

// randomizerMask returns the first n bytes that a randomizer adds after a marker.
func randomizerMask(name Randomizer, n, blockBytes int) []byte {
	switch name {
	case TM131071:
		return prbs.Sequence(n, 0b11000111000111000, 3, 17)
	case TC255:
		if blockBytes == 1 {
			blockBytes = n
		}
		return bytes.Repeat(prbs.TC255(blockBytes), n/blockBytes)
	default:
		return prbs.Sequence(n, 0xFF, 1, 3, 5, 8)
	}
}
