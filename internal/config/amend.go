package config

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Amended returns an unread copy of the section, as the root of a new Document, in
// which each key has another value. Dots in a key go down into sections that are there.
// An empty value removes its key.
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
	switch e := s.find(path[0]); {
	case len(path) == 1:
		s.entries = slices.DeleteFunc(s.entries, func(e entry) bool { return e.key == path[0] })
		if value != "" {
			s.entries = append(s.entries, entry{key: path[0], value: &yaml.Node{Kind: yaml.ScalarNode, Value: value}})
		}
	case e != nil && e.value.Kind == yaml.MappingNode:
		e.value = amend(e.value, path[1:], value)
	}
	return s.mapping()
}
