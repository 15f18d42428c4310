//go:build !(amd64 || arm64) || noasm

package lpc

import "spacegw/internal/simd"

type vectorEncoder struct{}

func (*vectorEncoder) encode(_ simd.Level, coded, plain, mask []byte, balance int8) int8 {
	return encodePortable(coded, plain, mask, balance)
}

func decode(_ simd.Level, plain, coded, mask []byte) (faulty bool) {
	return decodePortable(plain, coded, mask)
}
