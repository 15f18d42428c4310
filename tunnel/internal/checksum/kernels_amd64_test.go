//go:build !noasm

package checksum

import (
	"testing"

	"spacegw/internal/testkit/testenv"
)

func TestAVX2MatchesPortable(t *testing.T) {
	testenv.NeedCPU(t, "AVX2", hasVectors)
	for _, data := range testData() {
		for length := 0; length < len(data)-vectorBytes; length += 1 + length/64 {
			part := data[length%vectorBytes:][:length]
			if got, want := finish(sumAVX2(part), nil, 0), finish(0, part[:length-length%vectorBytes], 0); got != want {
				t.Fatalf("%d bytes: got %#x, want %#x", length, got, want)
			}
		}
	}
}
