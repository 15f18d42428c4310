package modemstamp

import (
	"bytes"
	"testing"

	"spacegw/internal/testkit/testenv"
)

// example is the one in docs/reference/ranging.md.
const example = "5354 01 02 18fae27693b40000 01f4 0007"

func TestTheDocumentedHeader(t *testing.T) {
	want := Header{Kind: Departure, UnixNanos: 1_800_000_000e9, Picos: 500, Tag: 7}
	if got, data, ok := Parse(testenv.Unhex(t, example+"ff")); !ok || got != want || len(data) != 1 {
		t.Errorf("parsed %+v, %x, %t", got, data, ok)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(testenv.Unhex(f, example))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		if h, data, ok := Parse(datagram); ok && !bytes.Equal(append(h.Append(nil), data...), datagram) {
			t.Errorf("%x is parsed as %+v", datagram, h)
		}
	})
}
