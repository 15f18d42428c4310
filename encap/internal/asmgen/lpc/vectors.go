package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

type vector = reg.VecVirtual

// An isa emits operations on vectors of bytes for AVX2 or for AVX-512. Each
// operation leaves its operands alone and returns a new register.
type isa struct {
	name  string
	bytes int // in a vector
	reach int // bytes within which one instruction can permute
}

var (
	avx2   = isa{"AVX2", 32, 16}
	avx512 = isa{"AVX512", 64, 64}
)

func (v isa) new() vector {
	if v == avx512 {
		return build.ZMM()
	}
	return build.YMM()
}

// op emits an instruction that takes its destination last.
func (v isa) op(instruction func(...operand.Op), sources ...operand.Op) vector {
	result := v.new()
	instruction(append(sources, result)...)
	return result
}

// either picks the AVX2 instruction or the AVX-512 one.
func (v isa) either(narrow func(a, b, c operand.Op), wide func(...operand.Op)) func(...operand.Op) {
	if v == avx512 {
		return wide
	}
	return func(ops ...operand.Op) { narrow(ops[0], ops[1], ops[2]) }
}

func (v isa) move(from, to operand.Op) {
	if v == avx512 {
		build.VMOVDQU64(from, to)
	} else {
		build.VMOVDQU(from, to)
	}
}

func (v isa) load(from operand.Mem) vector {
	result := v.new()
	v.move(from, result)
	return result
}

func (v isa) xor(a vector, b operand.Op) vector {
	return v.op(v.either(build.VPXOR, build.VPXORQ), b, a)
}

func (v isa) and(a vector, b operand.Op) vector {
	return v.op(v.either(build.VPAND, build.VPANDQ), b, a)
}

func (v isa) add(a vector, b operand.Op) vector { return v.op(build.VPADDB, b, a) }
func (v isa) sub(a vector, b operand.Op) vector { return v.op(build.VPSUBB, b, a) }

// shiftRight shifts 16-bit words, so bits cross into the lower byte of each.
func (v isa) shiftRight(a vector, bits uint8) vector { return v.op(build.VPSRLW, operand.U8(bits), a) }

// ternary applies a truth table to the bits of a, b and c, in AVX-512.
func ternary(truth uint8, a, b, c operand.Op) vector {
	result := avx512.op(build.VMOVDQA64, a)
	build.VPTERNLOGQ(operand.U8(truth), c, b, result)
	return result
}

// The columns of a truth table.
const truthA, truthB, truthC = 0xF0, 0xCC, 0xAA

func (v isa) xor3(a, b vector, c operand.Op) vector {
	if v == avx512 {
		return ternary(truthA^truthB^truthC, a, b, c)
	}
	return v.xor(v.xor(a, b), c)
}

// xorAnd is a ^ b&c.
func (v isa) xorAnd(a, b, c vector) vector {
	if v == avx512 {
		return ternary(truthA^truthB&truthC, a, b, c)
	}
	return v.xor(a, v.and(b, c))
}

// orInto adds the bits of a and b to sum.
func (v isa) orInto(sum, a, b vector) {
	if v == avx512 {
		build.VPTERNLOGQ(operand.U8(truthA|truthB|truthC), a, b, sum)
		return
	}
	build.VPOR(a, sum, sum)
	build.VPOR(b, sum, sum)
}

// notNegative gives all ones for each byte whose top bit is clear, and else zero.
func (v isa) notNegative(a vector) vector {
	if v == avx512 {
		return v.op(build.VGF2P8AFFINEQB, operand.U8(0xFF), v.each(0x80), a)
	}
	result := v.new()
	build.VPCMPGTB(v.each(0xFF), a, result)
	return result
}

// blend takes each byte from yes where that of the constant selector is negative, else from no.
func (v isa) blend(selector operand.Mem, yes, no vector) vector {
	if v == avx512 {
		negative := resident("mask "+selector.Asm(), build.K(), func(k reg.Register) { build.VPMOVB2M(v.load(selector), k) })
		return v.op(build.VPBLENDMB, yes, no, negative)
	}
	result := v.new()
	build.VPBLENDVB(v.load(selector), yes, no, result)
	return result
}

// lookup applies a nibbleTable of the Go package. In AVX-512 the high nibble of an index does not count.
func (v isa) lookup(table operand.Mem, index vector) vector {
	if v == avx512 {
		return v.op(build.VPERMB, v.table(table), index)
	}
	return v.op(build.VPSHUFB, index, v.table(table))
}

// nibbles returns indexes for lookup.
func (v isa) nibbles(a vector) (low, high vector) {
	if v == avx512 {
		return a, v.shiftRight(a, 4)
	}
	return v.and(a, v.each(0x0F)), v.and(v.shiftRight(a, 4), v.each(0x0F))
}

// ones counts the ones of each byte.
func (v isa) ones(a vector) vector {
	if v == avx512 {
		return v.op(build.VPOPCNTB, a)
	}
	low, high := v.nibbles(a)
	return v.add(v.lookup(variable("nibbleOnes", 0), low), v.lookup(variable("nibbleOnes", 0), high))
}

