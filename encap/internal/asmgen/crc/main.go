// Command crc generates the kernels that fold a message by carry-less multiplication.
//
// A chunk is 16 bytes, byte-reversed so that bit n is the coefficient of x^n.
// Folding multiplies it by a power of x, modulo the polynomial, and adds it to
// the chunk that lies that far ahead. The checksum stays the same. Bytes that
// do not fill a chunk come first, behind zeros, so that nothing is left for scalar code.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

const (
	chunkBytes = 16
	ways       = 4 // independent sums, to hide the multiplier's latency

	// The layout of crc.factors.
	factorsArgument = "factors *[16][2]uint64"
	remainderOffset = 16 * chunkBytes // the polynomial follows
	quotientOffset  = remainderOffset + chunkBytes
)

// bitOrder is the order in which a kernel takes the bits of each byte.
type bitOrder string

const highBitFirst, lowBitFirst bitOrder = "", " It takes each byte's lowest bit first."

// bitReversal is the GFNI matrix that mirrors a byte.
const bitReversal = 0x8040201008040201

func main() {
	reversal := GLOBL("byteReversal", RODATA|NOPTR)
	for i := 0; i < 64; i += chunkBytes {
		DATA(i, U64(0x08090A0B0C0D0E0F))
		DATA(i+8, U64(0x0001020304050607))
	}
	kernel.Generate(
		func() { fold("foldAVX2", 1, reversal, highBitFirst) },
		func() { fold("foldWideAVX2", 2, reversal, highBitFirst) },
		func() { fold("foldAVX512", 4, reversal, highBitFirst) },
		func() { fold("foldReflectedAVX512", 4, reversal, lowBitFirst) },
		reduceChunk,
	)
}

// folder emits code for vectors of a given number of chunks.
type folder struct {
	chunks            int
	data, left, folds reg.Register
	reversal          reg.Register
	mirror            reg.Register // nil unless the lowest bit is first
}

func fold(name string, chunks int, reversal Mem, order bitOrder) {
	kernel.Begin(name, "func(register uint32, data []byte, "+factorsArgument+") uint32", fmt.Sprintf(
		"is the twin of updatePortable for %d bytes or more.%s", ways*chunks*chunkBytes, order))
	f := folder{chunks: chunks, folds: kernel.Argument("factors")}
	f.data, f.left = kernel.Slice("data")
	f.reversal = f.vector()
	f.move(reversal, f.reversal)
	if order == lowBitFirst {
		f.mirror = f.vector()
		VPBROADCASTQ(ConstData("bitReversal", U64(bitReversal)), f.mirror)
	}

	sum := f.foldWays()
	if chunks > 1 {
		f.foldRest("vectors", sum)
		sum = f.foldLanes(sum)
		f = f.narrow()
	}
	f.foldRest("chunks", sum)
	Store(reduce(sum, f.folds), ReturnIndex(0))
	kernel.End()
}

func reduceChunk() {
	kernel.Begin("reduceAVX2", "func(high, low uint64, "+factorsArgument+") uint32", "returns the checksum of a chunk.")
	chunk := XMM()
	VMOVQ(kernel.Argument("low"), chunk)
	VPINSRQ(U8(1), kernel.Argument("high"), chunk, chunk)
	Store(reduce(chunk, kernel.Argument("factors")), ReturnIndex(0))
	RET()
}

// narrow returns a folder of single chunks.
func (f *folder) narrow() folder {
	one := *f
	if one.chunks, one.reversal = 1, f.reversal.(reg.Vec).AsX(); f.mirror != nil {
		one.mirror = f.mirror.(reg.Vec).AsX()
	}
	return one
}

// head takes the register and the bytes that do not fill a chunk, and returns what
// they add to the first whole chunk.
func (f *folder) head() reg.VecVirtual {
	Comment("The register is added to the first four bytes.")
	one := f.narrow()
	register, first, count, shifts := XMM(), one.load(0), GP64(), GP64()
	VMOVD(Load(Param("register"), GP32()), register)
	VPSLLDQ(U8(12), register, register)
	VPXOR(register, first, first)
	MOVQ(f.left, count)
	ANDQ(U8(chunkBytes-1), count)
	ADDQ(count, f.data)
	LEAQ(NewDataAddr(Symbol{Name: "·shifts"}, 0), shifts)
	SUBQ(count, shifts)
	VPSHUFB(kernel.At(shifts, 2*chunkBytes), first, first)
	VPSHUFB(kernel.At(shifts, chunkBytes), register, register)
	one.multiplyAdd(first, one.factors(1), register)
	SUBQ(count, f.left)

	whole := f.vector()
	f.xor(whole, whole) // tells avo that the upper lanes hold nothing older
	VMOVDQA(first, whole.AsX())
	return whole
}

