// Command conv generates the kernels of the Viterbi decoder.
package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

// These agree with package conv.
const (
	lanes     = 4
	states    = 64
	stepBytes = 8 * lanes
)

func main() { kernel.Generate(advanceAVX512, advanceAVX2, trace, signs) }

// trace lets the carry flag take each decision into its path.
func trace() {
	kernel.Begin("traceAMD64", "func(paths *[4]uint64, steps [][4]uint64)", "is the twin of tracePortable.")
	stored := kernel.Argument("paths")
	step, count := kernel.Slice("steps")
	length := GP64()
	IMUL3Q(U32(stepBytes), count, length)
	ADDQ(length, step)
	var paths [lanes]reg.Register
	for lane := range paths {
		paths[lane] = GP64()
		MOVQ(kernel.At(stored, 8*lane), paths[lane])
	}
	kernel.Consume("step", count, 1, func() {
		SUBQ(U8(stepBytes), step)
		for lane, path := range paths {
			decided := GP64()
			MOVQ(kernel.At(step, 8*lane), decided)
			BTQ(path, decided)
			ADCQ(path, path)
		}
	})
	for lane, path := range paths {
		MOVQ(path, kernel.At(stored, 8*lane))
	}
	RET()
}

func signs() {
	kernel.Begin("signsAVX2", "func(symbols *[128]byte) (even, odd uint64)", "is the twin of signsPortable.")
	symbols, order := kernel.Argument("symbols"), unzipOrder()
	var halves [2][2]reg.GPVirtual
	for half := range halves {
		low, high := YMM(), YMM()
		VMOVDQU(kernel.At(symbols, 64*half), low)
		VMOVDQU(kernel.At(symbols, 64*half+32), high)
		for rail, bytes := range unzip(low, high, order) {
			halves[half][rail] = GP64()
			VPMOVMSKB(bytes, halves[half][rail].As32())
		}
	}
	for rail, name := range []string{"even", "odd"} {
		SHLQ(U8(32), halves[1][rail])
		ORQ(halves[0][rail], halves[1][rail])
		Store(halves[1][rail], Return(name))
	}
	kernel.End()
}

// unzipOrder loads the shuffle that puts eight even bytes before eight odd ones.
func unzipOrder() reg.VecVirtual {
	order, low, high := YMM(), GP64(), GP64()
	MOVQ(U64(0x0E0C0A0806040200), low)
	MOVQ(U64(0x0F0D0B0907050301), high)
	VMOVQ(low, order.AsX())
	VPINSRQ(U8(1), high, order.AsX(), order.AsX())
	VINSERTI128(U8(1), order.AsX(), order, order)
	return order
}

// unzip returns the even and the odd bytes of two vectors, which it overwrites.
func unzip(low, high, order reg.VecVirtual) [2]reg.VecVirtual {
	even, odd := unzipHalves(low, high, order)
	VPERMQ(U8(0xD8), even, even)
	VPERMQ(U8(0xD8), odd, odd)
	return [2]reg.VecVirtual{even, odd}
}

// unzipHalves is unzip within each 128 bits.
func unzipHalves(low, high, order reg.VecVirtual) (even, odd reg.VecVirtual) {
	VPSHUFB(order, low, low)
	VPSHUFB(order, high, high)
	even, odd = YMM(), YMM()
	VPUNPCKLQDQ(high, low, even)
	VPUNPCKHQDQ(high, low, odd)
	return even, odd
}
