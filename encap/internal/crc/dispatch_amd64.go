//go:build !noasm

package crc

import "spacegw/internal/simd"

const minAVX512Bytes = 4 * minFoldBytes

var hasKernels = simd.HasAVX2

func (d *divider) fold(register uint32, data []byte) uint32 {
	if len(data) >= minAVX512Bytes && simd.HasAVX512 {
		return foldAVX512(register, data, &d.factors.folds)
	}
	return foldAVX2(register, data, &d.factors.folds)
}

func reduce(high, low uint64, f *factors) uint32 { return reduceAVX2(high, low, &f.folds) }

func (d *divider) updateWithoutMultiplier(register uint32, data []byte) uint32 {
	return d.updatePortable(register, data)
}
