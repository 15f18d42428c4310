package repair

import (
	"runtime"
	"sync"

	"github.com/klauspost/reedsolomon"
)

// Sums are taken byte by byte in GF(256), with the polynomial 0x11D.

// vectorBytes is the step of the vector kernels. Units are padded to it in memory.
const vectorBytes = 32

func padded(length int) int { return (length + vectorBytes - 1) &^ (vectorBytes - 1) }

// Where the library has no vector kernel it builds a table of 32 MB, so it is not used there.
const vectorized = runtime.GOARCH == "amd64" || runtime.GOARCH == "arm64"

// addScaled adds factor times src to the start of dst.
func addScaled(dst, src []byte, factor byte) {
	if vectorized {
		reedsolomon.LowLevel{}.GalMulSliceXor(factor, src, dst)
	} else {
		addScaledPortable(dst, src, factor)
	}
}

// divide divides each byte by a divisor, which is not 0.
func divide(data []byte, divisor byte) { addScaled(data, data, reedsolomon.Inv(divisor)^1) }

func addScaledPortable(dst, src []byte, factor byte) {
	times := &products()[factor]
	for i, b := range src {
		dst[i] ^= times[b]
	}
}

var products = sync.OnceValue(func() *[256][256]byte {
	table := new([256][256]byte)
	for a := range table {
		for b := 1; b < 256; b++ {
			half := table[a][b>>1]
			table[a][b] = half<<1 ^ half>>7*0x1D ^ byte(b&1*a)
		}
	}
	return table
})
