package config

import (
	"strings"
	"testing"
)

// H16: a wrong indent was blamed on line 1, and a no-break space on a `---` that was not there.
func TestSlipsAreNamedWithTheirLine(t *testing.T) {
	const good = "links:\n  - name: a\n    protocol: oisl\n    ports: [1,\n      2]\n    rate: 1M\n    layer: line\nhttp: x\n"
	for _, c := range []struct{ old, slip, want string }{
		{"    rate", "   rate", "f.yaml:6: the indent"},
		{"    rate", " rate", "f.yaml:6: the indent"},
		{"    layer", "     layer", "f.yaml:7: "},
		{"    layer", "  layer", "f.yaml:7: the indent"},
		{"links", " links", "f.yaml:8: the indent"},
		{"    rate", "\trate", "f.yaml:6: indent with spaces, not tabs"},
		{"rate: 1M", "rate 1M", "f.yaml:6: "},
		{"rate: 1M", "rate: [1M", "f.yaml:6: a bracket"},
		{"rate: 1M", `rate: "1M`, "f.yaml:6: a quote"},
		{"    rate", "\u00a0\u00a0\u00a0\u00a0rate", "f.yaml:6: column 1 has U+00A0"},
		{"links:", "links:\u00a0", "f.yaml:1: column 7 has U+00A0"},
		{"http: x", "http:\u2003x", "f.yaml:8: column 6 has U+2003"},
		{"http", "\u200bhttp", "f.yaml:8: column 1 has U+200B"},
		{"http: x", "---\nhttp: x", "remove the `---`"},
	} {
		document, err := Parse("f.yaml", []byte(strings.Replace(good, c.old, c.slip, 1)))
		if err == nil {
			document.Root().Has("links")
			document.Root().Has("http")
			err = document.Err()
		}
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %s", c.slip, err, c.want)
		}
	}
}
