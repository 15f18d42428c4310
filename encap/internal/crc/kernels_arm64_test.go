//go:build !noasm

package crc

import (
	"testing"

	"spacegw/internal/simd"
	"spacegw/internal/testkit/testenv"
)

func TestFoldNEON(t *testing.T) {
	testenv.NeedCPU(t, "PMULL", simd.HasPMULL)
	compareWithTwin(t, minFoldBytes, 1024, func(d *divider, register uint32, data []byte) uint32 {
		return foldNEON(register, data, &d.factors)
	})
}

func TestCRC32Instructions(t *testing.T) {
	testenv.NeedCPU(t, "CRC32", simd.HasCRC32)
	compareWithTwin(t, 0, 200, (*divider).updateWithoutMultiplier)
}
