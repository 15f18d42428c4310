// Command checksum generates the Internet checksum kernel of the tunnel package.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"

	"spacegw/encap/internal/asmgen/kernel"
)

const vectorBytes = 32

func main() { kernel.Generate(sumAVX2) }

// sumAVX2 keeps two sums in each 64-bit lane: of whole lanes, which wraps, and
// of their upper halves. The sum of the lower halves follows from the two.
func sumAVX2() {
	kernel.Begin("sumAVX2", "func(data []byte) uint64", "adds up the little-endian 32-bit words in the whole 32-byte blocks of data.")
	data, length := kernel.Slice("data")
	whole, upper := build.YMM(), build.YMM()
	build.VPXOR(whole, whole, whole)
	build.VPXOR(upper, upper, upper)
	add := func(vectors int) func() {
		return func() {
			for i := range vectors {
				lanes := build.YMM()
				build.VMOVDQU(kernel.At(data, i*vectorBytes), lanes)
				build.VPADDQ(lanes, whole, whole)
				build.VPSRLQ(operand.U8(32), lanes, lanes)
				build.VPADDQ(lanes, upper, upper)
			}
			build.ADDQ(operand.U32(vectors*vectorBytes), data)
		}
	}
	kernel.Consume("four", length, 4*vectorBytes, add(4))
	kernel.Consume("one", length, vectorBytes, add(1))

	build.VPADDQ(upper, whole, whole)
	build.VPSLLQ(operand.U8(32), upper, upper)
	build.VPSUBQ(upper, whole, whole)
	build.VEXTRACTI128(operand.U8(1), whole, upper.AsX())
	build.VPADDQ(upper.AsX(), whole.AsX(), whole.AsX())
	build.VPSRLDQ(operand.U8(8), whole.AsX(), upper.AsX())
	build.VPADDQ(upper.AsX(), whole.AsX(), whole.AsX())
	sum := build.GP64()
	build.VMOVQ(whole.AsX(), sum)
	build.Store(sum, build.ReturnIndex(0))
	kernel.End()
}
