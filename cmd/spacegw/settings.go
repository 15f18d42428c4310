package main

import (
	"fmt"

	"github.com/spf13/cobra"
	"spacegw/internal/config"
	"spacegw/internal/control"
	"spacegw/internal/version"
)

// layerSettings runs before every command.
func layerSettings(cmd *cobra.Command, _ []string) error {
	config.UseFlags(cmd.Flags())
	file := cmd.Flags().Lookup("config")
	if file == nil {
		return nil
	}
	settings := config.NewEnvironment()
	if err := file.Value.Set(settings.GetString("config")); err != nil {
		return err
	}
	// A command that only wants the socket can do without the default file, but not without one that was named for it.
	if cmd.Annotations[asksGateway] != "" && settings.IsSet("config") && !settings.IsSet("control") {
		_, err := config.Load(file.Value.String())
		return err
	}
	return nil
}

const asksGateway = "asks the gateway"

func addControlFlag(cmd *cobra.Command) {
	config.AddSettingFlag(cmd.Flags(), "control", "socket", "s", control.DefaultSocket,
		"the gateway's control socket, in place of the file's (or set SPACEGW_CONTROL)")
}

// addGatewayFlags adds a flag for each top-level setting.
func addGatewayFlags(cmd *cobra.Command) {
	addControlFlag(cmd)
	config.AddSettingFlag(cmd.Flags(), "http", "http", "", "", "`HOST:PORT` of the status page and the metrics, in place of the file's (or set SPACEGW_HTTP)")
	config.AddSettingFlag(cmd.Flags(), "state_dir", "state-dir", "", "", "`DIRECTORY` of the security counters that outlast a restart, in place of the file's (or set SPACEGW_STATE_DIR)")
}

// addSocketFlag adds -s and --config, and returns a function that gives the client once flags are parsed.
func addSocketFlag(cmd *cobra.Command) func() *control.Client {
	addControlFlag(cmd)
	config.AddSettingFlag(cmd.Flags(), "config", "config", "c", config.DefaultFile, "the configuration file that names the socket (or set SPACEGW_CONFIG)")
	cmd.Annotations = map[string]string{asksGateway: "yes"}
	return func() *control.Client {
		config.UseFlags(cmd.Flags()) // the shell's completion runs no command
		settings := config.NewEnvironment()
		// Faults in the file's links are no reason not to ask the gateway.
		if document, err := config.Load(settings.GetString("config")); err == nil {
			settings = config.Settings(document.Root())
		}
		return control.NewClient(settings.GetString("control"))
	}
}

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "spacegw", version.String())
			return err
		},
	}
}
