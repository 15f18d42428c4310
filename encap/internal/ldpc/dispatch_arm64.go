//go:build !noasm

package ldpc

// sweepNEON is sweepPortable. inputs has room for a vector for each edge of a group.
//
//go:noescape
func sweepNEON(degrees []uint8, edges *edge, beliefs, messages, inputs *vector)

// satisfiedNEON is satisfiedPortable.
//
//go:noescape
func satisfiedNEON(degrees []uint8, edges *edge, beliefs *vector) bool

// shuffles has each rotation and its inverse, as the byte indexes that TBL takes.
var shuffles = func() (table [lanes][2][2 * lanes]uint8) { //nolint:unused // The kernels read it by name.
	for rotation := range lanes {
		for direction, by := range [...]int{rotation, (lanes - rotation) % lanes} {
			for i := range 2 * lanes {
				table[rotation][direction][i] = 2*rotations[by][i/2] + uint8(i%2)
			}
		}
	}
	return table
}()

func sweepVectors(g *graph, beliefs, messages []vector) {
	var inputs [mostDegree]vector
	sweepNEON(g.degrees, &g.edges[0], &beliefs[0], &messages[0], &inputs[0])
}

func satisfiedVectors(g *graph, beliefs []vector) bool {
	return satisfiedNEON(g.degrees, &g.edges[0], &beliefs[0])
}
