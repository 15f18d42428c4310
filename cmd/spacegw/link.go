package main

import "github.com/spf13/cobra"

func newLinkCommand() *cobra.Command {
	return newCommandGroup("link", "Switch a link on or off, or change its allocated rate",
		newLinkAction("up LINK", "Switch a link on", "up"),
		newLinkAction("down LINK", "Switch a link off: it stops sending and lets go of its modem", "down"),
		newLinkAction("rate LINK RATE", "Change the allocated rate of an HRDL link, until it restarts", "rate", "rate"))
}

// newLinkAction returns a command that sends the link named first one command of the
// control API. Each further argument is passed under its name in argumentNames.
func newLinkAction(use, short, command string, argumentNames ...string) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.ExactArgs(1 + len(argumentNames))}
	client := addSocketFlag(cmd)
	cmd.ValidArgsFunction = completeLinks(client)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		named := map[string]string{}
		for i, name := range argumentNames {
			named[name] = args[1+i]
		}
		return client().Command(cmd.Context(), args[0], command, named)
	}
	return cmd
}
