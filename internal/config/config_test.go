package config

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

type sample struct {
	name    string
	count   int
	timeout time.Duration
	rate    float64
	on      bool
	mode    string
}

func readSample(content string) (sample, error) {
	document, err := Parse("f.yaml", []byte(content))
	if err != nil {
		return sample{}, err
	}
	root := document.Root()
	inner := root.Section("inner")
	root.Sections("list")
	root.Ints("apids", 0, 2047)
	root.Hex("sync", nil, 4, 4)
	root.Float("ratio", 0, 0, 1)
	got := sample{
		name:    root.Text("name", ""),
		count:   inner.Int("count", 7, 0, 255),
		timeout: inner.Duration("timeout", 0, time.Millisecond, time.Hour),
		rate:    root.Rate("rate", 0, 1, 1e12),
		on:      root.Bool("enabled", false),
		mode:    Choice(root, "mode", "tap", "tap", "tun"),
	}
	return got, document.Err()
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	const plain = "# Jyväskylä\nname: säde\nMode: TUN\nenabled: Yes\nrate: 312.5 Mbps\ninner:\n  count: 0x10\n  timeout: 1.5 s\n"
	want := sample{"säde", 16, 1500 * time.Millisecond, 312.5e6, true, "tun"}
	must := func(text string, err error) string {
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for name, content := range map[string]string{
		"plain":           plain,
		"BOM":             "\uFEFF" + plain,
		"CRLF":            strings.ReplaceAll(plain, "\n", "\r\n"),
		"CR":              strings.ReplaceAll(plain, "\n", "\r"),
		"document marks":  "---\n" + plain + "---\n",
		"legacy comment":  strings.Replace(plain, "Jyväskylä", "Jyv\xe4skyl\xe4 \x93x\x94", 1),
		"UTF-16LE":        must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)),
		"UTF-16BE":        must(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(plain)),
		"UTF-16 unmarked": must(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(plain)),
		"UTF-32":          must(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewEncoder().String(plain)),
	} {
		if got, err := readSample(content); err != nil || got != want {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestNothingIsConvertedSilently(t *testing.T) {
	for content, want := range map[string]string{
		"inner: {count: 300}":              "f.yaml:1: inner.count: \"300\" is not valid; use a whole number from 0 to 255",
		"inner: {count: -1}":               "from 0 to 255",
		"inner: {count: 1.9}":              "whole number",
		"inner: {count: 010}":              "octal",
		"inner: {timeout: 5}":              "give a unit",
		"inner: {timeout: 2h}":             "out of range",
		"inner: {cuont: 1}":                "inner.cuont: unknown key (did you mean count?); valid keys here are count, timeout",
		"inner: 5":                         "must hold keys and values",
		"name: a\nNAME: b":                 "f.yaml:2: name: is given twice",
		"name:":                            "has no value",
		"typo:":                            "unknown key",
		"name: [a]":                        "single value",
		"name: s\xe4de":                    "not UTF-8",
		"mode: tab":                        "(did you mean tap?); use one of tap, tun",
		"enabled: 1":                       "true or false",
		"rate: 312,5M":                     "not a rate",
		"rate: 40 MB/s":                    "bytes a second",
		"rate: 0":                          "above zero",
		"ratio: NaN":                       "from 0 to 1",
		"sync: 1acffc":                     "4 bytes",
		"apids: [9-3]":                     "from 9 to 2047",
		"list: {a: b}":                     "must be a list",
		"":                                 "empty",
		"name: a\n---\nname: b":            "second YAML document",
		"inner:\n\tcount: 1":               "not tabs",
		"list: &a [*a]":                    "aliases",
		"\x7fELF\x02\x01\x01\x00":          "not text",
		"\"\\e[2J\": 1":                    `\x1b[2j: unknown key`,
		"inner: {<<: {count: 999}}":        "from 0 to 255",
		"inner: {count: 1, count: 1}":      "given twice",
		"list: [{surprise: 1}]\nname: ok ": "list[0].surprise: unknown key",
	} {
		_, err := readSample(content)
		if _, isConfig := errors.AsType[*Error](err); !isConfig || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}

func TestAllProblemsComeInOneRunInFileOrder(t *testing.T) {
	_, err := readSample("bogus: 1\nmode: x\ninner:\n  count: -4\n")
	var lines []string
	for line := range strings.Lines(err.Error()) {
		lines = append(lines, strings.Fields(line)[0])
	}
	if want := []string{"f.yaml:1:", "f.yaml:2:", "f.yaml:4:"}; !slices.Equal(lines, want) {
		t.Errorf("got %v", err)
	}
}

func TestRates(t *testing.T) {
	for text, want := range map[string]float64{
		"9600": 9600, "9.6k": 9600, "312.5M": 312.5e6, "312.5 Mbps": 312.5e6, "312.5mbit/s": 312.5e6, "10 GBd": 1e10, "1e6": 1e6,
	} {
		if got, err := ParseRate(text); got != want || err != nil {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
}

func TestEndpoints(t *testing.T) {
	for text, valid := range map[string]bool{
		"192.0.2.1:7001": true, "[2001:db8::1]:1": true, "modem.example:7001": true,
		":7001": false, "192.0.2.1": false, "192.0.2.300:1": false, "a:70000": false, "a:0": false, "a b:1": false,
	} {
		if _, err := ParseRemoteEndpoint(text); (err == nil) != valid {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestHugeFileIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "big.yaml")
	if err := os.WriteFile(path, []byte("name: a\n"+strings.Repeat("#\n", maxFileBytes/2)), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Load(path); err == nil || !strings.Contains(err.Error(), "1 MiB") {
		t.Errorf("got %v", err)
	}
}

func TestSettingsReachNestedKeys(t *testing.T) {
	document, err := FromSettings([]string{"a.b=3", "a.c=[1, 4-6]"})
	if err != nil {
		t.Fatal(err)
	}
	a := document.Root().Section("a")
	if b, c := a.Int("b", 0, 0, 9), a.Ints("c", 0, 9); b != 3 || !slices.Equal(c, []int{1, 4, 5, 6}) || document.Err() != nil {
		t.Errorf("got %d, %v, %v", b, c, document.Err())
	}
	if _, err := FromSettings([]string{"a.b"}); err == nil {
		t.Error("a setting without a value was taken")
	}
}

func TestCanonicalIgnoresOnlyLayout(t *testing.T) {
	canonicalOf := func(content string) string {
		document, err := Parse("f", []byte(content))
		if err != nil {
			t.Fatal(err)
		}
		return document.Root().Canonical()
	}
	base := canonicalOf("a: 1\nb: {c: [x, y]}")
	if canonicalOf("b: # note\n  C:\n  - x\n  - \"y\"\na: 1") != base {
		t.Error("layout changed the canonical form")
	}
	if canonicalOf("a: 1\nb: {c: [y, x]}") == base {
		t.Error("a different list has the same canonical form")
	}
}

func FuzzParse(f *testing.F) {
	f.Add("name: a\ninner: &i {count: 1}\nlist: [{<<: *i}]\napids: [1-5]")
	f.Fuzz(func(t *testing.T, content string) {
		got, err := readSample(content)
		if err == nil && (got.count < 0 || got.count > 255) {
			t.Errorf("count %d was accepted", got.count)
		}
	})
}
