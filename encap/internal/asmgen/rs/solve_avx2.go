package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

// The layout of rs.nibbleTables.
const (
	splitRowBytes       = 2 * rowBytes
	chunks              = positions / rowBytes
	splitPowersAt       = 0
	splitSyndromeRowsAt = splitPowersAt + 17*chunks*splitRowBytes
	plainStartAt        = splitSyndromeRowsAt + 32*splitRowBytes
	plainFromWireAt     = plainStartAt + 64
	inversesAt          = plainFromWireAt + 256
)

// nibbleSolver follows solver, but can multiply a vector only by one element at a time.
type nibbleSolver struct{ tables, images, parityBytes reg.Register }

// factor is the images of the low and of the high nibbles under a multiplication.
type factor [2]reg.VecVirtual

// split is a vector as its low and its high nibbles, in registers or in memory.
type split [2]Op

// wide is the 64 bytes of the solver's register.
type wide [2]reg.VecVirtual

func solveAVX2() {
	kernel.Begin("solveAVX2",
		"func(sums *[2][256]byte, roots *[4]uint64, remainder *byte, stride, parityBytes int, tables *byte, images *[256][32]byte) (errors int)",
		"marks the roots of a code word's error locator, and evaluates its odd terms and the evaluator at each position. It marks none if there are too many errors.")
	s := nibbleSolver{kernel.Argument("tables"), kernel.Argument("images"), kernel.Argument("parityBytes")}
	register, errors := s.solveKeyEquation(s.syndromes())
	Store(errors, Return("errors"))
	SHRQ(U8(1), s.parityBytes)
	CMPQ(errors, s.parityBytes)
	JGT(LabelRef("done"))
	s.evaluate(register, errors, s.parityBytes)
	Label("done")
	kernel.End()
}

func zeroYMM() reg.VecVirtual {
	v := YMM()
	VPXOR(v, v, v)
	return v
}

func byteAt(m Mem) reg.GPVirtual {
	b := GP64()
	MOVBQZX(m, b)
	return b
}

func splitAt(base reg.Register, offset int) split {
	return split{kernel.At(base, offset), kernel.At(base, offset+rowBytes)}
}

// factorOf overwrites element.
func (s nibbleSolver) factorOf(element reg.Register) factor {
	SHLQ(U8(5), element)
	f := factor{YMM(), YMM()}
	for i, images := range f {
		VBROADCASTI128(Mem{Base: s.images, Index: element, Scale: 1, Disp: 16 * i}, images)
	}
	return f
}

func (f factor) times(v split) reg.VecVirtual {
	low, high := YMM(), YMM()
	VPSHUFB(v[0], f[0], low)
	VPSHUFB(v[1], f[1], high)
	VPXOR(high, low, low)
	return low
}

func (v split) set(from, nibble reg.VecVirtual) {
	VPSRLW(U8(4), from, v[1])
	VPAND(nibble, from, v[0])
	VPAND(nibble, v[1], v[1])
}

func (s nibbleSolver) syndromes() reg.VecVirtual {
	remainder, stride, rows, sum := kernel.Argument("remainder"), kernel.Argument("stride"), copyOf(s.tables), zeroYMM()
	kernel.Consume("syndromes", copyOf(s.parityBytes), 4, func() {
		for i := range 4 {
			element := byteAt(Mem{Base: s.tables, Index: byteAt(kernel.At(remainder, 0)), Scale: 1, Disp: plainFromWireAt})
			ADDQ(stride, remainder)
			VPXOR(s.factorOf(element).times(splitAt(rows, splitSyndromeRowsAt+i*splitRowBytes)), sum, sum)
		}
		ADDQ(U32(4*splitRowBytes), rows)
	})
	return sum
}

