package framesync

import "encoding/binary"

//go:generate go run -C ../asmgen ./framesync -out ../framesync/kernels_amd64.s -stubs ../framesync/kernels_amd64.go -pkg framesync

// Realign fills dst with the bits of src from bit shift (0 to 7) on.
func Realign(dst, src []byte, shift uint, inverted bool) {
	var flip uint64
	if inverted {
		flip = ^flip
	}
	done := realignVectors(dst, src, shift, flip)
	realignPortable(dst[done:], src[done:], shift, flip)
}

// realignPortable XORs every byte with flip, which is all zeros or all ones.
func realignPortable(dst, src []byte, shift uint, flip uint64) {
	shift &= 7
	for len(dst) >= 8 && len(src) >= 9 {
		word := binary.BigEndian.Uint64(src)<<shift | uint64(src[8])>>(8-shift)
		binary.BigEndian.PutUint64(dst, word^flip)
		dst, src = dst[8:], src[8:]
	}
	for i := range dst {
		dst[i] = src[i]<<shift ^ byte(flip)
		if shift > 0 {
			dst[i] ^= src[i+1] >> (8 - shift)
		}
	}
}
