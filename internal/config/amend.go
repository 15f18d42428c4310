package config

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Amended returns an unread copy of the section, as the root of a new Document, in
// which each key has another value. Dots in a key go down into sections.
// An empty value removes its key, and a section that this leaves empty.
func (s *Section) Amended(values map[string]string) *Document {
	root := s.mapping()
	for key, value := range values {
		root = amend(root, strings.Split(key, "."), value)
	}
	d := &Document{name: s.doc.name, dir: s.doc.dir}
	d.root = d.newSection(s.path, root, s.line)
	return d
}

// mapping is the section as YAML, with its keys in lower case and its merges done.
func (s *Section) mapping() *yaml.Node {
	node := &yaml.Node{Kind: yaml.MappingNode}
	for _, e := range s.entries {
		node.Content = append(node.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: e.key, Line: e.line}, e.value)
	}
	return node
}

// amend leaves node as it is, since others may refer to it.
func amend(node *yaml.Node, path []string, value string) *yaml.Node {
	s := new(Document).newSection("", node, 0)
	next := &yaml.Node{Kind: yaml.ScalarNode, Value: value}
	if len(path) > 1 {
		var inner *yaml.Node
		if e := s.find(path[0]); e != nil {
			inner = e.value
		}
		next = amend(inner, path[1:], value)
	}
	s.entries = slices.DeleteFunc(s.entries, func(e entry) bool { return e.key == path[0] })
	if next.Value != "" || len(next.Content) > 0 {
		s.entries = append(s.entries, entry{key: path[0], value: next})
	}
	return s.mapping()
}

// CanonicalOf is Canonical for the value of one key, in which dots go down into sections.
// It is empty if there is none.
func (s *Section) CanonicalOf(key string) string {
	first, rest, deeper := strings.Cut(key, ".")
	switch e := s.find(first); {
	case e == nil:
		return ""
	case deeper:
		return new(Document).newSection("", e.value, 0).CanonicalOf(rest)
	default:
		return canonical(e.value)
	}
}
