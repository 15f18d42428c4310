//go:build manual

package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/cpuguy83/go-md2man/v2/md2man"
	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"spacegw/internal/version"
)

const manualSections = `

# FILES
/etc/spacegw/spacegw.yaml is the configuration, which spacegw.yaml(5) describes, /run/spacegw/control.sock the control
socket, and /var/lib/spacegw holds the counters of keys. The manual and examples are in
/usr/share/doc/spacegw.

# ENVIRONMENT
SPACEGW_CONTROL, SPACEGW_HTTP and SPACEGW_STATE_DIR override the keys of those names.
SPACEGW_SIMD, set to avx2 or portable, caps the vector instructions in use.`

// The packages' build uses this command. The product is built without it.
func init() {
	commands = append(commands, func() *cobra.Command {
		return &cobra.Command{
			Use: "manual DIRECTORY CONFIGURATION.md", Hidden: true, Args: cobra.ExactArgs(2),
			RunE: func(cmd *cobra.Command, args []string) error {
				if err := writeConfigurationPage(args[0], args[1]); err != nil {
					return err
				}
				root := cmd.Root()
				root.Long += manualSections
				root.DisableAutoGenTag = true
				header := doc.GenManHeader{Section: "8", Source: "spacegw " + version.String(), Manual: "System Manager's Manual"}
				return doc.GenManTree(root, &header, args[0])
			},
		}
	})
}

const configurationPage = `%% "SPACEGW.YAML" "5" "" "spacegw %s" "File Formats Manual"
# NAME
spacegw.yaml - the configuration of the spacegw gateway

# DESCRIPTION
%s

# SEE ALSO
**spacegw**(8), **spacegw-check**(8). The keys of each protocol, modem and port are in
/usr/share/doc/spacegw/docs/reference, and examples in /usr/share/doc/spacegw/configs.
`

// writeConfigurationPage makes spacegw.yaml(5) of the manual's page, without its title and links.
func writeConfigurationPage(directory, source string) error {
	page, err := os.ReadFile(source)
	if err != nil {
		return err
	}
	page = regexp.MustCompile(`\A# .*\n|\[([^\]\n]+)\]\([^)]+\)`).ReplaceAll(page, []byte("$1"))
	page = regexp.MustCompile(`(?m)(^\|.*\n)+`).ReplaceAllFunc(page, tableAsList)
	page = regexp.MustCompile(`(?m)^## .*`).ReplaceAllFunc(page, func(heading []byte) []byte { return bytes.ToUpper(heading[1:]) })
	roff := md2man.Render(fmt.Appendf(nil, configurationPage, version.String(), page))
	return os.WriteFile(filepath.Join(directory, "spacegw.yaml.5"), roff, 0o644)
}

// tableAsList makes each row a term and its description, since a terminal is too narrow for the tables.
func tableAsList(table []byte) (list []byte) {
	rows := strings.Split(strings.TrimSpace(string(table)), "\n")
	cells := func(row string) []string { return strings.Split(strings.Trim(row, "|"), "|") }
	titles := cells(rows[0])
	for _, row := range rows[2:] {
		var meaning, others string
		for i, cell := range cells(row)[1:] {
			switch title, cell := strings.TrimSpace(titles[i+1]), strings.Trim(cell, " ."); {
			case cell == "":
			case title == "Meaning":
				meaning = " " + cell + "."
			default:
				others += " " + title + ": " + cell + "."
			}
		}
		list = fmt.Appendf(list, "%s\n:%s%s\n\n", strings.TrimSpace(cells(row)[0]), meaning, others)
	}
	return list
}
