//go:build (amd64 || arm64) && !noasm

package crc

import (
	"math/rand/v2"
	"testing"

	"spacegw/internal/testkit/testenv"
)

func compareWithTwin(t *testing.T, minBytes, maxBytes int, kernel func(*divider, uint32, []byte) uint32) {
	noise := guardedNoise(t)
	random := rand.New(rand.NewPCG(1, 0))
	for _, d := range []*divider{ccitt, OISL32.divider, Proximity32.divider} {
		for length := minBytes; length <= maxBytes; length++ {
			for gap := range chunkBytes + 1 {
				for _, data := range [][]byte{noise[gap:][:length], noise[len(noise)-gap-length:][:length]} {
					register := random.Uint32()
					if got, want := kernel(d, register, data), d.updatePortable(register, data); got != want {
						t.Fatalf("%d bytes, %d from a guard page: %#x, want %#x", length, gap, got, want)
					}
				}
			}
		}
	}
}

func TestShortMessages(t *testing.T) {
	testenv.NeedCPU(t, "for carry-less multiplication", hasKernels)
	compareWithTwin(t, 8, chunkBytes, (*divider).updateShort)
}
