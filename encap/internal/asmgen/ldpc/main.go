// Command ldpc generates the kernels of package ldpc, whose portable.go explains them.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"spacegw/encap/internal/asmgen/kernel"
)

const (
	vectorShift   = 5
	vectorBytes   = 1 << vectorShift
	edgeBytes     = 4
	rotationShift = 7 // two shuffles of two vectors each
	forward       = 0
	backward      = 2 * vectorBytes

	graphArguments = "degrees []uint8, edges *uint16, beliefs *int16, shuffles *byte"
)

func main() { kernel.Generate(sweep, groupsFromFailure) }

// graph holds the arguments that both kernels take.
type graph struct{ degrees, groups, edges, beliefs, shuffles reg.Register }

func loadGraph() (g graph) {
	g.degrees, g.groups = kernel.Slice("degrees")
	g.edges, g.beliefs, g.shuffles = kernel.Argument("edges"), kernel.Argument("beliefs"), kernel.Argument("shuffles")
	return g
}

// eachGroup gives body the size of the group's messages.
func (g graph) eachGroup(body func(size reg.Register)) {
	kernel.Consume("groups", g.groups, 1, func() {
		size := build.GP64()
		build.MOVBQZX(kernel.At(g.degrees, 0), size)
		build.SHLQ(operand.U8(vectorShift), size)
		body(size)
		build.INCQ(g.degrees)
	})
}

// eachEdge moves edges past a group. It gives body the offset of the edge's message
// in the group, its vector of beliefs, and its shuffles.
func (g graph) eachEdge(label string, edges, size reg.Register, body func(offset reg.Register, belief, shuffles operand.Mem)) {
	offset, vector, rotation := build.GP64(), build.GP64(), build.GP64()
	build.XORQ(offset, offset)
	build.Label(label)
	build.MOVWQZX(kernel.At(edges, 0), vector)
	build.MOVWQZX(kernel.At(edges, 2), rotation)
	build.SHLQ(operand.U8(vectorShift), vector)
	build.SHLQ(operand.U8(rotationShift), rotation)
	body(offset, indexed(g.beliefs, vector), indexed(g.shuffles, rotation))
	build.ADDQ(operand.U8(edgeBytes), edges)
	build.ADDQ(operand.U8(vectorBytes), offset)
	build.CMPQ(offset, size)
	build.JB(operand.LabelRef(label))
}

func indexed(base, index reg.Register) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: 1}
}

func rotate(source operand.Op, shuffle operand.Mem) reg.VecVirtual {
	v := build.YMM()
	build.VMOVDQU(shuffle, v)
	build.VPERMD(source, v, v)
	build.VPSHUFB(shuffle.Offset(vectorBytes), v, v)
	return v
}

func broadcast(word reg.Register) reg.VecVirtual {
	v := build.YMM()
	build.VMOVQ(word, v.AsX())
	build.VPBROADCASTW(v.AsX(), v)
	return v
}

func constant(word uint32) reg.VecVirtual {
	r := build.GP64()
	build.MOVQ(operand.U32(word), r)
	return broadcast(r)
}

// combiner is combine's table and its last index.
type combiner struct{ softening, last reg.VecVirtual }

// combine looks up whole words. Their high bytes all fetch entry 0, which cancels.
func (c combiner) combine(a, b, result reg.VecVirtual) {
	least, near, far := build.YMM(), build.YMM(), build.YMM()
	build.VPMINSW(a, b, least)
	build.VPSUBW(a, b, near)
	build.VPABSW(near, near)
	build.VPADDW(a, b, far)
	for _, v := range []reg.VecVirtual{near, far} {
		build.VPSRLW(operand.U8(2), v, v)
		build.VPMINSW(c.last, v, v)
		build.VPSHUFB(v, c.softening, v)
	}
	build.VPSUBW(far, near, near)
	build.VPSUBUSW(near, least, result)
}

func sweep() {
	kernel.Begin("sweepAVX2", "func("+graphArguments+", messages, inputs *int16, softening *byte, mostMessage uint64)",
		"is sweepPortable. inputs has room for a vector for each edge of a group.")
	c := combiner{build.YMM(), constant(15)}
	build.VBROADCASTI128(kernel.At(kernel.Argument("softening"), 0), c.softening)
	most, one := broadcast(kernel.Argument("mostMessage")), constant(1)
	g, messages, inputs := loadGraph(), kernel.Argument("messages"), kernel.Argument("inputs")
	g.eachGroup(func(size reg.Register) {
		signs, least, others, all := build.YMM(), build.YMM(), build.YMM(), build.YMM()
		build.VMOVDQA(one, signs)
		build.VMOVDQA(most, least)
		build.VMOVDQA(most, others)
		edges := build.GP64()
		build.MOVQ(g.edges, edges)
		g.eachEdge("listen", edges, size, func(offset reg.Register, belief, shuffles operand.Mem) {
			input, larger := rotate(belief, shuffles.Offset(forward)), build.YMM()
			build.VPSUBW(indexed(messages, offset), input, input)
			build.VMOVDQU(input, indexed(inputs, offset))
			build.VPXOR(input, signs, signs)
			build.VPABSW(input, input)
			build.VPMAXSW(input, least, larger)
			build.VPMINSW(input, least, least)
			c.combine(others, larger, others)
		})
		c.combine(others, least, all)
		g.eachEdge("tell", g.edges, size, func(offset reg.Register, belief, shuffles operand.Mem) {
			input, told, change := build.YMM(), build.YMM(), build.YMM()
			build.VMOVDQU(indexed(inputs, offset), input)
			build.VPABSW(input, told)
			build.VPCMPEQW(told, least, told)
			build.VPAND(told, others, told)
			build.VPMAXSW(told, all, told) // others is never below all
			build.VPXOR(signs, input, input)
			build.VPOR(one, input, input) // VPSIGNW would take 0 for a third sign
			build.VPSIGNW(input, told, told)
			build.VPSUBW(indexed(messages, offset), told, change)
			build.VMOVDQU(told, indexed(messages, offset))
			change = rotate(change, shuffles.Offset(backward))
			build.VPADDW(belief, change, change)
			build.VMOVDQU(change, belief)
		})
		build.ADDQ(size, messages)
	})
	kernel.End()
}

func groupsFromFailure() {
	kernel.Begin("groupsFromFailureAVX2", "func("+graphArguments+") int",
		"counts the groups from the first that is not satisfied to the end.")
	one := constant(1)
	g := loadGraph()
	g.eachGroup(func(size reg.Register) {
		product, failed := build.YMM(), build.GP32()
		build.VMOVDQA(one, product)
		g.eachEdge("multiply", g.edges, size, func(_ reg.Register, belief, shuffles operand.Mem) {
			build.VPSIGNW(rotate(belief, shuffles.Offset(forward)), product, product)
		})
		build.VPCMPGTW(product, one, product)
		build.VPMOVMSKB(product, failed)
		build.TESTL(failed, failed)
		build.JNZ(operand.LabelRef("done"))
	})
	build.Label("done")
	build.Store(g.groups, build.ReturnIndex(0))
	kernel.End()
}
