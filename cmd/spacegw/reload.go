package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

func newReloadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reload",
		Short: "Have the running gateway read its configuration file again, and print what changed",
		Long: `Have the running gateway read its configuration file again, and print what happened to
each link. A reload is applied whole or not at all. The exit status is 2 if the file is
wrong, and 1 if a key file, interface or address that it names cannot be used.`,
		Args: cobra.NoArgs,
	}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	client := addSocketFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		outcome, err := client().Reload(cmd.Context())
		switch {
		case err != nil:
			return err
		case *asJSON:
			return printJSON(cmd.OutOrStdout(), outcome, false)
		}
		_, err = fmt.Fprint(cmd.OutOrStdout(), outcome.Text())
		return err
	}
	return cmd
}
