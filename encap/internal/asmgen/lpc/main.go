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

// The offsets of the planes that pass from analyse to emit, one byte a word each.
const (
	codedPlanes     = 0 * blockWords // two
	disparityPlanes = 2 * blockWords // two
	parityPlane     = 4 * blockWords
)

func main() {
	kernel.Generate(
		avx2.decode, avx2.analyse, avx2.emit,
		avx512.decode, avx512.analyse, avx512.emit,
		transposeToLanes, transposeFromLanes, unpackWeights, steer,
	)
}

// A stream is a pointer that moves on by some bytes for each word.
type stream struct {
	base         reg.Register
	bytesPerWord int
}

// eachVector runs body once for each whole vector of words.
func (v isa) eachVector(words reg.Register, streams []stream, body func()) {
	kernel.Consume("words", words, v.bytes, func() {
		body()
		for _, s := range streams {
			build.ADDQ(operand.U32(v.bytes*s.bytesPerWord), s.base)
		}
	})
}

func wholeBlock() reg.Register {
	words := build.GP64()
	build.MOVQ(operand.U32(blockWords), words)
	return words
}

func (v isa) decode() {
	kernel.Begin("decode"+v.name, "func(plain, coded, mask *byte, words int) (faulty bool)",
		"decodes as many whole vectors of words as there are.")
	plain, coded, mask := kernel.Argument("plain"), kernel.Argument("coded"), kernel.Argument("mask")
	faults := v.load(v.each(0))
	v.eachVector(kernel.Argument("words"), []stream{{plain, 2}, {coded, 3}, {mask, 2}}, func() {
		planes := v.loadTriples(coded)
		syndrome := v.xor(planes[2], v.each(0xF0))
		for i := range 2 {
			syndrome = v.xor(syndrome, v.linear(planes[i])("sumMaps", i))
		}
		columns, rows := v.nibbles(syndrome)
		column := v.lookup(variable("columnMasks", 0), columns)
		for i, check := range []vector{rows, columns} {
			v.either(build.VPOR, build.VPORQ)(v.lookup(variable("checkFaults", 0), check), faults, faults)
			repaired := v.xor(planes[i], v.and(column, v.lookup(variable("rowMasks", 16*i), rows)))
			lastBits := v.and(v.xor(repaired, v.shiftRight(repaired, 1)), v.each(0x7F))
			planes[i] = v.xor(lastBits, v.lookup(variable("firstBits", 0), check))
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

func (v isa) analyse() {
	kernel.Begin("analyse"+v.name, "func(planes *[5][1024]byte, weights *[1024]byte, plain, mask *[2048]byte)",
		"codes a block of words, and packs the weights of each into a byte.")
	planes, weights := kernel.Argument("planes"), kernel.Argument("weights")
	plain, mask := kernel.Argument("plain"), kernel.Argument("mask")
	v.eachVector(wholeBlock(), []stream{{planes, 1}, {weights, 1}, {plain, 2}, {mask, 2}}, func() {
		scrambled := func(offset int) vector { return v.xor(v.load(kernel.At(plain, offset)), kernel.At(mask, offset)) }
		parity := v.load(v.each(0xF0))
		var weight [2]vector
		for i, data := range v.splitPairs(scrambled(0), scrambled(v.bytes)) {
			apply := v.linear(data)
			parity = v.xor(parity, apply("parityMaps", i))
			coded := apply("integrateMap", 0)
			disparity := v.sumOfNibbles("nibbleDisparities", coded)
			v.move(coded, kernel.At(planes, codedPlanes+i*blockWords))
			v.move(disparity, kernel.At(planes, disparityPlanes+i*blockWords))
			weight[i] = v.op(build.VPABSB, disparity)
		}
		v.move(parity, kernel.At(planes, parityPlane))
		greater, lesser := v.op(build.VPMAXUB, weight[0], weight[1]), v.op(build.VPMINUB, weight[0], weight[1])
		pair := v.add(v.lookup(variable("firstPairs", 0), greater), v.shiftRight(lesser, 1))
		v.move(v.add(pair, v.sumOfNibbles("packedOnes", parity)), kernel.At(weights, 0))
	})
	kernel.End()
}

func (v isa) emit() {
	kernel.Begin("emit"+v.name, "func(coded *[3072]byte, planes *[5][1024]byte, balances *[1024]byte)",
		"writes the variant of each word that its balance, parity included, calls for.")
	coded, planes, balances := kernel.Argument("coded"), kernel.Argument("planes"), kernel.Argument("balances")
	v.eachVector(wholeBlock(), []stream{{coded, 3}, {planes, 1}, {balances, 1}}, func() {
		var disparity, weight [2]vector
		for i := range disparity {
			disparity[i] = v.load(kernel.At(planes, disparityPlanes+i*blockWords))
			weight[i] = v.op(build.VPABSB, disparity[i])
		}
		greater, swap := v.op(build.VPMAXUB, weight[0], weight[1]), v.sub(weight[0], weight[1])
		first := v.load(kernel.At(balances, 0))
		second := v.ifNegative(first, v.add(first, greater), v.sub(first, greater))
		var words [3]vector
		for i, balance := range []vector{v.ifNegative(swap, second, first), v.ifNegative(swap, first, second)} {
			data := v.load(kernel.At(planes, codedPlanes+i*blockWords))
			words[i] = v.ifNegative(v.xor(balance, disparity[i]), data, v.xor(data, v.each(0xFF)))
		}
		words[2] = v.load(kernel.At(planes, parityPlane))
		v.storeTriples(words, coded)
	})
	kernel.End()
}
