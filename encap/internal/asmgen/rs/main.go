// Command rs generates the Reed-Solomon kernels.
package main

import "spacegw/encap/internal/asmgen/kernel"

// These agree with the tables of package rs.
const (
	rowBytes     = 32
	sliceColumns = 4
	stepColumns  = 64
)

func main() {
	kernel.Generate(
		func() { columnsGFNI(16) },
		func() { columnsGFNI(32) },
		func() { shiftAVX2(16) },
		func() { shiftAVX2(32) },
		func() { divideAVX2(32) },
		func() { divideAVX2(16) },
		func() { divideAVX2(8) },
		combineGFNI,
		combineAVX2,
		solveGFNI,
		solveAVX2,
	)
}
