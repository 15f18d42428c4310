package ldpc

const lanes = 16

// vector holds log-likelihood ratios, positive for zero, in units of 1/unitsPerNat.
type vector [lanes]int16

// edge joins a group of checks to a vector of bits.
type edge struct {
	vector   uint16
	rotation uint16 // the check in lane l has the bit in lane l+rotation
}

// graph is a matrix laid out for working on 16 checks at once.
//
// Of a circulant of n vectors, bit i is in vector i mod n and lane i div n. Whatever the
// shift, the 16 checks of a group then meet one whole vector of bits, rotated.
type graph struct {
	vectors int
	degrees []uint8 // of each group of checks
	edges   []edge  // group after group
	// places has vector*lanes + slot for each bit of a code word.
	places []uint16
}

// slot is where a vector keeps a lane. With the even lanes in one half and the odd in
// the other, any rotation is a swap of the halves and a shuffle within each.
func slot(lane int) int { return lane%2*(lanes/2) + lane%lanes/2 }

// rotations[r][s] is the slot from which a rotation by r fills slot s.
var rotations = func() (table [lanes][lanes]uint8) {
	for rotation := range lanes {
		for lane := range lanes {
			table[rotation][slot(lane)] = uint8(slot(lane + rotation))
		}
	}
	return table
}()

func newGraph(h matrix) *graph {
	n := h.size / lanes
	g := &graph{vectors: h.columns * n}
	for _, layer := range h.layers {
		for group := range n {
			g.degrees = append(g.degrees, uint8(len(layer)))
			for _, c := range layer {
				first := (group + c.shift) % h.size
				g.edges = append(g.edges, edge{uint16(c.column*n + first%n), uint16(first / n)})
			}
		}
	}
	for column := range h.columns {
		for i := range h.size {
			g.places = append(g.places, uint16((column*n+i%n)*lanes+slot(i/n)))
		}
	}
	return g
}
