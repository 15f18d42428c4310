package simd

import "golang.org/x/sys/cpu"

// NEON is the Advanced SIMD of ARMv8.0.
const NEON Level = 1

var names = [...]string{"portable", "neon"}

var (
	// HasNEON reports whether kernels of level NEON may run.
	HasNEON = Best >= NEON
	// HasPMULL reports whether they may also use the 64-bit carry-less multiplication.
	// It is part of the optional cryptographic extension.
	HasPMULL = HasNEON && cpu.ARM64.HasPMULL
	// HasCRC32 reports whether they may use the CRC32 instructions, optional before ARMv8.1.
	HasCRC32 = HasNEON && cpu.ARM64.HasCRC32
)
