package testenv

import (
	"regexp"
	"strings"
)

var (
	yamlBlock       = regexp.MustCompile("(?s)```yaml\n(.*?)```")
	protocolSection = regexp.MustCompile(`(?m)^(oisl|ngslp|uslp|aos|tm|tc|skylink|hrdl):`)
	topLevelKey     = regexp.MustCompile(`(?m)^(links|control|http|state_dir):`)
)

// Examples returns the YAML blocks of a page of the manual as configuration files. A block that
// shows only some keys of a link is given the others.
func Examples(page string) (files []string) {
	for _, block := range yamlBlock.FindAllStringSubmatch(page, -1) {
		files = append(files, asWholeFile(block[1]))
	}
	return files
}

func asWholeFile(block string) string {
	has := func(key string) bool { return strings.Contains("\n"+block, "\n"+key+":") }
	if has("links") {
		return block
	} else if topLevelKey.MatchString(block) {
		return block + "links: []\n"
	}
	protocol := "aos"
	if match := protocolSection.FindStringSubmatch(block); match != nil {
		protocol = match[1]
	}
	lacking := [][2]string{{"name", "sat1"}, {"protocol", protocol}, {"modem", `{type: udp, local: ":7001"}`}}
	if !has("ports") || strings.Contains(block, "ethernet") {
		lacking = append(lacking, [2]string{"interface", "{name: sgw0}"})
	}
	for _, key := range lacking {
		if !has(key[0]) {
			block += key[0] + ": " + key[1] + "\n"
		}
	}
	return "links:\n  - " + strings.ReplaceAll(block, "\n", "\n    ")
}
