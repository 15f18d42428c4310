package manual

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr"
)

// files returns the content of the project's files that have an extension, by path.
func files(t *testing.T, directory, extension string) map[string]string {
	t.Helper()
	found := map[string]string{}
	err := filepath.WalkDir(filepath.Join(testenv.Root(t), directory), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && slices.Contains([]string{".git", "dist", "testdata"}, entry.Name()) {
			return fs.SkipDir
		}
		if err == nil && filepath.Ext(path) == extension {
			var content []byte
			content, err = os.ReadFile(path)
			found[path] = string(content)
		}
		return err
	})
	if err != nil || len(found) == 0 {
		t.Fatalf("%d %s files in %s: %v", len(found), extension, directory, err)
	}
	return found
}

func TestEveryExampleLoads(t *testing.T) {
	path, loaded := filepath.Join(t.TempDir(), "spacegw.yaml"), 0
	for name, page := range files(t, ".", ".md") {
		for _, example := range testenv.Examples(page) {
			if err := os.WriteFile(path, []byte(example), 0o600); err != nil {
				t.Fatal(err)
			}
			if _, err := linkmgr.LoadConfig(path); err != nil {
				t.Errorf("%s: %v\n%s", name, err, example)
			}
			loaded++
		}
	}
	if loaded < 40 {
		t.Errorf("found only %d examples", loaded)
	}
}

var (
	code        = regexp.MustCompile("(?s)```.*?```")
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\p{L}\p{N} _-]`)
	pagePath    = regexp.MustCompile(`docs/[\w/-]+\.md`)
)

func anchors(page string) (names []string) {
	for _, match := range heading.FindAllStringSubmatch(code.ReplaceAllString(page, ""), -1) {
		names = append(names, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return names
}

func TestEveryLinkResolvesAndEveryPageIsLinked(t *testing.T) {
	pages, linked := files(t, ".", ".md"), map[string]bool{}
	for name, page := range pages {
		for _, match := range link.FindAllStringSubmatch(code.ReplaceAllString(page, ""), -1) {
			file, anchor, _ := strings.Cut(match[1], "#")
			if strings.Contains(file, "://") {
				continue
			}
			target := name
			if file != "" {
				target = filepath.Join(filepath.Dir(name), file)
			}
			linked[target] = linked[target] || filepath.Base(name) == "README.md"
			if _, err := os.Stat(target); err != nil || anchor != "" && !slices.Contains(anchors(pages[target]), anchor) {
				t.Errorf("%s: the link to %s leads nowhere", name, match[1])
			}
		}
	}
	for name := range files(t, "docs", ".md") {
		if !linked[name] {
			t.Errorf("no README lists %s", name)
		}
	}
}

func TestPagesThatCodeAndExamplesNameExist(t *testing.T) {
	for _, extension := range []string{".go", ".yaml"} {
		for name, text := range files(t, ".", extension) {
			for _, page := range pagePath.FindAllString(text, -1) {
				if _, err := os.Stat(filepath.Join(testenv.Root(t), page)); err != nil {
					t.Errorf("%s names %s", name, page)
				}
			}
		}
	}
}

// keyArgument gives, for each function that reads a key, which argument names it.
var keyArgument = map[string]int{
	"Section": 0, "Sections": 0, "SectionsOrValues": 0, "Require": 0, "Text": 0, "Path": 0, "Bool": 0, "Int": 0, "Int64": 0,
	"Ints": 0, "Float": 0, "Duration": 0, "Rate": 0, "Hex": 0, "Value": 1, "List": 1, "Choice": 1, "Configure": 1,
}

// keysIn finds the keys that a source file reads.
func keysIn(t *testing.T, name, source string) (keys []string) {
	file, err := parser.ParseFile(token.NewFileSet(), name, source, 0)
	if err != nil {
		t.Fatal(err)
	}
	ast.Inspect(file, func(node ast.Node) bool {
		call, ok := node.(*ast.CallExpr)
		if !ok {
			return true
		}
		if function, ok := call.Fun.(*ast.SelectorExpr); ok {
			if at, reads := keyArgument[function.Sel.Name]; reads && at < len(call.Args) {
				if literal, ok := call.Args[at].(*ast.BasicLit); ok && literal.Kind == token.STRING {
					key, _ := strconv.Unquote(literal.Value)
					keys = append(keys, key)
				}
			}
		}
		return true
	})
	return keys
}

func TestEveryKeyIsInTheReference(t *testing.T) {
	var reference strings.Builder
	for name, page := range files(t, "docs", ".md") {
		if !strings.Contains(name, "/guides/") {
			reference.WriteString(code.ReplaceAllString(page, ""))
		}
	}
	quoted := map[string]bool{}
	for _, span := range regexp.MustCompile("`[^`\n]+`").FindAllString(reference.String(), -1) {
		for _, word := range regexp.MustCompile(`\w+`).FindAllString(span, -1) {
			quoted[word] = true
		}
	}
	checked := 0
	for name, source := range files(t, "linkmgr", ".go") {
		if strings.HasSuffix(name, "_test.go") || !strings.Contains(source, `"spacegw/internal/config"`) {
			continue
		}
		for _, key := range keysIn(t, name, source) {
			if checked++; !quoted[key] {
				t.Errorf("%s reads the key %s, which the reference lacks", name, key)
			}
		}
	}
	if checked < 200 {
		t.Errorf("found only %d keys", checked)
	}
}
