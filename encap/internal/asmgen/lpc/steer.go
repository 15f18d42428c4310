package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

// These kernels serve both levels. Steering waits on latency, not on width, and
// AVX-512 has no VPSIGNB.

// A layout gives the distances in bytes between the rows of a 16 by 16 tile, and
// between tiles.
type layout struct{ row, tile int }

var (
	byWord = layout{row: laneWords, tile: 16 * laneWords}
	byLane = layout{row: lanes, tile: 16}
)

func transposeToLanes() {
	transpose("transposeToLanes", "moves byte 16*lane+step to 64*step+lane.", byLane, byWord)
}

func transposeFromLanes() {
	transpose("transposeFromLanes", "undoes transposeToLanes.", byWord, byLane)
}

// transpose takes two tiles at a time, and makes half of their rows at a time so
// that they fit the registers. Four perfect shuffles transpose a tile.
func transpose(name, doc string, to, from layout) {
	kernel.Begin(name, "func(dst, src *[1024]byte)", doc)
	dst, src := kernel.Argument("dst"), kernel.Argument("src")
	for tile := 0; tile < lanes/16; tile += 2 {
		load := func(row int) vector { return from.load(kernel.At(src, tile*from.tile+row*from.row)) }
		for half, unpack := range unpacks {
			var rows [8]vector
			for i := range rows {
				rows[i] = avx2.op(unpack, load(i+8), load(i))
			}
			for i, row := range shuffle(shuffle(shuffle(rows))) {
				to.store(row, kernel.At(dst, tile*to.tile+(8*half+i)*to.row))
			}
		}
	}
	kernel.End()
}

var unpacks = [2]func(...operand.Op){build.VPUNPCKLBW, build.VPUNPCKHBW}

func shuffle(rows [8]vector) (shuffled [8]vector) {
	for i := range shuffled {
		shuffled[i] = avx2.op(unpacks[i%2], rows[i/2+4], rows[i/2])
	}
	return shuffled
}

func (l layout) load(at operand.Mem) vector {
	if l == byLane {
		return avx2.load(at)
	}
	return loadHalves(at, l.tile)
}

func (l layout) store(row vector, at operand.Mem) {
	if l == byLane {
		avx2.move(row, at)
	} else {
		storeHalves(row, at, l.tile)
	}
}

// eachStep runs body for each step of each half of the lanes. A half's state
// starts at initial(offset), and is left in the array at final.
func eachStep(streams []stream, initial func(offset int) vector, final reg.Register, body func(state vector, offset int)) {
	states := []vector{initial(0), initial(avx2.bytes)}
	words := build.GP64()
	build.MOVQ(operand.U32(blockWords), words)
	kernel.Consume("steps", words, lanes, func() {
		for half, state := range states {
			body(state, half*avx2.bytes)
		}
		advance(streams, lanes)
	})
	for half, state := range states {
		avx2.move(state, kernel.At(final, half*avx2.bytes))
	}
	kernel.End()
}

func sumWeights() {
	kernel.Begin("sumWeights", "func(sums *[64]byte, weights *[1024]byte)",
		"gives each lane's sum of parity disparities and weights.")
	v, weights := avx2, kernel.Argument("weights")
	disparities, pairSums := v.table(variable("onesDisparities", 0)), v.table(variable("pairSums", 0))
	zero := func(int) vector { return v.load(v.repeated(0)) }
	eachStep([]stream{{weights, 1}}, zero, kernel.Argument("sums"), func(sum vector, offset int) {
		pair, ones := v.nibbles(v.load(kernel.At(weights, offset)))
		build.VPADDB(v.add(v.op(build.VPSHUFB, ones, disparities), v.op(build.VPSHUFB, pair, pairSums)), sum, sum)
	})
}

func steer() {
	kernel.Begin("steer", "func(balances *[1024]byte, ends, starts *[64]byte, weights *[1024]byte)",
		"runs the choice of variants in each lane, and notes the balance after each parity byte.")
	v, balances, weights, starts := avx2, kernel.Argument("balances"), kernel.Argument("weights"), kernel.Argument("starts")
	disparities := v.table(variable("onesDisparities", 0))
	inTurn := []vector{v.table(variable("greaterWeights", 0)), v.table(variable("lesserWeights", 0))}
	start := func(offset int) vector { return v.load(kernel.At(starts, offset)) }
	eachStep([]stream{{balances, 1}, {weights, 1}}, start, kernel.Argument("ends"), func(balance vector, offset int) {
		pair, ones := v.nibbles(v.load(kernel.At(weights, offset)))
		build.VPADDB(v.op(build.VPSHUFB, ones, disparities), balance, balance)
		v.move(balance, kernel.At(balances, offset))
		for _, table := range inTurn {
			weight := v.op(build.VPSHUFB, pair, table)
			build.VPSIGNB(balance, weight, weight)
			build.VPSUBB(weight, balance, balance)
		}
	})
}