// foldWays takes the data as long as it fills all the sums, then joins them.
func (f *folder) foldWays() reg.VecVirtual {
	initial := f.head()
	var sums [ways]reg.VecVirtual
	for i := range sums {
		sums[i] = f.load(i)
	}
	f.xor(initial, sums[0])
	stepBytes := ways * f.chunks * chunkBytes
	ADDQ(U32(stepBytes), f.data)
	SUBQ(U32(stepBytes), f.left)

	factors := f.factors(ways)
	kernel.Consume("ways", f.left, stepBytes, func() {
		for i, sum := range sums {
			f.multiplyAdd(sum, factors, f.load(i))
		}
		ADDQ(U32(stepBytes), f.data)
	})
	return f.join(sums)
}

// join folds consecutive vectors into one.
func (f *folder) join(sums [ways]reg.VecVirtual) reg.VecVirtual {
	two := f.factors(2)
	f.multiplyAdd(sums[0], two, sums[2])
	f.multiplyAdd(sums[1], two, sums[3])
	f.multiplyAdd(sums[0], f.factors(1), sums[1])
	return sums[0]
}

func (f *folder) foldRest(label string, sum reg.VecVirtual) {
	factors := f.factors(1)
	kernel.Consume(label, f.left, f.chunks*chunkBytes, func() {
		f.multiplyAdd(sum, factors, f.load(0))
		ADDQ(U32(f.chunks*chunkBytes), f.data)
	})
}

// foldLanes folds the chunks of a vector into one.
func (f *folder) foldLanes(sum reg.VecVirtual) reg.VecVirtual {
	one := folder{chunks: 1, folds: f.folds}
	if f.chunks == 2 {
		first, second := XMM(), XMM()
		VEXTRACTI128(U8(0), sum, first)
		VEXTRACTI128(U8(1), sum, second)
		one.multiplyAdd(first, one.factors(1), second)
		return first
	}
	var lanes [ways]reg.VecVirtual
	for i := range lanes {
		lanes[i] = XMM()
		VEXTRACTI32X4(U8(i), sum, lanes[i])
	}
	return one.join(lanes)
}

// reduce is Barrett's reduction. It keeps the dividend's 96 bits at the top of a
// register, so that the quotient falls in a half of its own.
func reduce(chunk reg.VecVirtual, factors reg.Register) reg.Register {
	dividend, quotient, result := XMM(), XMM(), GP32()
	VPCLMULQDQ(U8(0x01), kernel.At(factors, remainderOffset), chunk, dividend)
	VPSLLDQ(U8(8), chunk, chunk)
	VPXOR(chunk, dividend, dividend)
	VPCLMULQDQ(U8(0x01), kernel.At(factors, quotientOffset), dividend, quotient)
	VPXOR(dividend, quotient, quotient)
	VPCLMULQDQ(U8(0x11), kernel.At(factors, remainderOffset), quotient, quotient)
	VPXOR(quotient, dividend, dividend)
	VPEXTRD(U8(1), dividend, result)
	return result
}

// multiplyAdd sets sum to sum*factors + addend.
func (f *folder) multiplyAdd(sum, factors, addend reg.VecVirtual) {
	high := f.vector()
	VPCLMULQDQ(U8(0x11), factors, sum, high)
	VPCLMULQDQ(U8(0x00), factors, sum, sum)
	if f.chunks == 4 {
		VPTERNLOGQ(U8(0x96), high, addend, sum)
		return
	}
	VPXOR(addend, high, high)
	VPXOR(high, sum, sum)
}

// factors loads the multipliers that fold over a number of vectors.
func (f *folder) factors(vectors int) reg.VecVirtual {
	v, at := f.vector(), kernel.At(f.folds, (vectors*f.chunks-1)*chunkBytes)
	switch f.chunks {
	case 4:
		VBROADCASTI32X4(at, v)
	case 2:
		VBROADCASTI128(at, v)
	default:
		VMOVDQU(at, v)
	}
	return v
}

func (f *folder) load(index int) reg.VecVirtual {
	v := f.vector()
	f.move(kernel.At(f.data, index*f.chunks*chunkBytes), v)
	VPSHUFB(f.reversal, v, v)
	if f.mirror != nil {
		VGF2P8AFFINEQB(U8(0), f.mirror, v, v)
	}
	return v
}

func (f *folder) vector() reg.VecVirtual {
	return map[int]func() reg.VecVirtual{1: XMM, 2: YMM, 4: ZMM}[f.chunks]()
}

func (f *folder) move(from Mem, to reg.Register) {
	if f.chunks == 4 {
		VMOVDQU64(from, to)
	} else {
		VMOVDQU(from, to)
	}
}

func (f *folder) xor(from, to reg.Register) {
	if f.chunks == 4 {
		VPXORQ(from, to, to)
	} else {
		VPXOR(from, to, to)
	}
}
