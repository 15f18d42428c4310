package compat

import (
	"cmp"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// declarations are the types of a package by name. They are read from the source, since
// no run of a gateway fills every field.
type declarations map[string]ast.Expr

func readDeclarations(t *testing.T, dir string) declarations {
	paths, _ := filepath.Glob(filepath.Join(dir, "*.go"))
	found := declarations{}
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		rig.Must(t, err)
		ast.Inspect(file, func(node ast.Node) bool {
			if spec, ok := node.(*ast.TypeSpec); ok {
				found[spec.Name.Name] = spec.Type
			}
			_, function := node.(*ast.FuncDecl)
			return !function
		})
	}
	return found
}

// addFields adds the JSON paths of a type. One that is always there is marked so.
func (d declarations) addFields(found surface, path string, of ast.Expr) {
	switch of := of.(type) {
	case *ast.StarExpr:
		d.addFields(found, path, of.X)
	case *ast.ArrayType:
		d.addFields(found, path+"[]", of.Elt)
	case *ast.MapType:
		d.addFields(found, path+".*", of.Value)
	case *ast.StructType:
		for _, field := range of.Fields.List {
			var key, options string
			if field.Tag != nil {
				key, options, _ = strings.Cut(reflect.StructTag(strings.Trim(field.Tag.Value, "`")).Get("json"), ",")
			}
			switch {
			case key == "-", len(field.Names) > 0 && !field.Names[0].IsExported():
			case len(field.Names) == 0 && key == "":
				d.addFields(found, path, field.Type)
			default:
				if key == "" {
					key = field.Names[0].Name
				}
				if d.addFields(found, path+"."+key, field.Type); !strings.Contains(options, "omit") {
					found[path+"."+key+" (always there)"] = ""
				}
			}
		}
	default:
		name := types.ExprString(of)
		if declared := d[name]; declared != nil {
			d.addFields(found, path, declared)
		} else if strings.HasPrefix(strings.TrimPrefix(name, "u"), "int") {
			found[path] = "integer"
		} else {
			found[path] = name
		}
	}
}

func TestReleasedJSONFieldsExist(t *testing.T) {
	t.Parallel()
	for _, output := range []struct{ releasedDir, dir, root, example string }{
		{"internal/status", "", "Gateway", ".links[].tx.dropped.*"},
		{"internal/status", "", "Decoded", ".data_link.channels[].missing_frames"},
		{"internal/status", "", "Encoded", ".line_bytes"},
		{"cmd/spacegw", "", "rangeReport", ".links[].name"},
		{"internal/ber", "cmd/spacegw/internal/ber", "Report", ".bits"},
	} {
		released, current, root := surface{}, surface{}, ast.NewIdent(output.root)
		readDeclarations(t, filepath.Join(testenv.Release(t), output.releasedDir)).addFields(released, output.root, root)
		readDeclarations(t, filepath.Join(testenv.Root(t), cmp.Or(output.dir, output.releasedDir))).addFields(current, output.root, root)
		wantKept(t, released, current, output.root+output.example)
	}
}
