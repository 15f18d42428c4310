package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

const advanceSignature = "func(decided *uint64, steps int, first, second *byte, laneSymbols int, " +
	"weights *[2][256][4]byte, wires *[2][64]byte)"

// symbols reads the pairs of some lanes.
type symbols struct {
	pairs             []reg.Register
	toSecond, weights reg.Register
}

func loadSymbols(laneCount int) symbols {
	s := symbols{[]reg.Register{kernel.Argument("first")}, kernel.Argument("second"), kernel.Argument("weights")}
	stride := kernel.Argument("laneSymbols")
	SUBQ(s.pairs[0], s.toSecond)
	for lane := 1; lane < laneCount; lane++ {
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

// advanceAVX2 holds a lane's metrics in two registers. States n and n+32 come from
// the same two states, with the branch metrics exchanged.
func advanceAVX2() {
	const laneCount = 2
	kernel.Begin("advanceAVX2", advanceSignature, "is the twin of advancePortable for two lanes.")
	wires, branchOf := kernel.Argument("wires"), [2]reg.VecVirtual{YMM(), YMM()}
	for d, row := range branchOf {
		VMOVDQU(kernel.At(wires, d*states), row)
	}
	order, metrics, zero := unzipOrder(), zeros(YMM, 2*laneCount), zeros(YMM, 1)[0]
	symbols, decided := loadSymbols(laneCount), kernel.Argument("decided")
	kernel.Consume("step", kernel.Argument("steps"), 1, func() {
		for lane := range laneCount {
			shares, halves, branches := symbols.next(lane), metrics[2*lane:][:2], [2]reg.VecVirtual{YMM(), YMM()}
			VPBROADCASTD(shares[0], branches[0])
			VPBROADCASTD(shares[1], branches[1])
			VPADDB(branches[0], branches[1], branches[1])
			VPSHUFB(branchOf[0], branches[1], branches[0])
			VPSHUFB(branchOf[1], branches[1], branches[1])
			sources := unzip(halves[0], halves[1], order)
			for half, metric := range halves {
				lead, behind := YMM(), GP32()
				VPADDB(branches[half], sources[0], metric)
				VPADDB(branches[1-half], sources[1], lead)
				VPSUBB(metric, lead, lead)
				VPMOVMSKB(lead, behind)
				MOVL(behind, kernel.At(decided, 8*lane+4*half))
				VPMINSB(zero, lead, lead)
				VPADDB(lead, metric, metric)
			}
		}
		ADDQ(U8(stepBytes), decided)
	})
	kernel.End()
}
