//go:build !noasm

package simd

// Go itself needs NEON on arm64.
func detect() Level { return NEON }
