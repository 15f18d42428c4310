//go:build !noasm

package crc

import (
	"golang.org/x/sys/cpu"

	"spacegw/internal/simd"
)

const minWideBytes, minAVX512Bytes = 2 * minFoldBytes, 4 * minFoldBytes

var (
	hasKernels = simd.HasAVX2
	// Some processors without AVX-512, such as Zen 3, multiply 256 bits at a time.
	hasWideMultiplier = simd.HasAVX2 && cpu.X86.HasVPCLMULQDQ
)

func (d *divider) fold(register uint32, data []byte) uint32 {
	switch {
	case len(data) >= minAVX512Bytes && simd.HasAVX512:
		return foldAVX512(register, data, &d.factors.folds)
	case len(data) >= minWideBytes && hasWideMultiplier:
		return foldWideAVX2(register, data, &d.factors.folds)
	}
	return foldAVX2(register, data, &d.factors.folds)
}

func reduce(high, low uint64, f *factors) uint32 { return reduceAVX2(high, low, &f.folds) }

func (d *divider) updateWithoutMultiplier(register uint32, data []byte) uint32 {
	return d.updatePortable(register, data)
}
