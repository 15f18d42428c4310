package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"spacegw/linkmgr"
)

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [FILE]",
		Short: "Check a configuration file and its keys, and say what each link can carry and repair",
		Args:  cobra.MaximumNArgs(1),
	}
	path := addConfigFlag(cmd)
	addGatewayFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 && cmd.Flags().Changed("config") {
			return usageError(errors.New("name the file once: as an argument, or with --config"))
		} else if len(args) > 0 {
			*path = args[0]
		}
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
