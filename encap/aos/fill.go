package aos

import "spacegw/encap/internal/prbs"

// JPSSFillSequence returns the other pattern of a JPSS fill frame, that of figure SC-GND-8231:
// h(x) = x^32 + x^7 + x^6 + x^2 + 1. The figure names no start, so this is all ones, as for
// the randomizer of CCSDS 131.0-B to which it refers.
func JPSSFillSequence(bytes int) []byte { return prbs.Sequence(bytes, 1<<32-1, 25, 26, 30, 32) }
