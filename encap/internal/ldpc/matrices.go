package ldpc

import "math/bits"

// circulant is a block of the parity-check matrix whose row i has its 1 in
// column (i+shift) mod size.
type circulant struct{ column, shift int }

// matrix is a quasi-cyclic parity-check matrix. Its columns are the data, the parity
// that is sent, and last the parity that is punctured.
type matrix struct {
	size    int // of a circulant
	columns int // in circulants
	layers  [][]circulant
}

// The telecommand codes (CCSDS 231.0-B and 231.1-O): the shifts to add in each block.
var (
	tc128Shifts = [4][8][]int{
		{{0, 7}, {2}, {14}, {6}, {}, {0}, {13}, {0}},
		{{6}, {0, 15}, {0}, {1}, {0}, {}, {0}, {7}},
		{{4}, {1}, {0, 15}, {14}, {11}, {0}, {}, {3}},
		{{0}, {1}, {9}, {0, 13}, {14}, {1}, {0}, {}},
	}
	tc256Shifts = [4][8][]int{
		{{0, 31}, {15}, {25}, {0}, {}, {20}, {12}, {0}},
		{{28}, {0, 30}, {29}, {24}, {0}, {}, {1}, {20}},
		{{8}, {0}, {0, 28}, {1}, {29}, {0}, {}, {21}},
		{{18}, {30}, {0}, {0, 30}, {25}, {26}, {0}, {}},
	}
	tc512Shifts = [4][8][]int{
		{{0, 63}, {30}, {50}, {25}, {}, {43}, {62}, {0}},
		{{56}, {0, 61}, {50}, {23}, {0}, {}, {37}, {26}},
		{{16}, {0}, {0, 55}, {27}, {56}, {0}, {}, {43}},
		{{35}, {56}, {62}, {0, 11}, {58}, {3}, {0}, {}},
	}
)

func telecommandMatrix(size int, shifts [4][8][]int) matrix {
	h := matrix{size: size, columns: len(shifts[0])}
	for _, row := range shifts {
		var layer []circulant
		for column, block := range row {
			for _, shift := range block {
				layer = append(layer, circulant{column, shift})
			}
		}
		h.layers = append(h.layers, layer)
	}
	return h
}

// ar4jaGrid is the matrix of rate 4/5 (CCSDS 131.0-B): the permutations to add in each
// block. The lower rates are its last columns.
var ar4jaGrid = [3][11][]int{
	{{}, {}, {}, {}, {}, {}, {}, {}, {0}, {}, {0, 1}},
	{{21, 22, 23}, {0}, {15, 16, 17}, {0}, {9, 10, 11}, {0}, {0}, {0}, {}, {0}, {2, 3, 4}},
	{{0}, {24, 25, 26}, {0}, {18, 19, 20}, {0}, {12, 13, 14}, {0}, {5, 6}, {}, {7, 8}, {0}},
}

// ar4jaPermutations has the identity at 0. phi is for blocks of 128, 256 and 512 bits.
var ar4jaPermutations = [27]struct {
	theta int
	phi   [3][4]int
}{
	1:  {3, [3][4]int{{1, 0, 0, 0}, {59, 0, 0, 0}, {16, 0, 0, 0}}},
	2:  {0, [3][4]int{{22, 27, 12, 13}, {18, 32, 46, 44}, {103, 53, 8, 35}}},
	3:  {1, [3][4]int{{0, 30, 30, 19}, {52, 21, 45, 51}, {105, 74, 119, 97}}},
	4:  {2, [3][4]int{{26, 28, 18, 14}, {23, 36, 27, 12}, {0, 45, 89, 112}}},
	5:  {2, [3][4]int{{0, 7, 10, 15}, {11, 30, 48, 15}, {50, 47, 31, 64}}},
	6:  {3, [3][4]int{{10, 1, 16, 20}, {7, 29, 37, 12}, {29, 0, 122, 93}}},
	7:  {0, [3][4]int{{5, 8, 13, 17}, {22, 44, 41, 4}, {115, 59, 1, 99}}},
	8:  {1, [3][4]int{{18, 20, 9, 4}, {25, 29, 13, 7}, {30, 102, 69, 94}}},
	9:  {0, [3][4]int{{3, 26, 7, 4}, {27, 39, 9, 2}, {92, 25, 92, 103}}},
	10: {1, [3][4]int{{22, 24, 15, 11}, {30, 14, 49, 30}, {78, 3, 47, 91}}},
	11: {2, [3][4]int{{3, 4, 16, 17}, {43, 22, 36, 53}, {70, 88, 11, 3}}},
	12: {0, [3][4]int{{8, 12, 18, 20}, {14, 15, 10, 23}, {66, 65, 31, 6}}},
	13: {2, [3][4]int{{25, 23, 4, 8}, {46, 48, 11, 29}, {39, 62, 19, 39}}},
	14: {3, [3][4]int{{25, 15, 23, 22}, {62, 55, 18, 37}, {84, 68, 66, 113}}},
	15: {0, [3][4]int{{2, 15, 5, 19}, {44, 39, 54, 42}, {79, 91, 49, 92}}},
	16: {1, [3][4]int{{27, 22, 3, 15}, {12, 11, 40, 48}, {70, 70, 81, 119}}},
	17: {2, [3][4]int{{7, 31, 29, 5}, {38, 1, 27, 4}, {29, 115, 96, 74}}},
	18: {0, [3][4]int{{7, 3, 11, 21}, {47, 50, 35, 10}, {32, 31, 38, 73}}},
	19: {1, [3][4]int{{15, 29, 4, 17}, {1, 40, 25, 18}, {45, 121, 83, 116}}},
	20: {2, [3][4]int{{10, 21, 8, 9}, {52, 62, 46, 56}, {113, 45, 42, 31}}},
	21: {0, [3][4]int{{4, 2, 2, 20}, {61, 27, 24, 9}, {86, 56, 58, 127}}},
	22: {1, [3][4]int{{19, 5, 11, 18}, {10, 38, 33, 11}, {1, 54, 24, 98}}},
	23: {2, [3][4]int{{7, 11, 11, 31}, {55, 40, 18, 23}, {42, 108, 25, 23}}},
	24: {1, [3][4]int{{9, 26, 3, 13}, {7, 15, 37, 8}, {118, 14, 92, 38}}},
	25: {2, [3][4]int{{26, 9, 15, 2}, {12, 11, 35, 7}, {33, 30, 38, 18}}},
	26: {3, [3][4]int{{17, 17, 13, 18}, {2, 18, 21, 24}, {126, 116, 120, 62}}},
}

// ar4jaMatrix cuts each permutation into its four circulants.
func ar4jaMatrix(blockBits, blockColumns int) matrix {
	h := matrix{size: blockBits / 4, columns: 4 * blockColumns}
	phiColumn := bits.TrailingZeros(uint(blockBits / 128))
	// The last row goes first: only its checks can tell anything of a punctured bit at once.
	for row := len(ar4jaGrid) - 1; row >= 0; row-- {
		for quarter := range 4 {
			var layer []circulant
			for column, block := range ar4jaGrid[row][len(ar4jaGrid[row])-blockColumns:] {
				for _, number := range block {
					p := ar4jaPermutations[number]
					layer = append(layer, circulant{4*column + (p.theta+quarter)%4, p.phi[phiColumn][quarter]})
				}
			}
			h.layers = append(h.layers, layer)
		}
	}
	return h
}
