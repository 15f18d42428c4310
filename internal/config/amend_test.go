package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestAmendedCopyLeavesTheOriginalAlone(t *testing.T) {
	document, err := Parse("a.yaml", []byte("base: &b {Rate: 1M, x: 1}\nsend: {<<: *b}\ntimeout: 1s\nold: {rate: 1}\n"))
	if err != nil {
		t.Fatal(err)
	}
	root := document.Root()
	before := root.Canonical()
	amended := root.Amended(map[string]string{"send.rate": "2M", "receive.rate": "3M", "timeout": "", "old.rate": "", "layer": "frame"})
	const want = `{base:{rate:"1M",x:"1"},layer:"frame",receive:{rate:"3M"},send:{rate:"2M",x:"1"}}`
	if got := amended.Root().Canonical(); got != want || root.Canonical() != before {
		t.Errorf("the copy is %s, and the original %s", got, root.Canonical())
	}
}

func BenchmarkManyUnknownKeys(b *testing.B) {
	for _, keys := range []int{9_000, 90_000} {
		var text strings.Builder
		for i := range keys {
			fmt.Fprintf(&text, "k%d: 1\n", i)
		}
		b.Run(fmt.Sprint(keys), func(b *testing.B) {
			for b.Loop() {
				if document, err := Parse("a.yaml", []byte(text.String())); err != nil || document.Err() == nil {
					b.Fatal(err)
				}
			}
		})
	}
}
