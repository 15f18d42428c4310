package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

const advanceSignature = "func(decided *uint64, steps int, first, second *byte, laneSymbols int, " +
	"weights *[2][256][4]byte, wires *[4][64]byte)"

// eachStep emits the loop over the steps of some lanes. It gives step the two
// symbols' shares of the branch metrics, and the place for the decisions.
func eachStep(laneCount int, step func(lane int, shares [2]Mem, decided Mem)) {
	decided, count, weights := kernel.Argument("decided"), kernel.Argument("steps"), kernel.Argument("weights")
	pairs := []reg.Register{kernel.Argument("first")}
	toSecond, stride := kernel.Argument("second"), kernel.Argument("laneSymbols")
	SUBQ(pairs[0], toSecond)
	for lane := 1; lane < laneCount; lane++ {
		pairs = append(pairs, GP64())
		LEAQ(Mem{Base: pairs[lane-1], Index: stride, Scale: 1}, pairs[lane])
	}
	kernel.Consume("step", count, 1, func() {
		for lane, pair := range pairs {
			first, second := GP64(), GP64()
			MOVBLZX(kernel.At(pair, 0), first.As32())
			MOVBLZX(Mem{Base: pair, Index: toSecond, Scale: 1}, second.As32())
			ADDQ(U8(2), pair)
			step(lane, [2]Mem{
				{Base: weights, Index: first, Scale: 4},
				{Base: weights, Index: second, Scale: 4, Disp: 4 * 256},
			}, kernel.At(decided, 8*lane))
		}
		ADDQ(U8(stepBytes), decided)
	})
	kernel.End()
}

// branchMetrics returns those of the branches with decision 0 and with decision 1.
func branchMetrics(vector func() reg.VecVirtual, shares [2]Mem, branchOf []reg.VecVirtual) [2]reg.VecVirtual {
	sum, second := vector(), vector()
	VPBROADCASTD(shares[0], sum)
	VPBROADCASTD(shares[1], second)
	VPADDB(second, sum, sum)
	VPSHUFB(branchOf[0], sum, second)
	VPSHUFB(branchOf[1], sum, sum)
	return [2]reg.VecVirtual{second, sum}
}

// loadWires loads the start of the first n rows of the wiring.
func loadWires(vector func() reg.VecVirtual, n int) (rows []reg.VecVirtual) {
	wires := kernel.Argument("wires")
	for i := range n {
		rows = append(rows, vector())
		VMOVUPS(kernel.At(wires, i*states), rows[i])
	}
	return rows
}

func zeros(vector func() reg.VecVirtual, n int) (vectors []reg.VecVirtual) {
	for i := range n {
		vectors = append(vectors, vector())
		VXORPS(vectors[i], vectors[i], vectors[i])
	}
	return vectors
}

// advanceAVX512 holds a lane's 64 metrics in one register.
func advanceAVX512() {
	kernel.Begin("advanceAVX512", advanceSignature, "is the twin of advancePortable.")
	wires, metrics, zero := loadWires(ZMM, 4), zeros(ZMM, lanes), zeros(ZMM, 1)[0]
	eachStep(lanes, func(lane int, shares [2]Mem, decided Mem) {
		paths := branchMetrics(ZMM, shares, wires)
		for decision, path := range paths {
			source := ZMM()
			VPERMB(metrics[lane], wires[2+decision], source)
			VPADDB(source, path, path)
		}
		lead, behind := ZMM(), K()
		VPSUBB(paths[1], paths[0], lead)
		VPMOVB2M(lead, behind)
		KMOVQ(behind, decided)
		VPMAXSB(zero, lead, lead)
		VPADDB(lead, paths[1], metrics[lane])
	})
}

// advanceAVX2 holds a lane's metrics in two registers. States n and n+32 come from
// the same two states, with the branch metrics exchanged.
func advanceAVX2() {
	const laneCount = 2
	kernel.Begin("advanceAVX2", advanceSignature, "is the twin of advancePortable for two lanes.")
	wires, order := loadWires(YMM, 2), unzipOrder()
	metrics, zero := zeros(YMM, 2*laneCount), zeros(YMM, 1)[0]
	eachStep(laneCount, func(lane int, shares [2]Mem, decided Mem) {
		halves := metrics[2*lane:][:2]
		branches, sources := branchMetrics(YMM, shares, wires), unzip(halves[0], halves[1], order)
		for half, metric := range halves {
			lead, behind := YMM(), GP32()
			VPADDB(branches[half], sources[0], lead)
			VPADDB(branches[1-half], sources[1], metric)
			VPSUBB(metric, lead, lead)
			VPMOVMSKB(lead, behind)
			MOVL(behind, decided.Offset(4*half))
			VPMAXSB(zero, lead, lead)
			VPADDB(lead, metric, metric)
		}
	})
}
