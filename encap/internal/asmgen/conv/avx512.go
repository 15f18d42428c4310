package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

// aheadSteps is how early a step's branch metrics are stored, so that they have
// reached the cache when a wider load wants them.
const aheadSteps = 8

// These metrics do not wrap, which saves a quarter of the operations. Instead, every eight
// steps each lane's least metric is found, and lowerAfterSteps later it is taken off. It
// grows by at most maxWeight a step, and no path is more than 10 times maxWeight above it,
// so nothing exceeds (8+3+10)*12 = 252.
const lowerAfterSteps = 3

const lessThan = 1 // a predicate of VPCMPUB

// advanceAVX512 holds two lanes in two registers, so that each permutation and each
// branch metric serves both registers. Their halves hold these states:
//
//	outer | 0 to 31 of the first lane  | 32 to 63 of the second |
//	inner | 32 to 63 of the first lane | 0 to 31 of the second  |
//
// Scalar code runs ahead, and leaves each step's branch metrics in the place of its decisions.
func advanceAVX512() {
	kernel.Begin("advanceAVX512", advanceSignature, "is the twin of advancePortable.")
	symbols, decided, ahead := loadSymbols(), kernel.Argument("decided"), kernel.Argument("decided")
	prepare := func() {
		for lane := range lanes {
			shares, sum := symbols.next(lane), GP32()
			MOVL(shares[0], sum)
			ADDL(shares[1], sum)
			MOVL(sum, kernel.At(ahead, 4*lane))
		}
		ADDQ(U8(stepBytes), ahead)
	}
	step := newPairedStep(decided)

	count, early := kernel.Argument("steps"), GP64()
	MOVQ(U32(aheadSteps), early)
	CMPQ(count, early)
	CMOVQLT(count, early)
	SUBQ(early, count)
	kernel.Consume("prepare", early, 1, prepare)
	kernel.Consume("both", count, 1, func() { prepare(); step("both") })
	Label("step")
	step("last")
	CMPQ(decided, ahead)
	JB(LabelRef("step"))
	kernel.End()
}

// newPairedStep loads what the steps need, and returns the emitter of one.
func newPairedStep(decided reg.Register) func(label string) {
	wires := kernel.Argument("wires")
	var branchOf, sourceOf [2]reg.VecVirtual
	secondLane := bytesOf("secondLane", func(i int) int { return i / 32 * 4 })
	for d := range 2 {
		branchOf[d], sourceOf[d] = ZMM(), ZMM()
		VMOVDQU64(kernel.At(wires, d*states), branchOf[d])
		VPADDB(secondLane, branchOf[d], branchOf[d])
		VMOVDQU64(bytesOf([]string{"evenStates", "oddStates"}[d], func(i int) int {
			state, lane := i%32*2+d, i/32
			return (state/32^lane)*64 + lane*32 + state%32
		}), sourceOf[d])
	}
	metrics, least := zeros(ZMM, lanes), zeros(ZMM, 2)
	return func(label string) {
		everyEighth(label+"_measured", decided, 0, func() { findLeast(least, metrics) })
		everyEighth(label+"_lowered", decided, lowerAfterSteps, func() {
			for i, metric := range metrics {
				VPSUBB(least[i/2], metric, metric)
			}
		})
		// The first pair's decisions overwrite the branch metrics of both.
		shares := [2]reg.VecVirtual{ZMM(), ZMM()}
		for pair, both := range shares {
			VPBROADCASTQ(kernel.At(decided, 8*pair), both)
		}
		for pair, both := range shares {
			halves := metrics[2*pair:][:2]
			branches, sources := [2]reg.VecVirtual{ZMM(), ZMM()}, [2]reg.VecVirtual{ZMM(), ZMM()}
			for d := range 2 {
				VPSHUFB(branchOf[d], both, branches[d])
				VMOVDQA64(sourceOf[d], sources[d])
				VPERMI2B(halves[1], halves[0], sources[d])
			}
			for half, metric := range halves {
				other, behind := ZMM(), K()
				VPADDB(branches[half], sources[0], metric)
				VPADDB(branches[1-half], sources[1], other)
				VPCMPUB(U8(lessThan), metric, other, behind)
				VPMINUB(other, metric, metric)
				// The inner register's decisions land on the spare copies of the outer one's.
				for _, offset := range [][]int{{0, 8}, {4}}[half] {
					KMOVQ(behind, kernel.At(decided, 16*pair+offset))
				}
			}
		}
		ADDQ(U8(stepBytes), decided)
	}
}

// everyEighth runs body at one in eight steps, which it tells by their address.
func everyEighth(label string, decided reg.Register, phase int, body func()) {
	address := GP64()
	LEAQ(kernel.At(decided, -phase*stepBytes), address)
	TESTB(U8(7*stepBytes), address.As8())
	JNZ(LabelRef(label))
	body()
	Label(label)
}

// findLeast fills each half of least with the least metric of the lane that is there.
func findLeast(least, metrics []reg.VecVirtual) {
	for pair, both := range least {
		VPMINUB(metrics[2*pair], metrics[2*pair+1], both)
	}
	all, other := ZMM(), ZMM() // a lane in each quarter
	VSHUFI64X2(U8(0b10_00_10_00), least[1], least[0], all)
	VSHUFI64X2(U8(0b11_01_11_01), least[1], least[0], other)
	VPMINUB(other, all, all)
	for bytes := 8; bytes > 0; bytes /= 2 {
		VPALIGNR(U8(bytes), all, all, other)
		VPMINUB(other, all, all)
	}
	VSHUFI64X2(U8(0b01_01_00_00), all, all, least[0])
	VSHUFI64X2(U8(0b11_11_10_10), all, all, least[1])
}

// bytesOf is read-only data of 64 bytes.
func bytesOf(name string, at func(i int) int) Mem {
	data := GLOBL(name, RODATA|NOPTR)
	for offset := 0; offset < 64; offset += 8 {
		var eight uint64
		for i := range 8 {
			eight |= uint64(at(offset+i)) << (8 * i)
		}
		DATA(offset, U64(eight))
	}
	return data
}
