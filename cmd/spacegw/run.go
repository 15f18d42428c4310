package main

import (
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
	"spacegw/cmd/spacegw/internal/daemon"
	"spacegw/cmd/spacegw/internal/logging"
	"spacegw/internal/config"
)

func addConfigFlag(cmd *cobra.Command) *string {
	return config.AddSettingFlag(cmd.Flags(), "config", "config", "c", config.DefaultFile, "the configuration file (or set SPACEGW_CONFIG)")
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
	addGatewayFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		signal.Ignore(syscall.SIGPIPE) // a log whose reader has left must not end the links
		log, flush := logging.New(cmd.ErrOrStderr())
		defer flush()
		return daemon.Run(cmd.Context(), *path, log)
	}
	return cmd
}
