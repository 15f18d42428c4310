package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"spacegw/cmd/spacegw/internal/demo"
	"spacegw/internal/config"
)

func newDemoCommand() *cobra.Command {
	var options demo.Options
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run two gateways and a noisy space link on this machine",
		Long: `Starts two gateways in network namespaces of their own, with an emulated channel
between them, and sends pings and a checksummed TCP transfer through their TAPs.
It leaves this machine's network alone, and cleans up however it ends.

It needs no root where user namespaces are allowed.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Protocol, err = config.ParseChoice(options.Protocol, demo.Protocols()...); err != nil {
				return usageError(fmt.Errorf("--protocol: %w", err))
			}
			return demo.Run(cmd.Context(), options, cmd.OutOrStdout())
		},
	}
	cmd.Flags().StringVar(&options.Protocol, "protocol", "oisl", "the `PROTOCOL` to show: "+strings.Join(demo.Protocols(), ", "))
	cmd.Flags().BoolVar(&options.Keep, "keep", false, "leave the link up until Ctrl-C, and print how to enter each side")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("protocol", cobra.FixedCompletions(demo.Protocols(), cobra.ShellCompDirectiveNoFileComp)))
	return cmd
}
