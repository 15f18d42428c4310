package metrics

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/testenv"
)

var update = flag.Bool("update", false, "write docs/reference/status.md from the metrics' help")

const statusIntroduction = "# Status fields\n\n" +
	"These are the fields of `spacegw status --json`. A field that does not apply is left out, and `[]` marks a list. Most are also\n" +
	"[metrics](monitoring.md#the-page-and-metrics). A switch is 1 there and `true` here, and a time is seconds since 1970 there and RFC 3339 here.\n" +
	"The [glossary](../glossary.md) explains the terms.\n\n" +
	"<!-- Written from the metrics' help by: go test ./cmd/spacegw/internal/metrics -update -->\n"

// fieldTables lists fields in one table for each object.
type fieldTables struct {
	t      *testing.T
	text   strings.Builder
	listed map[reflect.Type]string // the path of each object that has a table
}

type object struct {
	path string
	reflect.Type
}

func (f *fieldTables) add(o object) {
	fmt.Fprintf(&f.text, "\n## `%s`\n\n| Field | Meaning |\n|---|---|\n", o.path)
	for _, inner := range f.addRows(o) {
		f.add(inner)
	}
}

// addRows returns the inner objects that still need a table.
func (f *fieldTables) addRows(o object) (inner []object) {
	for field := range o.Fields() {
		key, kind := jsonKey(field), field.Type
		for ; kind.Kind() == reflect.Pointer || kind.Kind() == reflect.Slice; kind = kind.Elem() {
			if kind.Kind() == reflect.Slice {
				key += "[]"
			}
		}
		meaning := cmp.Or(field.Tag.Get("help"), helpTexts[o.Name()+"."+field.Name])
		switch {
		case key == "-" || !field.IsExported():
			continue
		case field.Anonymous && key == "":
			inner = append(inner, f.addRows(object{o.path, kind})...)
			continue
		case kind.Kind() == reflect.Struct && kind != reflect.TypeFor[time.Time]():
			if f.listed[kind] == "" {
				f.listed[kind] = strings.TrimPrefix(strings.TrimPrefix(o.path+"."+key, topLevel+"."), "links[].")
				inner = append(inner, object{f.listed[kind], kind})
			}
			meaning = strings.TrimSpace(meaning + " See the table `" + f.listed[kind] + "`.")
		case meaning == "":
			f.t.Errorf("%s.%s has no help: add a row to help.go", o.Name(), field.Name)
		}
		fmt.Fprintf(&f.text, "| `%s` | %s |\n", key, meaning)
	}
	return inner
}

const topLevel = "status --json"

func TestManualExplainsEveryField(t *testing.T) {
	tables := fieldTables{t: t, listed: map[reflect.Type]string{}}
	tables.add(object{topLevel, reflect.TypeFor[status.Gateway]()})
	path, want := filepath.Join(testenv.Root(t), "docs/reference/status.md"), statusIntroduction+tables.text.String()
	if *update {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("docs/reference/status.md differs from the help (%v); run: go test ./cmd/spacegw/internal/metrics -update", err)
	}
}
