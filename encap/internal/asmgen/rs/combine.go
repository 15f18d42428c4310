package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

// multiplier emits the product of a row and a coefficient, which it may overwrite.
type multiplier func(coefficient reg.Register, row operand.Mem) reg.VecVirtual

// combine emits a linear combination of rows.
func combine(name, tableType string, prepare func(table reg.Register) multiplier) {
	kernel.Begin(name, "func(dst *[32]byte, coefficients []byte, rows *[32]byte, table "+tableType+")",
		"is the twin of combinePortable.")
	coefficients, count := kernel.Slice("coefficients")
	rows, multiply := kernel.Argument("rows"), prepare(kernel.Argument("table"))
	sums := [2]reg.VecVirtual{build.YMM(), build.YMM()}
	for _, sum := range sums {
		build.VPXOR(sum, sum, sum)
	}
	add := func(label string, step int) {
		kernel.Consume(label, count, step, func() {
			for i := range step {
				coefficient, sum := build.GP64(), sums[i%len(sums)]
				build.MOVBQZX(kernel.At(coefficients, i), coefficient)
				build.VPXOR(multiply(coefficient, kernel.At(rows, i*rowBytes)), sum, sum)
			}
			build.ADDQ(operand.U32(step), coefficients)
			build.ADDQ(operand.U32(step*rowBytes), rows)
		})
	}
	add("fours", 4)
	add("ones", 1)
	build.VPXOR(sums[1], sums[0], sums[0])
	build.VMOVDQU(sums[0], kernel.At(kernel.Argument("dst"), 0))
	kernel.End()
}
