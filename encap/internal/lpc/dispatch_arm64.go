//go:build !noasm

package lpc

import "spacegw/internal/simd"

var kernelsOf = [...]kernels{simd.NEON: {16, decodeNEON, analyseNEON, emitNEON}}

// decodeNEON decodes as many whole vectors of words as there are, at least one.
//
//go:noescape
func decodeNEON(plain, coded, mask *byte, words int) (faulty bool)

// analyseNEON codes whole vectors of words, and packs the weights of each into a byte.
//
//go:noescape
func analyseNEON(notes, weights, plain, mask *byte, words int)

// emitNEON writes the variant of each word that its balance, parity included, calls for.
//
//go:noescape
func emitNEON(coded, notes, balances *byte, words int)

// transposeToLanes moves byte 16*lane+step to 64*step+lane.
//
//go:noescape
func transposeToLanes(dst, src *[blockWords]byte)

// transposeFromLanes undoes transposeToLanes.
//
//go:noescape
func transposeFromLanes(dst, src *[blockWords]byte)

// sumWeights gives each lane's sum of parity disparities and weights.
//
//go:noescape
func sumWeights(sums *[lanes]byte, weights *[blockWords]byte)

// steer runs the choice of variants in each lane, and notes the balance after each parity byte.
//
//go:noescape
func steer(balances *[blockWords]byte, ends, starts *[lanes]byte, weights *[blockWords]byte)
