package main

import (
	"fmt"
	"math/bits"
	"sync"

	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

// shiftAVX2 emits the table-driven shift register, each register in one vector.
func shiftAVX2(parityBytes int) {
	kernel.Begin(fmt.Sprintf("shift%dAVX2", parityBytes),
		"func(registers *[8][4]uint64, data []byte, interleave int, slices *uint64)",
		fmt.Sprintf("is the twin of shift%dPortable.", parityBytes))
	registers, stride, table := kernel.Argument("registers"), kernel.Argument("interleave"), kernel.Argument("slices")
	data, end := kernel.Slice("data")
	ADDQ(data, end)
	stride3, register, words := GP64(), GP64(), GP64()
	LEAQ(Mem{Base: stride, Index: stride, Scale: 2}, stride3)
	columns := [sliceColumns]Mem{
		{Base: data},
		{Base: data, Index: stride, Scale: 1},
		{Base: data, Index: stride, Scale: 2},
		{Base: data, Index: stride3, Scale: 1},
	}
	JMP(LabelRef("test"))

	Label("step")
	MOVQ(registers, register)
	MOVQ(stride, words)
	Label("word")
	sum := shifted(register, parityBytes)
	for i, column := range columns {
		entry := GP64()
		MOVBLZX(kernel.At(register, i), entry.As32())
		XORB(column, entry.As8())
		SHLL(U8(bits.TrailingZeros(uint(parityBytes))), entry.As32())
		VPXOR(Mem{Base: table, Index: entry, Scale: 1, Disp: i * 256 * parityBytes}, sum, sum)
	}
	VMOVDQU(sum, kernel.At(register, 0))
	ADDQ(U8(32), register)
	INCQ(data)
	DECQ(words)
	JNZ(LabelRef("word"))
	ADDQ(stride3, data)

	Label("test")
	CMPQ(data, end)
	JB(LabelRef("step"))
	kernel.End()
}

// shifted loads a register without the bytes that this step feeds back.
func shifted(register reg.Register, parityBytes int) reg.VecVirtual {
	if parityBytes == 16 {
		value := XMM()
		VMOVDQU(kernel.At(register, 0), value)
		VPSRLDQ(U8(sliceColumns), value, value)
		return value
	}
	value, upper := YMM(), YMM()
	VMOVDQU(kernel.At(register, 0), value)
	VPERM2I128(U8(0x81), value, value, upper)
	VPALIGNR(U8(sliceColumns), value, upper, value)
	return value
}

func combineAVX2() {
	combine("combineAVX2", "*[256][32]byte", func(table reg.Register) multiplier {
		nibble := YMM()
		VPBROADCASTD(lowNibbles(), nibble)
		return func(coefficient reg.Register, row Mem) reg.VecVirtual {
			SHLQ(U8(5), coefficient)
			halves := [2]reg.VecVirtual{YMM(), YMM()}
			VMOVDQU(row, halves[0])
			VPSRLW(U8(4), halves[0], halves[1])
			for i, half := range halves {
				images := YMM()
				VBROADCASTI128(Mem{Base: table, Index: coefficient, Scale: 1, Disp: 16 * i}, images)
				VPAND(nibble, half, half)
				VPSHUFB(half, images, half)
			}
			VPXOR(halves[0], halves[1], halves[1])
			return halves[1]
		}
	})
}

var lowNibbles = sync.OnceValue(func() Mem { return ConstData("lowNibbles", U32(0x0F0F0F0F)) })
