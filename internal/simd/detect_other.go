//go:build !(amd64 || arm64) || noasm

package simd

func detect() Level { return Portable }
