//go:build !noasm

package xorsum

import "spacegw/internal/simd"

const stepBytes = 64

func four(dst, a, b, c, d []byte) {
	if simd.HasAVX2 && len(dst) >= stepBytes {
		fourAVX2(dst, &a[0], &b[0], &c[0], &d[0])
		return
	}
	fourPortable(dst, a, b, c, d)
}
