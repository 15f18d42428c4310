package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"spacegw/internal/status"
)

func newStatusCommand() *cobra.Command {
	var asJSON, watch bool
	cmd := &cobra.Command{
		Use:   "status [LINK]",
		Short: "Show each link's state and counters, and why it is not up",
		Args:  cobra.MaximumNArgs(1),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON; with --watch, one object a line")
	cmd.Flags().BoolVarP(&watch, "watch", "w", false, "show again every second, with the current goodput")
	client := addSocketFlag(cmd)
	cmd.ValidArgsFunction = completeLinks(client)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		out := cmd.OutOrStdout()
		var meter status.Meter
		show := func() error {
			report, err := client().StatusOf(cmd.Context(), optionalArgument(args))
			switch {
			case err != nil:
			case asJSON:
				err = printJSON(out, report, watch)
			case !watch:
				_, err = fmt.Fprint(out, report.Text())
			default:
				separator, now := "\n", time.Now()
				if isTerminal(out) {
					separator = "\x1b[H\x1b[J" // home, and clear
				}
				_, err = fmt.Fprintf(out, "%s%s\n%s", separator, now.Format(time.RFC3339), meter.Text(now, report))
			}
			return err
		}
		if watch {
			return repeat(cmd.Context(), time.Second, show)
		}
		return show()
	}
	return cmd
}
