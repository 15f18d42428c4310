// Package kernel holds what the assembly generators share.
//
// Each family of kernels is a main package beside this one. The package that
// uses the family regenerates it with a line such as
//
//	//go:generate go run -C ../asmgen ./crc -out ../crc/kernels_amd64.s -stubs ../crc/kernels_amd64.go -pkg crc
package kernel

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Generate runs each emitter and writes the files that the command line names.
func Generate(emitters ...func()) {
	build.ConstraintExpr("!noasm")
	for _, emit := range emitters {
		emit()
	}
	build.Generate()
}

// Begin starts a leaf function that keeps none of its pointer arguments.
func Begin(name, signature, doc string) {
	build.TEXT(name, build.NOSPLIT, signature)
	build.Pragma("noescape")
	build.Doc(name + " " + doc)
}

// End returns, leaving the upper halves of the vector registers clean for SSE code.
func End() {
	build.VZEROUPPER()
	build.RET()
}

// Argument loads a pointer or a 64-bit integer argument.
func Argument(name string) reg.Register {
	return build.Load(build.Param(name), build.GP64())
}

// Slice loads the address and the length of a slice argument.
func Slice(name string) (base, length reg.Register) {
	return build.Load(build.Param(name).Base(), build.GP64()), build.Load(build.Param(name).Len(), build.GP64())
}

// At is the memory at a byte offset from base.
func At(base reg.Register, offset int) operand.Mem {
	return operand.Mem{Base: base, Disp: offset}
}

// Consume repeats body, taking step from count each time, while count is at
// least step. The label must be unique in the function.
func Consume(label string, count reg.Register, step int, body func()) {
	build.JMP(operand.LabelRef(label + "_test"))
	build.Label(label)
	body()
	build.SUBQ(operand.U32(step), count)
	build.Label(label + "_test")
	build.CMPQ(count, operand.U32(step))
	build.JGE(operand.LabelRef(label))
}
