//go:build !amd64 || noasm

package xorsum

func four(dst, a, b, c, d []byte) { fourPortable(dst, a, b, c, d) }
