// Command lpc generates the kernels of package lpc. That package explains the
// method, and holds the tables that the kernels read by name.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

const (
	lanes      = 64
	laneWords  = 16
	blockWords = lanes * laneWords
)

// The vectors that analyse notes for emit, for each vector of words.
const (
	codedNotes     = 0 // two
	disparityNotes = 2 // two
	parityNote     = 4
	notesPerWord   = 5
)

func main() {
	kernel.Generate(
		avx2.decode, avx2.analyse, avx2.emit,
		avx512.decode, avx512.analyse, avx512.emit,
		transposeToLanes, transposeFromLanes, sumWeights, steer,
	)
}

// A stream is a pointer that moves on by some bytes for each word.
type stream struct {
	base         reg.Register
	bytesPerWord int
}

// eachVector runs body once for each whole vector of words.
func (v isa) eachVector(words reg.Register, streams []stream, body func()) {
	v.withResidents(func() {
		kernel.Consume("words", words, v.bytes, func() {
			body()
			advance(streams, v.bytes)
		})
	})
}

func advance(streams []stream, words int) {
	for _, s := range streams {
		build.ADDQ(operand.U32(words*s.bytesPerWord), s.base)
	}
}

func (v isa) decode() {
	kernel.Begin("decode"+v.name, "func(plain, coded, mask *byte, words int) (faulty bool)",
		"decodes as many whole vectors of words as there are.")
	plain, coded, mask := kernel.Argument("plain"), kernel.Argument("coded"), kernel.Argument("mask")
	faults := v.load(v.repeated(0))
	v.eachVector(kernel.Argument("words"), []stream{{plain, 2}, {coded, 3}, {mask, 2}}, func() {
		planes := v.loadTriples(coded)
		syndrome := v.xor3(v.xor(planes[2], v.each(0xF0)), v.linear(planes[0])("sumMaps", 0), v.linear(planes[1])("sumMaps", 1))
		columns, rows := v.nibbles(syndrome)
		column := v.lookup(variable("columnMasks", 0), columns)
		v.orInto(faults, v.lookup(variable("checkFaults", 0), rows), v.lookup(variable("checkFaults", 0), columns))
		for i, check := range []vector{rows, columns} {
			repaired := v.xorAnd(planes[i], column, v.lookup(variable("rowMasks", 16*i), rows))
			planes[i] = v.xor(v.differentiate(repaired), v.lookup(variable("firstBits", 0), check))
		}
		for i, half := range v.joinPairs(planes[0], planes[1]) {
			v.move(v.xor(half, kernel.At(mask, i*v.bytes)), kernel.At(plain, i*v.bytes))
		}
	})
	if v == avx512 {
		nonzero := build.K()
		build.VPTESTMB(faults, faults, nonzero)
		build.KORTESTQ(nonzero, nonzero)
	} else {
		build.VPTEST(faults, faults)
	}
	faulty := build.GP8()
	build.SETNE(faulty)
	build.Store(faulty, build.Return("faulty"))
	kernel.End()
}

func (v isa) differentiate(coded vector) vector {
	if v == avx512 {
		return v.linear(coded)("differentiateMap", 0)
	}
	return v.and(v.xor(coded, v.shiftRight(coded, 1)), v.each(0x7F))
}

func (v isa) analyse() {
	kernel.Begin("analyse"+v.name, "func(notes, weights, plain, mask *byte, words int)",
		"codes whole vectors of words, and packs the weights of each into a byte.")
	notes, weights := kernel.Argument("notes"), kernel.Argument("weights")
	plain, mask := kernel.Argument("plain"), kernel.Argument("mask")
	v.eachVector(kernel.Argument("words"), []stream{{notes, notesPerWord}, {weights, 1}, {plain, 2}, {mask, 2}}, func() {
		scrambled := func(offset int) vector { return v.xor(v.load(kernel.At(plain, offset)), kernel.At(mask, offset)) }
		var shares, weight [2]vector
		for i, data := range v.splitPairs(scrambled(0), scrambled(v.bytes)) {
			apply := v.linear(data)
			shares[i] = apply("parityMaps", i)
			coded := apply("integrateMap", 0)
			disparity := v.lookup(variable("onesDisparities", 0), v.ones(coded))
			v.move(coded, kernel.At(notes, (codedNotes+i)*v.bytes))
			v.move(disparity, kernel.At(notes, (disparityNotes+i)*v.bytes))
			weight[i] = v.op(build.VPABSB, disparity)
		}
		parity := v.xor3(shares[0], shares[1], v.each(0xF0))
		v.move(parity, kernel.At(notes, parityNote*v.bytes))
		greater, lesser := v.op(build.VPMAXUB, weight[0], weight[1]), v.op(build.VPMINUB, weight[0], weight[1])
		pair := v.add(v.lookup(variable("firstPairs", 0), greater), v.shiftRight(lesser, 1))
		v.move(v.add(pair, v.op(build.VPSLLW, operand.U8(4), v.ones(parity))), kernel.At(weights, 0))
	})
	kernel.End()
}

// emit sets each byte against the balance that it meets. The lesser byte meets the
// opposite sign if the greater one has carried the balance across zero.
func (v isa) emit() {
	kernel.Begin("emit"+v.name, "func(coded, notes, balances *byte, words int)",
		"writes the variant of each word that its balance, parity included, calls for.")
	coded, notes, balances := kernel.Argument("coded"), kernel.Argument("notes"), kernel.Argument("balances")
	v.eachVector(kernel.Argument("words"), []stream{{coded, 3}, {notes, notesPerWord}, {balances, 1}}, func() {
		var disparity, weight [2]vector
		for i := range disparity {
			disparity[i] = v.load(kernel.At(notes, (disparityNotes+i)*v.bytes))
			weight[i] = v.op(build.VPABSB, disparity[i])
		}
		// Only the signs of these count.
		balance := v.load(kernel.At(balances, 0))
		crosses := v.sub(v.op(build.VPABSB, balance), v.op(build.VPMAXUB, weight[0], weight[1]))
		flipsFirst := v.and(crosses, v.sub(weight[0], weight[1]))
		var words [3]vector
		for i, flips := range []vector{flipsFirst, v.xor(flipsFirst, crosses)} {
			invert := v.notNegative(v.xor3(disparity[i], balance, flips))
			words[i] = v.xor(invert, kernel.At(notes, (codedNotes+i)*v.bytes))
		}
		words[2] = v.load(kernel.At(notes, parityNote*v.bytes))
		v.storeTriples(words, coded)
	})
	kernel.End()
}
