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
	kernel.Consume("steps", wholeBlock(), lanes, func() {
		for half, state := range states {
			body(state, half*avx2.bytes)
		}
		for _, s := range streams {
			build.ADDQ(operand.U32(lanes*s.bytesPerWord), s.base)
		}
	})
	for half, state := range states {
		avx2.move(state, kernel.At(final, half*avx2.bytes))
	}
	kernel.End()
}

func unpackWeights() {
	kernel.Begin("unpackWeights", "func(moves *[3][1024]byte, sums *[64]byte, weights *[1024]byte)",
		"gives each word's parity disparity, greater weight and lesser weight, and each lane's sum of them all.")
	v, moves, weights := avx2, kernel.Argument("moves"), kernel.Argument("weights")
	zero := func(int) vector { return v.load(v.each(0)) }
	eachStep([]stream{{moves, 1}, {weights, 1}}, zero, kernel.Argument("sums"), func(sum vector, offset int) {
		pair, ones := v.nibbles(v.load(kernel.At(weights, offset)))
		var move [3]vector
		for i, index := range []vector{ones, pair, pair} {
			move[i] = v.lookup(variable("unpackedMoves", 16*i), index)
			v.move(move[i], kernel.At(moves, i*blockWords+offset))
		}
		build.VPADDB(v.add(v.add(move[0], move[1]), move[2]), sum, sum)
	})
}

func steer() {
	kernel.Begin("steer", "func(balances *[1024]byte, ends, starts *[64]byte, moves *[3][1024]byte)",
		"runs the choice of variants in each lane, and notes the balance after each parity byte.")
	v, balances, moves, starts := avx2, kernel.Argument("balances"), kernel.Argument("moves"), kernel.Argument("starts")
	start := func(offset int) vector { return v.load(kernel.At(starts, offset)) }
	eachStep([]stream{{balances, 1}, {moves, 1}}, start, kernel.Argument("ends"), func(balance vector, offset int) {
		build.VPADDB(kernel.At(moves, offset), balance, balance)
		v.move(balance, kernel.At(balances, offset))
		for plane := 1; plane <= 2; plane++ {
			weight := v.load(kernel.At(moves, plane*blockWords+offset))
			build.VPSIGNB(balance, weight, weight)
			build.VPSUBB(weight, balance, balance)
		}
	})
}
