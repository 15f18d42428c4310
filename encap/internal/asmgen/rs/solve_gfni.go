package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

// The layout of rs.solverTables.
const (
	positions       = 256
	powersAt        = 0
	factorsAt       = powersAt + 18*positions
	syndromeRowsAt  = factorsAt + positions
	startAt         = syndromeRowsAt + 32*rowBytes
	shiftDownAt     = startAt + 64
	evaluatorMaskAt = shiftDownAt + 64
	fromWireAt      = evaluatorMaskAt + 64
	toWireAt        = fromWireAt + 8
)

type solver struct{ tables, parityBytes reg.Register }

func solveGFNI() {
	kernel.Begin("solveGFNI",
		"func(values *[256]byte, roots *[4]uint64, remainder *byte, stride, parityBytes int, tables *byte) (errors int)",
		"marks the roots of a code word's error locator, and gives the error's value at each. It marks none if there are too many errors.")
	s := solver{kernel.Argument("tables"), kernel.Argument("parityBytes")}
	register, errors := s.solveKeyEquation(s.syndromes())
	Store(errors, Return("errors"))
	SHRQ(U8(1), s.parityBytes)
	CMPQ(errors, s.parityBytes)
	JGT(LabelRef("done"))
	s.evaluate(register, errors, s.parityBytes)
	Label("done")
	kernel.End()
}

func zero() reg.VecVirtual {
	v := ZMM()
	VPXORQ(v, v, v)
	return v
}

func copyOf(r reg.Register) reg.Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

func (s solver) syndromes() reg.VecVirtual {
	remainder, stride, rows, left := kernel.Argument("remainder"), kernel.Argument("stride"), copyOf(s.tables), copyOf(s.parityBytes)
	sum, fromWire := zero(), YMM()
	VPBROADCASTQ(kernel.At(s.tables, fromWireAt), fromWire)
	kernel.Consume("syndromes", left, 2, func() {
		terms := [2]reg.VecVirtual{YMM(), YMM()}
		for i, term := range terms {
			VPBROADCASTB(kernel.At(remainder, 0), term)
			ADDQ(stride, remainder)
			VGF2P8AFFINEQB(U8(0), fromWire, term, term)
			VGF2P8MULB(kernel.At(rows, syndromeRowsAt+i*rowBytes), term, term)
		}
		VPTERNLOGQ(xor3, terms[0], terms[1], sum.AsY())
		ADDQ(U8(2*rowBytes), rows)
	})
	return sum
}

// solveKeyEquation is the reformulated inversionless Berlekamp-Massey algorithm of
// Sarwate and Shanbhag, which has no branch. Byte 0 of the register is always the next
// discrepancy. It ends with the high-order evaluator, and from byte parityBytes/2 the locator.
func (s solver) solveKeyEquation(register reg.VecVirtual) (_ reg.VecVirtual, errors reg.Register) {
	shiftDown, old, oldDiscrepancy, minusOne := ZMM(), ZMM(), ZMM(), zero()
	slack := zero() // the steps so far, less twice the errors, in every byte
	VMOVDQU64(kernel.At(s.tables, shiftDownAt), shiftDown)
	VPXORQ(kernel.At(s.tables, startAt), register, register)
	VMOVDQA64(register, old)
	VPTERNLOGQ(U8(0xFF), minusOne, minusOne, minusOne)
	VPABSB(minusOne, oldDiscrepancy)
	kernel.Consume("step", copyOf(s.parityBytes), 1, func() {
		discrepancy, shifted, correction, next, mayGrow, grows := ZMM(), ZMM(), ZMM(), ZMM(), K(), K()
		VPBROADCASTB(register.AsX(), discrepancy)
		VPERMB(register, shiftDown, shifted)
		VPCMPGTB(minusOne, slack, mayGrow)
		VGF2P8MULB(old, discrepancy, correction)
		VGF2P8MULB(oldDiscrepancy, shifted, register)
		VPXORQ(correction, register, register)
		VPTESTMB(discrepancy, discrepancy, mayGrow, grows)
		VPBLENDMB(shifted, old, grows, old)
		VPBLENDMB(discrepancy, oldDiscrepancy, grows, oldDiscrepancy)
		VPSUBB(minusOne, slack, next)
		VPSUBB(slack, minusOne, grows, next)
		VMOVDQA64(next, slack)
	})
	last := GP64()
	VMOVQ(slack.AsX(), last)
	MOVBQSX(last.As8(), last)
	errors = copyOf(s.parityBytes)
	SUBQ(last, errors)
	SHRQ(U8(1), errors)
	return register, errors
}

// evaluate is Chien's search and Forney's formula, at all positions at once.
func (s solver) evaluate(register reg.VecVirtual, degree, locatorAt reg.Register) {
	const vectors = positions / 64
	stored, masked, terms, powers := AllocLocal(128), ZMM(), GP64(), copyOf(s.tables)
	LEAQ(stored, terms)
	VPANDQ(kernel.At(s.tables, evaluatorMaskAt), register, masked)
	VMOVDQU64(masked, stored)
	VMOVDQU64(register, stored.Offset(64))
	var halves [2][vectors]reg.VecVirtual // the locator's even terms, and its odd ones
	var evaluator [vectors]reg.VecVirtual
	for i := range vectors {
		halves[0][i], halves[1][i], evaluator[i] = zero(), zero(), zero()
	}
	ADDQ(U8(2), degree)
	kernel.Consume("terms", degree, 2, func() {
		for n, half := range halves {
			ofLocator, ofEvaluator := ZMM(), ZMM()
			VPBROADCASTB(Mem{Base: terms, Index: locatorAt, Scale: 1, Disp: 64 + n}, ofLocator)
			VPBROADCASTB(kernel.At(terms, n), ofEvaluator)
			for i := range vectors {
				power, product := ZMM(), ZMM()
				VMOVDQU64(kernel.At(powers, powersAt+n*positions+64*i), power)
				VGF2P8MULB(power, ofLocator, product)
				VPXORQ(product, half[i], half[i])
				VGF2P8MULB(power, ofEvaluator, product)
				VPXORQ(product, evaluator[i], evaluator[i])
			}
		}
		ADDQ(U8(2), terms)
		ADDQ(U32(2*positions), powers)
	})

	values, roots, identity := kernel.Argument("values"), kernel.Argument("roots"), ConstData("identity", U64(0x0102040810204080))
	for i, value := range evaluator {
		isRoot, odd := K(), halves[1][i]
		VPCMPEQB(halves[0][i], odd, isRoot)
		KMOVQ(isRoot, kernel.At(roots, 8*i))
		VGF2P8AFFINEINVQB_BCST(U8(0), identity, odd, odd)
		VGF2P8MULB(kernel.At(s.tables, factorsAt+64*i), value, value)
		VGF2P8MULB(odd, value, value)
		VGF2P8AFFINEQB_BCST(U8(0), kernel.At(s.tables, toWireAt), value, value)
		VMOVDQU64(value, kernel.At(values, 64*i))
	}
}
