// Command xorsum generates the kernel of package xorsum.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

const vectorBytes, stepBytes = 32, 64

func main() { kernel.Generate(four) }

func four() {
	kernel.Begin("fourAVX2", "func(dst []byte, a, b, c, d *byte)", "is the twin of fourPortable for 64 bytes or more.")
	dst, last := kernel.Slice("dst")
	rows := []reg.Register{kernel.Argument("a"), kernel.Argument("b"), kernel.Argument("c"), kernel.Argument("d")}
	step := func(offset reg.Register) {
		for i := 0; i < stepBytes; i += vectorBytes {
			at := func(base reg.Register) operand.Mem { return operand.Mem{Base: base, Index: offset, Scale: 1, Disp: i} }
			sum := build.YMM()
			build.VMOVDQU(at(rows[0]), sum)
			for _, row := range rows[1:] {
				build.VPXOR(at(row), sum, sum)
			}
			build.VMOVDQU(sum, at(dst))
		}
	}
	offset := build.GP64()
	build.XORQ(offset, offset)
	build.SUBQ(operand.U8(stepBytes), last)
	build.Label("step")
	step(offset)
	build.ADDQ(operand.U8(stepBytes), offset)
	build.CMPQ(offset, last)
	build.JLT(operand.LabelRef("step"))
	build.Comment("The last step overlaps the one before it.")
	step(last)
	kernel.End()
}
