package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

const advanceSignature = "func(decided *uint64, steps int, first, second *byte, laneSymbols int, " +
	"weights *[2][256][4]byte, wires *[2][64]byte)"

// symbols reads the pairs of each lane.
type symbols struct {
	pairs             []reg.Register
	toSecond, weights reg.Register
}

func loadSymbols() symbols {
	s := symbols{[]reg.Register{kernel.Argument("first")}, kernel.Argument("second"), kernel.Argument("weights")}
	stride := kernel.Argument("laneSymbols")
	SUBQ(s.pairs[0], s.toSecond)
	for lane := 1; lane < lanes; lane++ {
		s.pairs = append(s.pairs, GP64())
		LEAQ(Mem{Base: s.pairs[lane-1], Index: stride, Scale: 1}, s.pairs[lane])
	}
	return s
}

// next returns the shares that a lane's next two symbols have in the branch metrics.
func (s symbols) next(lane int) [2]Mem {
	first, second := GP64(), GP64()
	MOVBLZX(kernel.At(s.pairs[lane], 0), first.As32())
	MOVBLZX(Mem{Base: s.pairs[lane], Index: s.toSecond, Scale: 1}, second.As32())
	ADDQ(U8(2), s.pairs[lane])
	return [2]Mem{
		{Base: s.weights, Index: first, Scale: 4},
		{Base: s.weights, Index: second, Scale: 4, Disp: 4 * 256},
	}
}

func zeros(vector func() reg.VecVirtual, n int) (vectors []reg.VecVirtual) {
	for i := range n {
		vectors = append(vectors, vector())
		VXORPS(vectors[i], vectors[i], vectors[i])
	}
	return vectors
}

// advanceAVX2 holds a lane's metrics in two registers, as states 0-15 and 32-47, and
// 16-31 and 48-63, so that parting even from odd ones stays within 128 bits.
// States n and n+32 come from the same two states, with the branch metrics exchanged.
func advanceAVX2() {
	kernel.Begin("advanceAVX2", advanceSignature, "is the twin of advancePortable.")
	wires, branchOf := kernel.Argument("wires"), [2]reg.VecVirtual{YMM(), YMM()}
	for d, row := range branchOf {
		VMOVDQU(kernel.At(wires, d*states), row)
	}
	order, metrics, zero := unzipOrder(), zeros(YMM, 2*lanes), zeros(YMM, 1)[0]
	symbols, decided := loadSymbols(), kernel.Argument("decided")
	kernel.Consume("step", kernel.Argument("steps"), 1, func() {
		for lane := range lanes {
			shares, first, second := symbols.next(lane), metrics[2*lane], metrics[2*lane+1]
			base, gap := unzipHalves(first, second, order)
			VPSUBB(base, gap, gap) // by which the odd source is behind the even one
			branch, extra := YMM(), YMM()
			VPBROADCASTD(shares[0], branch)
			VPBROADCASTD(shares[1], extra)
			VPADDB(branch, extra, extra)
			VPSHUFB(branchOf[0], extra, branch)
			VPSHUFB(branchOf[1], extra, extra)
			VPSUBB(branch, extra, extra) // what the other branch costs more
			VPADDB(branch, base, base)

			leads := [2]reg.VecVirtual{YMM(), YMM()}
			VPADDB(extra, gap, leads[0])
			VPSUBB(extra, gap, leads[1])
			for half, lead := range leads {
				behind := GP32()
				VPMOVMSKB(lead, behind)
				MOVL(behind, kernel.At(decided, 8*lane+4*half))
			}
			lower, upper := YMM(), YMM()
			VPMINSB(zero, leads[0], lower)
			VPMINSB(extra, gap, upper)
			VPADDB(base, lower, lower)
			VPADDB(base, upper, upper)
			VINSERTI128(U8(1), upper.AsX(), lower, first)
			VPERM2I128(U8(0x31), upper, lower, second)
		}
		ADDQ(U8(stepBytes), decided)
	})
	kernel.End()
}
