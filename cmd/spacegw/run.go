package main

import (
	"github.com/spf13/cobra"
	"spacegw/cmd/spacegw/internal/daemon"
	"spacegw/cmd/spacegw/internal/logging"
)

func addConfigFlag(cmd *cobra.Command) *string {
	return cmd.Flags().StringP("config", "c", "/etc/spacegw/spacegw.yaml", "the configuration file")
}

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the gateway",
		Long: `Run the gateway until SIGTERM. SIGHUP reads the configuration again: links that it
leaves as they were are not touched, and a bad file changes nothing.`,
		Args: cobra.NoArgs,
	}
	path := addConfigFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return daemon.Run(cmd.Context(), *path, logging.New(cmd.ErrOrStderr()))
	}
	return cmd
}
