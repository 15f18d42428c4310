// Package xorsum adds rows of bytes over GF(2) in one pass.
package xorsum

import "crypto/subtle"

//go:generate go run -C ../asmgen ./xorsum -out ../xorsum/kernels_amd64.s -stubs ../xorsum/kernels_amd64.go -pkg xorsum

// Four sets dst to the XOR of four rows. None may be shorter than dst, or overlap it.
func Four(dst, a, b, c, d []byte) {
	n := len(dst)
	four(dst, a[:n], b[:n], c[:n], d[:n])
}

func fourPortable(dst, a, b, c, d []byte) {
	subtle.XORBytes(dst, a, b)
	subtle.XORBytes(dst, dst, c)
	subtle.XORBytes(dst, dst, d)
}
