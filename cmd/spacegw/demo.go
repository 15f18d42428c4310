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
			if cmd.Flags().Changed("path") {
				if options.Path, err = config.ParseChoice(options.Path, demo.Paths()...); err != nil {
					return usageError(fmt.Errorf("--path: %w", err))
				}
			}
			if err := options.Check(); err != nil {
				return usageError(err)
			}
			return demo.Run(cmd.Context(), options, unchecked(cmd.OutOrStdout()))
		},
	}
	cmd.Flags().StringVar(&options.Protocol, "protocol", "oisl", "the `PROTOCOL` to show: "+strings.Join(demo.Protocols(), ", "))
	cmd.Flags().StringVar(&options.Path, "path", "", "show TCP on a long `PATH`: "+strings.Join(demo.Paths(), ", "))
	cmd.Flags().BoolVar(&options.Keep, "keep", false, "leave the link up until Ctrl-C, and print how to enter each side")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("protocol", cobra.FixedCompletions(demo.Protocols(), cobra.ShellCompDirectiveNoFileComp)))
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("path", cobra.FixedCompletions(demo.Paths(), cobra.ShellCompDirectiveNoFileComp)))
	return cmd
}