// linear returns a function that applies the index-th of an array of linearMaps
// of the Go package to a.
func (v isa) linear(a vector) func(name string, index int) vector {
	const highOffset, matrixOffset, mapBytes = 16, 32, 40
	if v == avx512 {
		return func(name string, index int) vector {
			matrix := loadedBy(build.VPBROADCASTQ, variable(name, index*mapBytes+matrixOffset))
			return v.op(build.VGF2P8AFFINEQB, operand.U8(0), matrix, a)
		}
	}
	low, high := v.nibbles(a)
	return func(name string, index int) vector {
		table := variable(name, index*mapBytes)
		return v.xor(v.lookup(table, low), v.lookup(table.Offset(highOffset), high))
	}
}

// loadHalves loads an AVX2 vector from two places.
func loadHalves(low operand.Mem, distance int) vector {
	result := build.YMM()
	build.VBROADCASTI128(low, result)
	build.VINSERTI128(operand.U8(1), low.Offset(distance), result, result)
	return result
}

func storeHalves(a vector, low operand.Mem, distance int) {
	build.VMOVDQU(a.AsX(), low)
	build.VEXTRACTI128(operand.U8(1), a, low.Offset(distance))
}

// permute makes byte i of the result byte from(i) of a, within v.reach.
func (v isa) permute(a vector, name string, from func(i int) int) vector {
	if v == avx512 {
		return v.op(build.VPERMB, a, v.operand(v.constant(name, from)))
	}
	return v.op(build.VPSHUFB, v.constant(name, from), a)
}

// permuteTwo is the AVX-512 permutation of the 128 bytes of a and b.
func permuteTwo(a, b vector, name string, from func(i int) int) vector {
	result := avx512.op(build.VMOVDQA64, avx512.operand(avx512.constant(name, from)))
	build.VPERMI2B(b, a, result)
	return result
}

// swapMiddle exchanges the two middle quarters of an AVX2 vector.
func swapMiddle(a vector) vector { return avx2.op(build.VPERMQ, operand.U8(0b11_01_10_00), a) }

// splitPairs separates the even bytes of two vectors from the odd ones.
func (v isa) splitPairs(a, b vector) [2]vector {
	if v == avx512 {
		return [2]vector{
			permuteTwo(a, b, "even", func(i int) int { return 2 * i }),
			permuteTwo(a, b, "odd", func(i int) int { return 2*i + 1 }),
		}
	}
	evenFirst := func(i int) int { return i%8*2 + i/8 }
	a, b = v.permute(a, "evenFirst", evenFirst), v.permute(b, "evenFirst", evenFirst)
	return [2]vector{swapMiddle(v.op(build.VPUNPCKLQDQ, b, a)), swapMiddle(v.op(build.VPUNPCKHQDQ, b, a))}
}

// joinPairs undoes splitPairs.
func (v isa) joinPairs(even, odd vector) [2]vector {
	if v == avx512 {
		return [2]vector{
			permuteTwo(even, odd, "joinLow", func(i int) int { return i%2*64 + i/2 }),
			permuteTwo(even, odd, "joinHigh", func(i int) int { return i%2*64 + i/2 + 32 }),
		}
	}
	even, odd = swapMiddle(even), swapMiddle(odd)
	return [2]vector{v.op(build.VPUNPCKLBW, odd, even), v.op(build.VPUNPCKHBW, odd, even)}
}

// weave takes byte i from parts[(turn-i) mod 3].
//
// As v.reach is 1 mod 3, the first bytes of the words in three consecutive
// vectors never share a position, nor do the second or the third. So blends
// gather each kind into one vector, and one permutation puts it in order.
func (v isa) weave(parts [3]vector, turn int) vector {
	result := parts[0]
	for part := 1; part < 3; part++ {
		residue := (turn - part + 3) % 3
		selector := v.constant(fmt.Sprintf("third%d", residue), func(i int) int {
			if i%3 == residue {
				return 0xFF
			}
			return 0
		})
		result = v.blend(selector, parts[part], result)
	}
	return result
}

// loadTriples loads v.bytes coded words, as their first, second and third bytes.
func (v isa) loadTriples(base reg.Register) (planes [3]vector) {
	var parts [3]vector
	for i := range parts {
		if at := kernel.At(base, i*v.reach); v == avx512 {
			parts[i] = v.load(at)
		} else {
			parts[i] = loadHalves(at, 3*v.reach)
		}
	}
	for j := range planes {
		planes[j] = v.permute(v.weave(parts, j), fmt.Sprintf("gather%d", j), func(i int) int { return (3*i + j) % v.reach })
	}
	return planes
}

// storeTriples undoes loadTriples.
func (v isa) storeTriples(planes [3]vector, base reg.Register) {
	inverseOf3 := (2*v.reach + 1) / 3
	var spread [3]vector
	for j, plane := range planes {
		// weave counts its parts downwards.
		spread[(3-j)%3] = v.permute(plane, fmt.Sprintf("scatter%d", j), func(i int) int {
			return (i - j + v.reach) * inverseOf3 % v.reach
		})
	}
	for i := range 3 {
		if part, at := v.weave(spread, (3-i)%3), kernel.At(base, i*v.reach); v == avx512 {
			v.move(part, at)
		} else {
			storeHalves(part, at, 3*v.reach)
		}
	}
}
