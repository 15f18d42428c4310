package compat

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

var (
	keyPath   = regexp.MustCompile(`/etc/spacegw/[\w./-]+\.key`)
	validKeys = regexp.MustCompile(`(?m) (\S*)zzzzzz: unknown key; valid keys here are (.*)$`)
)

// releasedExamples returns the release's example files, and the configurations in its
// manual. A part of one is put into a link, and is left out if that is not enough.
func releasedExamples(t *testing.T) map[string]string {
	examples := map[string]string{}
	read := func(pattern string, add func(name, text string)) {
		paths, _ := filepath.Glob(filepath.Join(testenv.Release(t), pattern))
		for _, path := range paths {
			content, err := os.ReadFile(path)
			rig.Must(t, err)
			keys := map[string]string{}
			add(filepath.Base(path), keyPath.ReplaceAllStringFunc(string(content), func(name string) string {
				if keys[name] == "" {
					keys[name] = rig.NewKey(t).Path
				}
				return keys[name]
			}))
		}
	}
	read("configs/*.yaml", func(name, text string) { examples[name] = text })
	read("docs/*.md", func(name, page string) {
		for i, text := range testenv.Examples(page) {
			if check(t, rig.ReleasedBinary(t), text).Status == 0 {
				examples[name+"#"+string(rune('a'+i))] = text
			}
		}
	})
	return examples
}

func check(t *testing.T, binary, text string) rig.Result {
	return rig.Exec(t, exec.Command(binary, "check", "-c", rig.File(t, "spacegw.yaml", text)))
}

// addKeys adds the keys that a binary takes in each section of a file. It names them when
// it meets an unknown one.
func addKeys(t *testing.T, found surface, binary, name, text string) {
	var document yaml.Node
	rig.Must(t, yaml.Unmarshal([]byte(text), &document))
	var spoil func(node *yaml.Node)
	spoil = func(node *yaml.Node) {
		for _, child := range node.Content {
			spoil(child)
		}
		if node.Kind == yaml.MappingNode {
			node.Content = append(node.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: "zzzzzz"}, &yaml.Node{Kind: yaml.ScalarNode, Value: "1"})
		}
	}
	spoil(&document)
	spoiled, err := yaml.Marshal(&document)
	rig.Must(t, err)
	for _, section := range validKeys.FindAllStringSubmatch(check(t, binary, string(spoiled)).Want(2).Stderr, -1) {
		for key := range strings.SplitSeq(section[2], ", ") {
			found[name+": "+section[1]+key] = "a key"
		}
	}
}

func TestReleasedExamplesLoadAndTheirSectionsKeepEveryKey(t *testing.T) {
	t.Parallel()
	released, current, examples := surface{}, surface{}, releasedExamples(t)
	for name, text := range examples {
		if result := check(t, rig.FastBinary(t), text); result.Status != 0 {
			t.Errorf("%s is refused:\n%s", name, result.Stderr)
		}
		addKeys(t, released, rig.ReleasedBinary(t), name, text)
		addKeys(t, current, rig.FastBinary(t), name, text)
	}
	t.Logf("%d examples", len(examples))
	wantKept(t, released, current, "aos.yaml: links[sat1].aos.fhec")
}
