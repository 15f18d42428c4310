package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"spacegw/internal/control"
	"spacegw/internal/status"
)

func newLinkCommand() *cobra.Command {
	return newCommandGroup("link", "Switch a link on or off, or change its rate",
		newLinkAction("up LINK", "Switch a link on", "up"),
		newLinkAction("down LINK", "Switch a link off: it stops sending and lets go of its modem", "down"),
		newLinkAction("rate LINK RATE", "Change the bit/s at which a link sends (for hrdl, its share of the fibre), as in 2M, and lose no packet", "rate", "rate"))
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
		return commandLink(cmd.Context(), cmd.OutOrStdout(), client(), args[0], command, named)
	}
	return cmd
}

// commandLink runs a command of the control API, and says what it did.
func commandLink(ctx context.Context, out io.Writer, gateway *control.Client, link, command string, args map[string]string) error {
	if err := gateway.Command(ctx, link, command, args); err != nil {
		return err
	}
	outcome := "done"
	if report, err := gateway.StatusOf(ctx, link); err == nil && len(report.Links) == 1 {
		link, outcome = report.Links[0].Name, describeOutcome(&report.Links[0], command, args)
	}
	_, err := fmt.Fprintln(out, status.Printable(link+": "+outcome))
	return err
}

func describeOutcome(link *status.Link, command string, args map[string]string) string {
	switch {
	case command == "up":
		return "switched on"
	case command == "down":
		return "switched off"
	case command == "rate" && link.HRDL != nil:
		return "the allocation is " + args["rate"] + " from the next frame, until the link restarts"
	case command == "rate":
		return "the sending rate is " + status.FormatPace(link.RateBps) + ", until a restart or a reload that changes the link"
	case link.OISL != nil && link.OISL.PAT != nil:
		return link.OISL.PAT.String()
	case command == "pat/set":
		var settings []string
		for _, key := range slices.Sorted(maps.Keys(args)) {
			settings = append(settings, key+"="+args[key])
		}
		return "set " + strings.Join(settings, ", ") + ", until the link restarts"
	}
	return "done"
}
