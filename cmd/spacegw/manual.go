//go:build manual

package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"spacegw/internal/version"
)

const manualSections = `

# FILES
/etc/spacegw/spacegw.yaml is the configuration, /run/spacegw/control.sock the control
socket, and /var/lib/spacegw holds the counters of keys. The manual and examples are in
/usr/share/doc/spacegw.

# ENVIRONMENT
SPACEGW_CONTROL, SPACEGW_HTTP and SPACEGW_STATE_DIR override the keys of those names.
SPACEGW_SIMD, set to avx2 or portable, caps the vector instructions in use.`

// The packages' build uses this command. The product is built without it.
func init() {
	commands = append(commands, func() *cobra.Command {
		return &cobra.Command{
			Use: "manual DIRECTORY", Hidden: true, Args: cobra.ExactArgs(1),
			RunE: func(cmd *cobra.Command, args []string) error {
				root := cmd.Root()
				root.Long += manualSections
				root.DisableAutoGenTag = true
				header := doc.GenManHeader{Section: "8", Source: "spacegw " + version.String(), Manual: "System Manager's Manual"}
				return doc.GenManTree(root, &header, args[0])
			},
		}
	})
}
