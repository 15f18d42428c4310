// Command framesync generates the kernel of package framesync.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

const vectorBytes = 32

func main() { kernel.Generate(realign) }

func broadcast(argument string) reg.VecVirtual {
	v := build.YMM()
	build.VMOVQ(kernel.Argument(argument), v.AsX())
	build.VPBROADCASTQ(v.AsX(), v)
	return v
}

// realign shifts whole quadwords, and masks off the bits that cross between bytes.
func realign() {
	kernel.Begin("realignAVX2", "func(dst []byte, src *byte, left, right, leftMask, flip uint64)",
		"fills the whole vectors of dst with (src[i]<<left | src[i+1]>>right) ^ flip.")
	dst, count := kernel.Slice("dst")
	src := kernel.Argument("src")
	left, right, leftMask, flip := broadcast("left"), broadcast("right"), broadcast("leftMask"), broadcast("flip")
	kernel.Consume("vectors", count, vectorBytes, func() {
		high, low := build.YMM(), build.YMM()
		build.VMOVDQU(kernel.At(src, 0), high)
		build.VMOVDQU(kernel.At(src, 1), low)
		build.VPSLLVQ(left, high, high)
		build.VPSRLVQ(right, low, low)
		build.VPAND(high, leftMask, high)
		build.VPANDN(low, leftMask, low)
		build.VPXOR(flip, high, high)
		build.VPXOR(low, high, high)
		build.VMOVDQU(high, kernel.At(dst, 0))
		build.ADDQ(operand.U32(vectorBytes), src)
		build.ADDQ(operand.U32(vectorBytes), dst)
	})
	kernel.End()
}
