//go:build !noasm

package xorsum

import (
	"bytes"
	"testing"

	"spacegw/encap/internal/linetest"
	"spacegw/internal/simd"
	"spacegw/internal/testkit/testenv"
)

func TestFourAVX2(t *testing.T) {
	testenv.NeedCPU(t, "AVX2", simd.HasAVX2)
	noise, output := testenv.Guarded(t, 4096), testenv.Guarded(t, 4096)
	copy(noise, linetest.Noise(1, len(noise)))
	for n := stepBytes; n < 5*stepBytes; n++ {
		a, b, c, d := noise[:n], noise[len(noise)-n:], noise[n:][:n], noise[1001:][:n]
		want := make([]byte, n)
		fourPortable(want, a, b, c, d)
		for _, got := range [][]byte{output[:n], output[len(output)-n:]} {
			if fourAVX2(got, &a[0], &b[0], &c[0], &d[0]); !bytes.Equal(got, want) {
				t.Fatalf("%d bytes: %x, want %x", n, got, want)
			}
		}
	}
}
