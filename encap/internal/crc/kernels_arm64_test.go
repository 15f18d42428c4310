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
