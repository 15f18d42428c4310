package main

import (
	"fmt"

	"github.com/spf13/cobra"
	"spacegw/linkmgr"
)

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Check a configuration file and its keys, and print each link's goodput, overhead and ARQ reach",
		Args:  cobra.NoArgs,
	}
	path := addConfigFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		config, err := linkmgr.LoadConfig(*path)
		if err == nil {
			err = checkKeys(cmd.ErrOrStderr(), *path, config)
		}
		if err == nil {
			_, err = fmt.Fprint(cmd.OutOrStdout(), config.Explain())
		}
		return err
	}
	return cmd
}
