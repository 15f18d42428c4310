package config

import (
	"path/filepath"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// Every getter returns fallback when the key is absent or its value is wrong, so
// that reading can go on and find the other problems.

// Value reads a key with parse, whose error should give the valid values.
func Value[T any](s *Section, key string, fallback T, parse func(string) (T, error)) T {
	if e := s.ask(key); e != nil {
		if value, ok := parseScalar(s, key, e.value, parse); ok {
			return value
		}
	}
	return fallback
}

// List reads a list of values with parse. A single value stands for a list of one.
func List[T any](s *Section, key string, parse func(string) (T, error)) []T {
	e := s.ask(key)
	if e == nil {
		return nil
	}
	items := []*yaml.Node{e.value}
	if e.value.Kind == yaml.SequenceNode {
		items = e.value.Content
	}
	var values []T
	for _, item := range items {
		if value, ok := parseScalar(s, key, resolve(item), parse); ok {
			values = append(values, value)
		}
	}
	return values
}

func parseScalar[T any](s *Section, key string, node *yaml.Node, parse func(string) (T, error)) (value T, ok bool) {
	text := strings.TrimSpace(node.Value)
	switch {
	case node.Kind != yaml.ScalarNode:
		s.Errorf(key, "must be a single value, not a list or a section; put quotes round a value with brackets")
	case isNull(node) || text == "":
		s.Errorf(key, "has no value; give one or remove the key")
	case strings.Contains(text, unknownLetter):
		s.Errorf(key, "has letters that are not UTF-8; save the file as UTF-8")
	default:
		value, err := parse(text)
		if err != nil {
			s.Errorf(key, "%v", err)
		}
		return value, err == nil
	}
	return value, false
}

// Text reads a value as it is written.
func (s *Section) Text(key, fallback string) string {
	return Value(s, key, fallback, func(text string) (string, error) { return text, nil })
}

// Path reads a file's path. A relative one starts at the configuration file.
func (s *Section) Path(key, fallback string) string {
	return Value(s, key, fallback, func(path string) (string, error) {
		if filepath.IsAbs(path) {
			return path, nil
		}
		return filepath.Abs(filepath.Join(s.doc.dir, path))
	})
}

// Choice reads one of the valid words, in any letter case.
func Choice[T ~string](s *Section, key string, fallback T, valid ...T) T {
	return Value(s, key, fallback, func(text string) (T, error) { return ParseChoice(text, valid...) })
}

// Bool reads true or false, yes or no, on or off.
func (s *Section) Bool(key string, fallback bool) bool { return Value(s, key, fallback, ParseBool) }

// Int reads a decimal or 0x-prefixed whole number from least to most.
func (s *Section) Int(key string, fallback, least, most int) int {
	return int(s.Int64(key, int64(fallback), int64(least), int64(most)))
}

// Int64 is Int for numbers that need more than 31 bits.
func (s *Section) Int64(key string, fallback, least, most int64) int64 {
	return Value(s, key, fallback, func(text string) (int64, error) { return ParseInt(text, least, most) })
}

// Ints reads a list of numbers and ranges, such as [11, 800-830], as single numbers.
func (s *Section) Ints(key string, least, most int) []int {
	var numbers []int
	seen := map[int]bool{}
	for _, span := range List(s, key, func(text string) ([2]int, error) { return parseSpan(text, least, most) }) {
		for n := span[0]; n <= span[1]; n++ {
			if !seen[n] {
				seen[n] = true
				numbers = append(numbers, n)
			}
		}
	}
	return numbers
}

// Float reads a number from least to most.
func (s *Section) Float(key string, fallback, least, most float64) float64 {
	return Value(s, key, fallback, func(text string) (float64, error) { return parseFloat(text, least, most) })
}

// Duration reads a time with its unit, from least to most.
func (s *Section) Duration(key string, fallback, least, most time.Duration) time.Duration {
	return Value(s, key, fallback, func(text string) (time.Duration, error) { return ParseDuration(text, least, most) })
}

// Rate reads bits a second, as ParseRate does, from least to most.
func (s *Section) Rate(key string, fallback, least, most float64) float64 {
	return Value(s, key, fallback, func(text string) (float64, error) { return ParseRateWithin(text, least, most) })
}

// Hex reads leastBytes to mostBytes bytes written in hexadecimal.
func (s *Section) Hex(key string, fallback []byte, leastBytes, mostBytes int) []byte {
	return Value(s, key, fallback, func(text string) ([]byte, error) { return parseHex(text, leastBytes, mostBytes) })
}
