//go:build !noasm

package framesync

import "spacegw/internal/simd"

// realignVectors does the start of realignPortable's work, and returns how many bytes.
func realignVectors(dst, src []byte, shift uint, flip uint64) int {
	const vectorBytes = 32
	n := min(len(dst), len(src)-1) &^ (vectorBytes - 1)
	if !simd.HasAVX2 || n <= 0 {
		return 0
	}
	realignAVX2(dst[:n], &src[0], uint64(shift), uint64(8-shift), eachByte*uint64(byte(0xFF)<<shift), flip)
	return n
}
