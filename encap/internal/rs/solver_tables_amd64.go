//go:build !noasm

package rs

// solverTables is what solveGFNI reads, and it depends on the layout. GF2P8MULB
// multiplies in the field of AES, so the elements here are mapped into that.
type solverTables struct {
	powers       [maxErrors + 2][256]byte // b^(-p*i) at [i][p]
	factors      [256]byte                // of Forney's formula, by position
	syndromeRows [maxParityBytes]row
	// The solver's register ends with the evaluator and then the locator.
	start, shiftDown, evaluatorMask [64]byte
	fromWire, toWire                uint64 // bit matrices
}

func newSolverTables(t *tables) *solverTables {
	s, toAES, errors := new(solverTables), aesBasis(), t.parityBytes/2
	for p := range 256 {
		for i := range s.powers {
			s.powers[i][p] = toAES.toWire[power((fieldOrder-p)*i)]
		}
		s.factors[p] = toAES.toWire[t.forneyFactor(p)]
	}
	for i, syndromes := range t.syndromeRows {
		for n, x := range syndromes {
			s.syndromeRows[i][n] = toAES.toWire[x]
		}
	}
	s.start[3*errors] = 1
	for i := range s.shiftDown {
		s.shiftDown[i] = byte(min(i+1, len(s.shiftDown)-1)) // the last byte is always zero
	}
	for i := range errors {
		s.evaluatorMask[i] = 0xFF
	}
	s.fromWire = bitMatrix(func(x byte) byte { return toAES.toWire[t.basis.fromWire[x]] })
	s.toWire = bitMatrix(func(x byte) byte { return t.basis.toWire[toAES.fromWire[x]] })
	return s
}

// aesBasis writes each element as a polynomial in a root of AES's x^8+x^4+x^3+x+1.
func aesBasis() *basis {
	root := 1
	for power(8*root)^power(4*root)^power(3*root)^power(root) != 1 {
		root++
	}
	var images [8]byte
	for i := range images {
		images[i] = power(i * root)
	}
	inverse := newBasis(images)
	return &basis{toWire: inverse.fromWire, fromWire: inverse.toWire}
}

// splitRow is a row as its low and its high nibbles.
type splitRow [2]row

func split(r *row) (s splitRow) {
	for i, x := range r {
		s[0][i], s[1][i] = x&15, x>>4
	}
	return s
}

// nibbleTables is what solveAVX2 reads, and it depends on the layout.
type nibbleTables struct {
	powers             [maxErrors + 1][256 / rowBytes]splitRow // b^(-p*i) at [i][p/rowBytes]
	syndromeRows       [maxParityBytes]splitRow
	start              [64]byte
	fromWire, inverses [256]byte
	factors            [256]byte // of Forney's formula, by position
}

func newNibbleTables(t *tables) *nibbleTables {
	n := &nibbleTables{fromWire: t.basis.fromWire}
	for chunk := range t.search {
		for i := range n.powers {
			n.powers[i][chunk] = split(&t.search[chunk][i])
		}
	}
	for i := range t.syndromeRows {
		n.syndromeRows[i] = split(&t.syndromeRows[i])
	}
	n.start[3*t.parityBytes/2] = 1
	for p := range fieldOrder {
		n.inverses[power(p)], n.factors[p] = power(fieldOrder-p), t.forneyFactor(p)
	}
	return n
}

// forneyFactor goes with the high-order evaluator, which both solvers give.
func (t *tables) forneyFactor(position int) byte {
	return power((fieldOrder - position) * (t.firstRoot + t.parityBytes))
}
