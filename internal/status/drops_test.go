package status

import (
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "write docs/reference/drops.md from the table of reasons")

const dropsIntroduction = `# Drop reasons

Whatever spacegw does not deliver is counted under a reason, in the ` + "`dropped`" + ` rows of ` + "`spacegw status`" + `, on the page and in the metrics.
A reason that speaks of a frame counts frames; most others count packets. What a port's own socket or device loses has a modem's reason with ` + "`port_`" + ` before it.

<!-- Written from internal/status/drops.go by: go test ./internal/status -update -->
`

func TestManualListsEveryDropReason(t *testing.T) {
	const path = "../../docs/reference/drops.md"
	var want strings.Builder
	want.WriteString(dropsIntroduction)
	for _, group := range DropGroups {
		fmt.Fprintf(&want, "\n## %s\n\n| Reason | Meaning | Notes |\n|---|---|---|\n", group.Title)
		for _, r := range group.Reasons {
			fmt.Fprintf(&want, "| `%s` | %s | %s |\n", r.Name, r.Meaning, r.Advice)
		}
	}
	if *update {
		if err := os.WriteFile(path, []byte(want.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(path); err != nil || string(got) != want.String() {
		t.Errorf("docs/reference/drops.md differs from the table (%v); run: go test ./internal/status -update", err)
	}
}

func TestTableHasEveryDropReasonInTheCode(t *testing.T) {
	counted, words := scanSources(t)
	for reason, place := range counted {
		if DropMeaning(reason) == "" {
			t.Errorf("%s counts drops as %q: add a row to internal/status/drops.go", place, reason)
		}
	}
	var listed []string
	for _, group := range DropGroups {
		for _, r := range group.Reasons {
			switch {
			case slices.Contains(listed, r.Name):
				t.Errorf("%q has two rows", r.Name)
			case !words[r.Name]:
				t.Errorf("%q has a row, and is not in the code", r.Name)
			case counted[r.Name] == "":
				t.Errorf("the search does not see %q as a reason: give it a constant whose name starts with drop", r.Name)
			}
			listed = append(listed, r.Name)
		}
	}
}

var (
	reasonWord = regexp.MustCompile(`^"[a-z][a-z0-9]*(_[a-z0-9]+)*"$`)
	// namesReason matches the constants, variables, fields and functions that hold or give a reason.
	namesReason = regexp.MustCompile(`^([dD]rop([A-Z].*)?|reason|fault)$`)
	// takesReason matches the functions that count one.
	takesReason = regexp.MustCompile(`^([cC]ount(Dropped)?|Add|Sending|Receiving|[dD]iscard.*|giveUp|drop)$`)
)

// scanSources finds the words that the product counts drops under, each with a file, and all its words.
func scanSources(t *testing.T) (counted map[string]string, words map[string]bool) {
	counted, words = map[string]string{}, map[string]bool{}
	err := filepath.WalkDir("../..", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && slices.Contains([]string{".git", ".ci", "testkit", "asmgen", "sim"}, entry.Name()) {
			return fs.SkipDir
		}
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") || strings.HasSuffix(path, "status/drops.go") {
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		ast.PreorderStack(file, nil, func(node ast.Node, parents []ast.Node) bool {
			if literal, ok := node.(*ast.BasicLit); ok && reasonWord.MatchString(literal.Value) {
				word := strings.Trim(literal.Value, `"`)
				if words[word] = true; isReason(literal, parents) {
					counted[word] = path
				}
			}
			return true
		})
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return counted, words
}

func isReason(literal *ast.BasicLit, parents []ast.Node) bool {
	switch parent := parents[len(parents)-1].(type) {
	case *ast.ValueSpec:
		return namesReason.MatchString(parent.Names[0].Name) || lastName(parent.Type) == "Fault"
	case *ast.AssignStmt:
		return namesReason.MatchString(lastName(parent.Lhs[0]))
	case *ast.CallExpr:
		return takesReason.MatchString(lastName(parent.Fun))
	case *ast.CompositeLit:
		return lastName(parent.Type) == "refusal"
	case *ast.KeyValueExpr:
		return namesReason.MatchString(lastName(parent.Key)) || parent.Value == literal && givesReason(parents)
	case *ast.ReturnStmt:
		return givesReason(parents)
	}
	return false
}

// givesReason says whether the innermost function is named for a reason, or has a result that is.
func givesReason(parents []ast.Node) bool {
	for _, parent := range slices.Backward(parents) {
		var signature *ast.FuncType
		switch function := parent.(type) {
		case *ast.FuncDecl:
			if signature = function.Type; namesReason.MatchString(function.Name.Name) {
				return true
			}
		case *ast.FuncLit:
			signature = function.Type
		default:
			continue
		}
		return signature.Results != nil && slices.ContainsFunc(signature.Results.List, func(result *ast.Field) bool {
			return slices.ContainsFunc(result.Names, func(name *ast.Ident) bool { return namesReason.MatchString(name.Name) })
		})
	}
	return false
}

func lastName(expression ast.Expr) string {
	switch e := expression.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return e.Sel.Name
	}
	return ""
}
