package main

import (
	"fmt"
	"log/slog"
	"net"

	"github.com/spf13/cobra"
	"spacegw/internal/control"
	"spacegw/internal/version"
	"spacegw/linkmgr"
)

func init() { addCommand(newRunCommand) }

func addConfigFlag(cmd *cobra.Command) *string {
	return cmd.Flags().StringP("config", "c", "/etc/spacegw/spacegw.yaml", "the configuration file")
}

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "run", Short: "Run the gateway", Args: cobra.NoArgs}
	path := addConfigFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		config, err := linkmgr.LoadConfig(*path)
		if err != nil {
			return err
		}
		log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		socket, err := control.ListenSocket(config.ControlSocket)
		if err != nil {
			return err
		}
		defer socket.Close()
		gateway, err := linkmgr.Start(config, log)
		if err != nil {
			return err
		}
		defer gateway.Close()
		defer control.Serve(socket, control.Handler(gateway, log), log).Close()
		if config.HTTPAddress != "" {
			listener, err := net.Listen("tcp", config.HTTPAddress)
			if err != nil {
				return fmt.Errorf("%w; set `http` to a free address", err)
			}
			defer control.Serve(listener, control.ReadOnlyHandler(gateway, log), log).Close()
		}
		log.Info("gateway ready", "version", version.String(), "control", config.ControlSocket)
		<-cmd.Context().Done()
		return nil
	}
	return cmd
}
