// Package crc computes the checksums of the space link protocols. All but Ethernet's
// take the most significant bit first, and are not inverted at the end.
package crc

//go:generate go run -C ../asmgen ./crc -out ../crc/kernels_amd64.s -stubs ../crc/kernels_amd64.go -pkg crc

// The checksums in use. They are safe for concurrent use.
var (
	// OISL16 guards the OISL header: polynomial 0x1021, starting from zero.
	OISL16 = &CRC16{ccitt, 0}
	// CCSDS16 is the frame error control field of CCSDS 132.0-B and 732.0-B:
	// polynomial 0x1021, starting from all ones.
	CCSDS16 = &CRC16{ccitt, 0xFFFF}
	// OISL32 guards the OISL payload: polynomial 0x04C11DB7, starting from zero.
	OISL32 = &CRC32{newDivider(0x04C11DB7)}
	// Proximity32 is the CRC-32 of CCSDS 211.2-B, also used by USLP:
	// polynomial 0x00A00805, starting from zero.
	Proximity32 = &CRC32{newDivider(0x00A00805)}
)

// A 16-bit checksum is the top half of a 32-bit one whose polynomial is x^16 times its own.
var ccitt = newDivider(0x1021 << 16)

// CRC16 is a 16-bit checksum.
type CRC16 struct {
	divider *divider
	initial uint16
}

// Sum returns the checksum of data.
func (c *CRC16) Sum(data []byte) uint16 {
	return uint16(c.divider.update(uint32(c.initial)<<16, data) >> 16)
}

// CRC32 is a 32-bit checksum.
type CRC32 struct {
	divider *divider
}

// Sum returns the checksum of data.
func (c *CRC32) Sum(data []byte) uint32 {
	return c.divider.update(0, data)
}
