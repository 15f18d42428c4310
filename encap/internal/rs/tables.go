package rs

import "sync"

const (
	rowBytes     = 32 // the width of a linear combination
	sliceColumns = 4  // columns in one step of the shift register
	stepColumns  = 64 // columns in one step of the GFNI kernel
)

// row is a vector of conventional field elements.
type row = [rowBytes]byte

// register holds the parity of one code word in wire bytes, the first byte lowest.
type register = [maxParityBytes / 8]uint64

// tables holds what depends on the generator polynomial and the basis.
type tables struct {
	parityBytes int
	firstRoot   int // the logarithm of the generator's first root
	basis       *basis
	wireScaler  *scaler // multiplies a row by a wire byte, giving wire bytes
	plainScaler *scaler // the same in the conventional basis
	search      *searchTable

	// unitParity ends with the parity of a 1 in the last data column, and has
	// that of each earlier column before it.
	unitParity []row
	// syndromeRows[i] holds the syndromes of a 1 in parity column i.
	syndromeRows []row
	// slices holds, parityBytes/8 words each, the parity of every byte value in
	// each of the last sliceColumns data columns.
	slices []uint64
	// matrices holds unitParity of the last stepColumns columns as bit matrices.
	matrices []uint64
	vector   *vectorTables
}

func newTables(parityBytes int, dual bool) *tables {
	t := &tables{
		parityBytes: parityBytes,
		firstRoot:   128 - parityBytes/2,
		basis:       conventionalBasis,
		wireScaler:  conventionalScaler(),
		plainScaler: conventionalScaler(),
		search:      sharedSearchTable(),
	}
	if dual {
		t.basis, t.wireScaler = dualBasis, dualScaler()
	}
	t.buildUnitParity()
	t.buildSyndromeRows()
	t.buildSlices()
	t.buildMatrices()
	t.vector = newVectorTables(t)
	return t
}

// generator returns the generator polynomial, highest power first.
func (t *tables) generator() []byte {
	g := make([]byte, t.parityBytes+1)
	g[0] = 1
	for n := range t.parityBytes {
		for i := n + 1; i > 0; i-- {
			g[i] ^= mul(g[i-1], power(t.firstRoot+n))
		}
	}
	return g
}

func (t *tables) buildUnitParity() {
	taps := t.generator()[1:]
	t.unitParity = make([]row, WordBytes-t.parityBytes)
	previous := row{1}
	for column := len(t.unitParity) - 1; column >= 0; column-- {
		next := &t.unitParity[column]
		copy(next[:], previous[1:])
		for i, tap := range taps {
			next[i] ^= mul(tap, previous[0])
		}
		previous = *next
	}
}

// lastColumns returns the rows of unitParity that a word of n data bytes uses.
func (t *tables) lastColumns(n int) []row { return t.unitParity[len(t.unitParity)-n:] }

func (t *tables) buildSyndromeRows() {
	t.syndromeRows = make([]row, t.parityBytes)
	for i := range t.syndromeRows {
		for n := range t.parityBytes {
			t.syndromeRows[i][n] = power((t.firstRoot + n) * (t.parityBytes - 1 - i))
		}
	}
}

func (t *tables) buildSlices() {
	t.slices = make([]uint64, 0, sliceColumns*256*t.parityBytes/8)
	for _, unit := range t.lastColumns(sliceColumns) {
		for value := range 256 {
			var r register
			for i, factor := range unit {
				r[i/8] |= uint64(t.basis.scale(byte(value), factor)) << (i % 8 * 8)
			}
			t.slices = append(t.slices, r[:t.parityBytes/8]...)
		}
	}
}

func (t *tables) buildMatrices() {
	t.matrices = make([]uint64, 0, stepColumns*t.parityBytes)
	for _, unit := range t.lastColumns(stepColumns) {
		for _, factor := range unit[:t.parityBytes] {
			t.matrices = append(t.matrices, bitMatrix(func(x byte) byte { return t.basis.scale(x, factor) }))
		}
	}
}

// scale multiplies a wire byte by a conventional factor, giving a wire byte.
func (b *basis) scale(wire, factor byte) byte { return b.toWire[mul(b.fromWire[wire], factor)] }

// bitMatrix returns a linear map of bytes in the form that GF2P8AFFINEQB takes.
func bitMatrix(linear func(byte) byte) (matrix uint64) {
	for in := range 8 {
		image := linear(1 << in)
		for out := range 8 {
			matrix |= uint64(image>>out&1) << (8*(7-out) + in)
		}
	}
	return matrix
}

// scaler holds, for each coefficient, the map that multiplies a row by it.
type scaler struct {
	matrices [256]uint64
	nibbles  [256][32]byte // the images of the 16 low nibbles, then of the 16 high ones
}

var (
	conventionalScaler = sync.OnceValue(func() *scaler { return newScaler(conventionalBasis) })
	dualScaler         = sync.OnceValue(func() *scaler { return newScaler(dualBasis) })
)

func newScaler(b *basis) *scaler {
	s := new(scaler)
	for coefficient := range 256 {
		times := func(x byte) byte { return b.scale(byte(coefficient), x) }
		s.matrices[coefficient] = bitMatrix(times)
		for n := range byte(16) {
			s.nibbles[coefficient][n], s.nibbles[coefficient][16+n] = times(n), times(n<<4)
		}
	}
	return s
}

// searchTable holds b^(-p*i) at [p/rowBytes][i][p%rowBytes]. Combining its rows
// evaluates an error locator polynomial at rowBytes positions at once.
type searchTable [256 / rowBytes][maxErrors + 1]row

var sharedSearchTable = sync.OnceValue(func() *searchTable {
	s := new(searchTable)
	for p := range 256 {
		for i := range maxErrors + 1 {
			s[p/rowBytes][i][p%rowBytes] = power((fieldOrder - p) * i)
		}
	}
	return s
})
