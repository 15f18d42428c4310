package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

var constants = map[string]operand.Mem{}

// constant is read-only data whose byte i is at(i mod v.reach).
func (v isa) constant(name string, at func(i int) int) operand.Mem {
	name += v.name
	if _, made := constants[name]; !made {
		constants[name] = build.GLOBL(name, build.RODATA|build.NOPTR)
		for offset := 0; offset < v.bytes; offset += 8 {
			var eight uint64
			for i := range 8 {
				eight |= uint64(byte(at((offset+i)%v.reach))) << (8 * i)
			}
			build.DATA(offset, operand.U64(eight))
		}
	}
	return constants[name]
}

func (v isa) repeated(b int) operand.Mem {
	return v.constant(fmt.Sprintf("each%02X", b), func(int) int { return b })
}

// variable is a variable of the Go package, at a byte offset.
func variable(name string, offset int) operand.Mem {
	return operand.NewDataAddr(operand.Symbol{Name: "·" + name}, offset)
}

// AVX-512 has registers enough to hold a loop's constants. These are the ones that
// the loop in hand has asked for, by name, and the code that loads them.
var (
	residents     map[string]reg.Register
	loadResidents []func()
)

// withResidents emits a loop and then the loads of its residents, which run first.
func (v isa) withResidents(loop func()) {
	if v != avx512 {
		loop()
		return
	}
	residents, loadResidents = map[string]reg.Register{}, nil
	build.JMP(operand.LabelRef("constants"))
	build.Label("loop")
	loop()
	build.JMP(operand.LabelRef("done"))
	build.Label("constants")
	for _, load := range loadResidents {
		load()
	}
	build.JMP(operand.LabelRef("loop"))
	build.Label("done")
}

func resident(name string, fresh reg.Register, load func(reg.Register)) reg.Register {
	if residents[name] == nil {
		residents[name] = fresh
		loadResidents = append(loadResidents, func() { load(fresh) })
	}
	return residents[name]
}

// loadedBy returns a resident that one instruction loads.
func loadedBy(instruction func(...operand.Op), from operand.Mem) vector {
	return resident(from.Asm(), build.ZMM(), func(to reg.Register) { instruction(from, to) }).(vector)
}

// operand is a constant as the source of an instruction in a loop.
func (v isa) operand(constant operand.Mem) operand.Op {
	if v == avx512 {
		return loadedBy(build.VMOVDQU64, constant)
	}
	return constant
}

func (v isa) each(b int) operand.Op { return v.operand(v.repeated(b)) }

// table repeats a nibbleTable of the Go package over a vector.
func (v isa) table(entries operand.Mem) vector {
	if v == avx512 {
		return loadedBy(build.VBROADCASTI32X4, entries)
	}
	result := v.new()
	build.VBROADCASTI128(entries, result)
	return result
}
