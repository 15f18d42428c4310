//go:build !amd64 || noasm

package crc

import "hash/crc32"

// Ethernet returns the frame check sequence of IEEE 802.3.
func Ethernet(data []byte) uint32 { return crc32.ChecksumIEEE(data) }
