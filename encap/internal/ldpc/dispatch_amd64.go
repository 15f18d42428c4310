//go:build !noasm

package ldpc

import "unsafe"

// shuffle is a rotation as the operands of VPERMD and then VPSHUFB.
type shuffle struct {
	doublewords [8]uint32
	bytes       [32]uint8
}

// shuffles has each rotation and its inverse.
var shuffles = func() (table [lanes][2]shuffle) {
	for rotation := range lanes {
		table[rotation] = [2]shuffle{newShuffle(rotation), newShuffle((lanes - rotation) % lanes)}
	}
	return table
}()

func newShuffle(rotation int) (s shuffle) {
	for i := range s.doublewords {
		s.doublewords[i] = uint32(i ^ rotation%2*4)
	}
	for i := range s.bytes {
		s.bytes[i] = rotations[rotation][i/2]%8*2 + uint8(i%2)
	}
	return s
}

func sweepVectors(g *graph, beliefs, messages []vector) {
	var inputs [mostDegree]vector
	sweepAVX2(g.degrees, &g.edges[0].vector, &beliefs[0][0], shuffleBytes(), &messages[0][0], &inputs[0][0], &softening[0], mostMessage)
}

func satisfiedVectors(g *graph, beliefs []vector) bool {
	return groupsFromFailureAVX2(g.degrees, &g.edges[0].vector, &beliefs[0][0], shuffleBytes()) == 0
}

func shuffleBytes() *byte { return (*byte)(unsafe.Pointer(&shuffles)) }
