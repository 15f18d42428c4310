// Package config reads configuration strictly. Whoever owns a part of the file
// asks a Section for its keys; the Document collects every problem on the way,
// keys that nobody asked for among them, and reports them all at once.
package config

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"spacegw/internal/status"
)

// maxNodes bounds what anchors and aliases may expand to.
const maxNodes = 1 << 20

// Document is a parsed file and the problems found in it so far.
type Document struct {
	name     string
	dir      string // relative paths start here
	root     *Section
	sections []*Section
	problems []problem
	// falseSpace is reported only beside other problems, since a value may hold one.
	falseSpace problem
}

type problem struct {
	line int
	text string
}

// Error lists what is wrong with a configuration, one problem a line.
type Error struct{ Problems []string }

func (e *Error) Error() string { return strings.Join(e.Problems, "\n") }

func fileError(name, format string, args ...any) error {
	return &Error{Problems: []string{status.Printable(name + ": " + fmt.Sprintf(format, args...))}}
}

// Parse reads YAML. name is the file's path, for messages and relative paths.
func Parse(name string, content []byte) (*Document, error) {
	text, err := decodeText(content)
	if err != nil {
		return nil, fileError(name, "%v", err)
	}
	d := &Document{name: name, dir: filepath.Dir(name), falseSpace: findFalseSpace(text)}
	documents, err := decodeAll(text)
	budget := maxNodes
	switch {
	case err != nil:
		slip := explainSyntax(err, text)
		d.report(slip.line, "", slip.text)
		return nil, d.Err()
	case len(documents) == 0:
		return nil, fileError(name, "the file is empty; it needs a list of links")
	case len(documents) > 1 && !isNull(documents[1].Content[0]):
		return nil, fileError(name, "a second YAML document follows the first; remove the `---` between them")
	case !fitsBudget(documents[0], &budget, 0):
		return nil, fileError(name, "its aliases refer to themselves or expand too far; write the values out")
	}
	root := documents[0].Content[0]
	d.root = d.newSection("", root, root.Line)
	return d, nil
}

func fitsBudget(node *yaml.Node, budget *int, depth int) bool {
	const maxDepth = 64
	if *budget--; *budget < 0 || depth > maxDepth {
		return false
	}
	for _, child := range resolve(node).Content {
		if !fitsBudget(child, budget, depth+1) {
			return false
		}
	}
	return true
}

// FromSettings makes a document of KEY=VALUE pairs, as given to --set. Dots in a
// key go down into sections, and a value is YAML.
func FromSettings(settings []string) (*Document, error) {
	const name = "--set"
	root := &yaml.Node{Kind: yaml.MappingNode}
	for _, setting := range settings {
		key, text, _ := strings.Cut(setting, "=")
		var value yaml.Node
		budget := maxNodes
		if err := yaml.Unmarshal([]byte(text), &value); err != nil || len(value.Content) == 0 || !fitsBudget(&value, &budget, 0) {
			return nil, fileError(name, "%q is not KEY=VALUE, as in arq.max_retx=3", setting)
		}
		insert(root, strings.Split(key, "."), value.Content[0])
	}
	d := &Document{name: name, dir: "."}
	d.root = d.newSection("", root, 0)
	return d, nil
}

func insert(mapping *yaml.Node, path []string, value *yaml.Node) {
	if len(path) > 1 {
		for i := 0; i < len(mapping.Content); i += 2 {
			if mapping.Content[i].Value == path[0] && mapping.Content[i+1].Kind == yaml.MappingNode {
				insert(mapping.Content[i+1], path[1:], value)
				return
			}
		}
		child := &yaml.Node{Kind: yaml.MappingNode}
		insert(child, path[1:], value)
		value = child
	}
	mapping.Content = append(mapping.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: path[0]}, value)
}

// Root returns the top level of the document.
func (d *Document) Root() *Section { return d.root }

func (d *Document) report(line int, path, message string) {
	place := d.name
	if line > 0 && d.name != "--set" {
		place = fmt.Sprintf("%s:%d", d.name, line)
	}
	if path != "" {
		place += ": " + path
	}
	d.problems = append(d.problems, problem{line, status.Printable(place + ": " + message)})
}

// Err returns every problem as one *Error, or nil. Call it after all keys were read.
func (d *Document) Err() error {
	for _, section := range d.sections {
		section.reportUnknownKeys()
	}
	if len(d.problems) == 0 {
		return nil
	}
	if d.falseSpace.line > 0 {
		d.report(d.falseSpace.line, "", d.falseSpace.text)
	}
	slices.SortStableFunc(d.problems, func(a, b problem) int { return cmp.Compare(a.line, b.line) })
	const maxProblems = 200
	var lines []string
	for _, p := range d.problems[:min(len(d.problems), maxProblems)] {
		if !slices.Contains(lines, p.text) { // a section may have been read for each direction
			lines = append(lines, p.text)
		}
	}
	if more := len(d.problems) - maxProblems; more > 0 {
		lines = append(lines, fmt.Sprintf("%s: and %d more problems", d.name, more))
	}
	return &Error{Problems: lines}
}
