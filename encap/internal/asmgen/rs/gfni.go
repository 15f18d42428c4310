package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:staticcheck // reads as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:staticcheck // reads as assembly
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

// xor3 is the VPTERNLOG truth table of a ^ b ^ c.
const xor3 = U8(0x96)

// columnSums adds up what data columns contribute to the parity. A column is one
// byte of each code word, in a quadword. Broadcast and multiplied by eight bit
// matrices, it gives eight parity columns at once.
type columnSums struct {
	sums         []reg.VecVirtual
	matrices     reg.Register // of the next column
	data, stride reg.Register // the next column, and the distance to the one after it
}

// columnsGFNI emits Horner's rule with stepColumns columns a step: the parity so
// far is added to the step's first columns. That keeps the matrices small, and
// leaves the step's other columns free of any dependency.
func columnsGFNI(parityBytes int) {
	kernel.Begin(fmt.Sprintf("parity%dGFNI", parityBytes),
		"func(dst, block *byte, columns, interleave int, matrices *uint64, packing *[64]byte)",
		"writes to dst the parity of some columns of block. It reads 8 bytes at each column.")
	c := columnSums{matrices: GP64(), data: kernel.Argument("block"), stride: kernel.Argument("interleave")}
	columns, table := kernel.Argument("columns"), kernel.Argument("matrices")
	for range parityBytes / 8 {
		c.sums = append(c.sums, ZMM())
	}
	c.clear()
	c.head(columns, table)
	carried := AllocLocal(8 * parityBytes)
	kernel.Consume("step", columns, stepColumns, func() { c.step(table, carried) })
	c.store(kernel.Argument("dst"), kernel.Argument("packing"))
	kernel.End()
}

func (c *columnSums) columnBytes() int { return 64 * len(c.sums) }

func (c *columnSums) clear() {
	for _, sum := range c.sums {
		VPXORQ(sum, sum, sum)
	}
}

// head adds the leading columns that do not fill a step.
func (c *columnSums) head(columns, table reg.Register) {
	Comment("A short first step uses the last matrices.")
	count := GP64()
	MOVQ(columns, count)
	ANDQ(U8(stepColumns-1), count)
	IMUL3Q(I32(-c.columnBytes()), count, c.matrices)
	LEAQ(Mem{Base: table, Index: c.matrices, Scale: 1, Disp: stepColumns * c.columnBytes()}, c.matrices)
	kernel.Consume("head_pairs", count, 2, func() { c.addPair(c.next(), c.next()) })
	kernel.Consume("head_last", count, 1, func() {
		column := c.next()
		for i, sum := range c.sums {
			VPXORQ(c.product(column, i), sum, sum)
		}
	})
}

func (c *columnSums) step(table reg.Register, carried Mem) {
	parityBytes := 8 * len(c.sums)
	for i, sum := range c.sums {
		VMOVDQU64(sum, carried.Offset(64*i))
	}
	c.clear()

	Comment("The later columns go first, while the last step finishes.")
	early := columnSums{sums: c.sums, matrices: c.matrices, data: GP64(), stride: c.stride}
	count := GP64()
	MOVQ(c.data, early.data)
	IMUL3Q(U32(parityBytes), c.stride, count)
	ADDQ(count, c.data)
	LEAQ(kernel.At(table, parityBytes*c.columnBytes()), c.matrices)
	MOVQ(U32(stepColumns-parityBytes), count)
	kernel.Consume("later", count, 4, func() {
		c.addPair(c.next(), c.next())
		c.addPair(c.next(), c.next())
	})

	Comment("The first columns take the parity so far.")
	MOVQ(table, c.matrices)
	for n := 0; n < parityBytes; n += 2 {
		first, second := early.next(), early.next()
		VPXORQ_BCST(carried.Offset(8*n), first, first)
		VPXORQ_BCST(carried.Offset(8*n+8), second, second)
		early.addPair(first, second)
	}
}

func (c *columnSums) next() reg.VecVirtual {
	column := ZMM()
	VPBROADCASTQ(kernel.At(c.data, 0), column)
	ADDQ(c.stride, c.data)
	return column
}

func (c *columnSums) product(column reg.VecVirtual, matrixVector int) reg.VecVirtual {
	product := ZMM()
	VGF2P8AFFINEQB(U8(0), kernel.At(c.matrices, 64*matrixVector), column, product)
	return product
}

func (c *columnSums) addPair(first, second reg.VecVirtual) {
	for i, sum := range c.sums {
		VPTERNLOGQ(xor3, c.product(first, i), c.product(second, len(c.sums)+i), sum)
	}
	ADDQ(U32(2*c.columnBytes()), c.matrices)
}

func (c *columnSums) store(dst, packing reg.Register) {
	Comment("Drop the bytes of each quadword that lie beyond the interleave.")
	indexes, bits, mask := ZMM(), GP64(), K()
	VMOVDQU64(kernel.At(packing, 0), indexes)
	SHLQ(U8(3), c.stride)
	MOVQ(I32(-1), bits)
	BZHIQ(c.stride, bits, bits)
	KMOVQ(bits, mask)
	for _, sum := range c.sums {
		VPERMB(sum, indexes, sum)
		VMOVDQU8(sum, mask, kernel.At(dst, 0))
		ADDQ(c.stride, dst)
	}
}

func combineGFNI() {
	combine("combineGFNI", "*[256]uint64", func(table reg.Register) multiplier {
		return func(coefficient reg.Register, row Mem) reg.VecVirtual {
			product := YMM()
			VMOVDQU(row, product)
			VGF2P8AFFINEQB_BCST(U8(0), Mem{Base: table, Index: coefficient, Scale: 8}, product, product)
			return product
		}
	})
}
