package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sort"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// decodeAll reads at most two YAML documents, which is enough to refuse the second.
func decodeAll(text []byte) (documents []*yaml.Node, err error) {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for range 2 {
		node := new(yaml.Node)
		if err := decoder.Decode(node); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		documents = append(documents, node)
	}
	return documents, nil
}

var errorPrefix = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

func complaintOf(err error) string {
	if err == nil {
		return ""
	}
	return errorPrefix.ReplaceAllString(err.Error(), "")
}

const (
	wrongIndent = "the indent does not fit; line up the keys of one section, and the dashes of one list"
	openBracket = "a bracket is not closed, or a comma is missing within it"
)

// plainWords stand for the parser's complaints.
var plainWords = map[string]string{
	"did not find expected key":                      wrongIndent,
	"did not find expected '-' indicator":            wrongIndent,
	"did not find expected <document start>":         wrongIndent,
	"did not find expected ',' or ']'":               openBracket,
	"did not find expected ',' or '}'":               openBracket,
	"found unexpected end of stream":                 "a quote is not closed",
	"could not find expected ':'":                    "a key needs a colon and a space after it",
	"mapping values are not allowed in this context": "a key cannot start here; check the indent and the line above, and quote a value that holds `: `",
}

// explainSyntax finds the line at fault, since the parser names the start of the section
// around it. That is the line with which the text, cut short there, fails in the same way.
func explainSyntax(err error, text []byte) problem {
	complaint := complaintOf(err)
	lines := bytes.SplitAfter(text, []byte("\n"))
	first := 0
	if match := errorPrefix.FindStringSubmatch(err.Error()); match != nil {
		named, _ := strconv.Atoi(match[1]) // 0 if it names none
		first = min(max(named-1, 0), len(lines)-1)
	}
	at := first + sort.Search(len(lines)-1-first, func(more int) bool {
		_, err := decodeAll(bytes.Join(lines[:first+more+1], nil))
		return complaintOf(err) == complaint
	})
	indent := lines[at][:len(lines[at])-len(bytes.TrimLeft(lines[at], " \t"))]
	switch plain := plainWords[complaint]; {
	case bytes.Contains(indent, []byte("\t")):
		complaint = "indent with spaces, not tabs"
	case plain != "":
		complaint = plain
	}
	return problem{at + 1, complaint}
}

// findFalseSpace returns the first character outside comments that looks like a space, or
// like nothing, and is neither to YAML. Text that was pasted from a web page has them.
func findFalseSpace(text []byte) (found problem) {
	for line := range bytes.Lines(text) {
		found.line++
		code, _, _ := strings.Cut(string(line), "#")
		for column, r := range []rune(code) {
			if r > unicode.MaxASCII && unicode.In(r, unicode.Zs, unicode.Cf) {
				found.text = fmt.Sprintf("column %d has %U, which YAML does not take for a space; replace it with a plain one", column+1, r)
				return found
			}
		}
	}
	return problem{}
}
