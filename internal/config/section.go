package config

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Section is one mapping of the document. A section that the file leaves out is
// empty, never nil. Keys are asked for in lower case, and match in any case.
type Section struct {
	doc     *Document
	path    string
	line    int
	present bool
	entries []entry
	index   map[string]int // into entries
	known   []string       // the keys that were asked for, which makes them valid
	lenient bool
}

type entry struct {
	key   string
	line  int
	value *yaml.Node
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }

func (d *Document) newSection(path string, node *yaml.Node, line int) *Section {
	s := &Section{doc: d, path: path, line: line, present: node != nil, index: map[string]int{}}
	d.sections = append(d.sections, s)
	switch {
	case node == nil || isNull(node):
	case node.Kind == yaml.MappingNode:
		s.addEntries(node, false)
	default:
		d.report(line, path, "must hold keys and values, as in `key: value`")
		s.lenient = true
	}
	return s
}

// addEntries takes a mapping's keys. Those merged in with << give way to the others.
func (s *Section) addEntries(mapping *yaml.Node, merged bool) {
	var merges []*yaml.Node
	for pair := range slices.Chunk(mapping.Content, 2) {
		key, value := strings.ToLower(resolve(pair[0]).Value), resolve(pair[1])
		earlier := s.find(key)
		switch {
		case key == "<<" && value.Kind == yaml.MappingNode:
			merges = append(merges, value)
		case earlier == nil:
			s.index[key] = len(s.entries)
			s.entries = append(s.entries, entry{key, pair[0].Line, value})
		case !merged:
			s.doc.report(pair[0].Line, s.pathOf(key), "is given twice; keep one")
		}
	}
	for _, merge := range merges {
		s.addEntries(merge, true)
	}
}

func (s *Section) find(key string) *entry {
	if i, ok := s.index[key]; ok {
		return &s.entries[i]
	}
	return nil
}

// ask finds a key, and records that it is a valid one.
func (s *Section) ask(key string) *entry {
	if !slices.Contains(s.known, key) {
		s.known = append(s.known, key)
	}
	return s.find(key)
}

func (s *Section) pathOf(key string) string {
	if s.path == "" || key == "" {
		return s.path + key
	}
	return s.path + "." + key
}

// Present reports whether the file has this section.
func (s *Section) Present() bool { return s.present }

// Has reports whether the file gives the key.
func (s *Section) Has(key string) bool { return s.ask(key) != nil }

// Require reports the key as missing unless the file gives it. what describes a valid value.
func (s *Section) Require(key, what string) {
	if !s.Has(key) && !s.lenient {
		s.Errorf(key, "is missing; give %s", what)
	}
}

// Errorf reports a problem with a key, or with the whole section if key is empty.
func (s *Section) Errorf(key, format string, args ...any) {
	line := s.line
	if e := s.find(key); e != nil {
		line = e.line
	}
	s.doc.report(line, s.pathOf(key), fmt.Sprintf(format, args...))
}

// Rename changes what messages call the section, once its name is known.
func (s *Section) Rename(path string) { s.path = path }

// Abandon accepts the remaining keys unread, where an earlier error hides which are valid.
func (s *Section) Abandon() { s.lenient = true }

// Section returns the mapping under a key. Ask for each key once.
func (s *Section) Section(key string) *Section {
	if e := s.ask(key); e != nil {
		return s.doc.newSection(s.pathOf(key), e.value, e.line)
	}
	return s.doc.newSection(s.pathOf(key), nil, s.line)
}

// Sections returns the list of mappings under a key. Ask for each key once.
func (s *Section) Sections(key string) []*Section { return s.SectionsOrValues(key, "") }

// SectionsOrValues is Sections where a bare value stands for {mainKey: value}.
func (s *Section) SectionsOrValues(key, mainKey string) []*Section {
	e := s.ask(key)
	if e == nil || isNull(e.value) {
		return nil
	}
	if e.value.Kind != yaml.SequenceNode {
		s.Errorf(key, "must be a list; start each item with `- `")
		return nil
	}
	sections := make([]*Section, len(e.value.Content))
	for i, item := range e.value.Content {
		node := resolve(item)
		if mainKey != "" && node.Kind == yaml.ScalarNode {
			name := &yaml.Node{Kind: yaml.ScalarNode, Value: mainKey, Line: item.Line}
			node = &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{name, node}}
		}
		sections[i] = s.doc.newSection(fmt.Sprintf("%s[%d]", s.pathOf(key), i), node, item.Line)
	}
	return sections
}

// Canonical is the section's content without its layout, comments or key order.
func (s *Section) Canonical() string {
	parts := make([]string, len(s.entries))
	for i, e := range s.entries {
		parts[i] = e.key + ":" + canonical(e.value)
	}
	slices.Sort(parts)
	return "{" + strings.Join(parts, ",") + "}"
}

func canonical(node *yaml.Node) string {
	switch node = resolve(node); node.Kind {
	case yaml.MappingNode:
		return new(Document).newSection("", node, 0).Canonical()
	case yaml.SequenceNode:
		parts := make([]string, len(node.Content))
		for i, item := range node.Content {
			parts[i] = canonical(item)
		}
		return "[" + strings.Join(parts, ",") + "]"
	default:
		return fmt.Sprintf("%q", node.Value)
	}
}

func (s *Section) reportUnknownKeys() {
	if s.lenient {
		return
	}
	s.lenient = true
	valid := slices.Sorted(slices.Values(s.known))
	for _, e := range s.entries {
		if !slices.Contains(valid, e.key) {
			s.Errorf(e.key, "unknown key%s; valid keys here are %s", suggestion(e.key, valid), strings.Join(valid, ", "))
		}
	}
}
