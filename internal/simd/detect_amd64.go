//go:build !noasm

package simd

import "golang.org/x/sys/cpu"

func detect() Level {
	x := &cpu.X86
	switch {
	case !x.HasAVX2 || !x.HasBMI2 || !x.HasPCLMULQDQ:
		return Portable
	case x.HasAVX512F && x.HasAVX512BW && x.HasAVX512DQ && x.HasAVX512VL &&
		x.HasAVX512VBMI && x.HasAVX512BITALG && x.HasAVX512GFNI && x.HasAVX512VPCLMULQDQ:
		return AVX512
	}
	return AVX2
}
