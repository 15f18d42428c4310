// Package checksum computes the Internet checksum of RFC 1071.
package checksum

import (
	"encoding/binary"
	"math/bits"
)

//go:generate go run -C ../../../encap/internal/asmgen ./checksum -out ../../../tunnel/internal/checksum/kernels_amd64.s -stubs ../../../tunnel/internal/checksum/kernels_amd64.go -pkg checksum

const (
	vectorBytes    = 32
	minVectorBytes = 128
)

// Valid is the sum of data that includes its own correct checksum.
const Valid = 0xFFFF

// Add returns the ones' complement sum of a and b. Add(a, ^b) subtracts.
func Add(a, b uint16) uint16 {
	sum := uint32(a) + uint32(b)
	return uint16(sum + sum>>16)
}

// Sum returns the ones' complement sum of initial and the big-endian 16-bit
// words of data. A checksum field holds the complement of such a sum.
func Sum(data []byte, initial uint16) uint16 {
	if hasVectors && len(data) >= minVectorBytes {
		return finish(sumVectors(data), data[len(data)&^(vectorBytes-1):], initial)
	}
	return finish(0, data, initial)
}

// finish adds data and initial to a sum of little-endian words. A ones' complement
// sum may be taken in either byte order and any word size (RFC 1071, 2).
func finish(sum uint64, data []byte, initial uint16) uint16 {
	order := binary.LittleEndian
	var carry uint64
	for ; len(data) >= 128; data = data[128:] {
		sum, carry = bits.Add64(sum, order.Uint64(data), 0)
		sum, carry = bits.Add64(sum, order.Uint64(data[8:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[16:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[24:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[32:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[40:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[48:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[56:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[64:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[72:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[80:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[88:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[96:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[104:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[112:]), carry)
		sum, carry = bits.Add64(sum, order.Uint64(data[120:]), carry)
		sum, _ = bits.Add64(sum, 0, carry)
	}
	for ; len(data) >= 8; data = data[8:] {
		sum, carry = bits.Add64(sum, order.Uint64(data), 0)
		sum, _ = bits.Add64(sum, 0, carry)
	}
	sum = sum>>32 + sum&0xFFFFFFFF
	for ; len(data) >= 2; data = data[2:] {
		sum += uint64(order.Uint16(data))
	}
	if len(data) == 1 {
		sum += uint64(data[0])
	}
	sum = sum>>16 + sum&0xFFFF
	return Add(bits.ReverseBytes16(Add(uint16(sum>>16), uint16(sum))), initial)
}