// solveKeyEquation keeps the old register divided by its discrepancy, so that a step takes
// one multiplication. It branches, since most steps after the last error have nothing to do.
func (s nibbleSolver) solveKeyEquation(syndromes reg.VecVirtual) (register wide, errors reg.Register) {
	register = wide{syndromes, YMM()}
	VPXOR(kernel.At(s.tables, plainStartAt), register[0], register[0])
	VMOVDQU(kernel.At(s.tables, plainStartAt+rowBytes), register[1])
	nibble, old := YMM(), [2]split{{YMM(), YMM()}, {YMM(), YMM()}}
	VPBROADCASTD(lowNibbles(), nibble)
	for i := range old {
		old[i].set(register[i], nibble)
	}
	slack := GP64() // the steps so far, less twice the errors
	XORQ(slack, slack)
	kernel.Consume("step", copyOf(s.parityBytes), 1, func() {
		discrepancy := GP64()
		VPEXTRB(U8(0), register[0].AsX(), discrepancy.As32())
		register.shiftDown()
		INCQ(slack)
		TESTQ(discrepancy, discrepancy)
		JZ(LabelRef("next"))
		inverse := byteAt(Mem{Base: s.tables, Index: discrepancy, Scale: 1, Disp: inversesAt})
		scale := s.factorOf(discrepancy)
		corrections := wide{scale.times(old[0]), scale.times(old[1])}
		TESTQ(slack, slack)
		JLE(LabelRef("correct"))
		NEGQ(slack)
		divide := s.factorOf(inverse)
		for i := range old {
			old[i].set(register[i], nibble)
			old[i].set(divide.times(old[i]), nibble)
		}
		Label("correct")
		for i, correction := range corrections {
			VPXOR(correction, register[i], register[i])
		}
		Label("next")
	})
	errors = copyOf(s.parityBytes)
	SUBQ(slack, errors)
	SHRQ(U8(1), errors)
	return register, errors
}

func (w wide) shiftDown() {
	above := wide{YMM(), YMM()}
	VPERM2I128(U8(0x21), w[1], w[0], above[0])
	VEXTRACTI128(U8(1), w[1], above[1].AsX())
	for i := range w {
		VPALIGNR(U8(1), w[i], above[i], w[i])
	}
}

// evaluate is Chien's search, and the sums of Forney's formula, at all positions at once.
func (s nibbleSolver) evaluate(register wide, degree, locatorAt reg.Register) {
	stored, evaluator, locator := AllocLocal(64), GP64(), GP64()
	for i, half := range register {
		VMOVDQU(half, stored.Offset(i*rowBytes))
	}
	LEAQ(stored, evaluator)
	LEAQ(Mem{Base: evaluator, Index: locatorAt, Scale: 1}, locator)
	sums, roots := kernel.Argument("sums"), kernel.Argument("roots")
	for i, sum := range s.sumTerms("evaluator", evaluator, degree, 0, 1) {
		VMOVDQU(sum, kernel.At(sums, positions+i*rowBytes))
	}
	INCQ(degree)
	for i, sum := range s.sumTerms("odd", locator, degree, 1, 2) {
		VMOVDQU(sum, kernel.At(sums, i*rowBytes))
	}
	for i, sum := range s.sumTerms("even", locator, degree, 0, 2) {
		isRoot := GP32()
		VPCMPEQB(kernel.At(sums, i*rowBytes), sum, sum)
		VPMOVMSKB(sum, isRoot)
		MOVL(isRoot, kernel.At(roots, 4*i))
	}
}

// sumTerms evaluates the terms first, first+step and so on, of a polynomial with count terms.
func (s nibbleSolver) sumTerms(label string, terms, count reg.Register, first, step int) (sums [chunks]reg.VecVirtual) {
	const termBytes = chunks * splitRowBytes
	for i := range sums {
		sums[i] = zeroYMM()
	}
	term, powers, left := copyOf(terms), copyOf(s.tables), copyOf(count)
	ADDQ(U8(step-1-first), left)
	kernel.Consume(label, left, step, func() {
		coefficient := s.factorOf(byteAt(kernel.At(term, first)))
		for i, sum := range sums {
			VPXOR(coefficient.times(splitAt(powers, splitPowersAt+first*termBytes+i*splitRowBytes)), sum, sum)
		}
		ADDQ(U8(step), term)
		ADDQ(U32(step*termBytes), powers)
	})
	return sums
}
