package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
	"spacegw/internal/status"
)

func newStatusCommand() *cobra.Command {
	var asJSON, watch, brief bool
	cmd := &cobra.Command{
		Use:   "status [LINK]",
		Short: "Show each link's state and counters, and why it is not up",
		Args:  cobra.MaximumNArgs(1),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON; with --watch, one object a line")
	cmd.Flags().BoolVarP(&watch, "watch", "w", false, "show again every second, with the current goodput")
	cmd.Flags().BoolVarP(&brief, "brief", "b", false, "print one line a link: state, peer, last heard, goodput in bit/s, and range")
	cmd.MarkFlagsMutuallyExclusive("brief", "json")
	client := addSocketFlag(cmd)
	cmd.ValidArgsFunction = completeLinks(client)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		out, gateway := cmd.OutOrStdout(), client()
		var meter status.Meter
		ask := func() (status.Gateway, error) {
			report, err := gateway.StatusOf(cmd.Context(), optionalArgument(args))
			meter.Add(time.Now(), report)
			return report, err
		}
		text := meter.Text
		if brief {
			text = meter.Brief
		}
		show := func() error {
			report, err := ask()
			switch {
			case err != nil:
			case asJSON:
				err = printJSON(out, report, watch)
			case watch:
				_, err = fmt.Fprintf(out, "\n%s\n%s", time.Now().Format(time.RFC3339), text())
			default:
				_, err = fmt.Fprint(out, text())
			}
			return err
		}
		switch {
		case watch && !asJSON && isTerminal(out):
			return watchOnTerminal(cmd.Context(), unchecked(out).(*os.File), ask, &meter, brief)
		case watch:
			return repeat(cmd.Context(), time.Second, show)
		case brief:
			if _, err := ask(); err != nil {
				return err
			}
			time.Sleep(briefSample)
		}
		return show()
	}
	return cmd
}

// briefSample is the time over which `status --brief` measures the goodput.
const briefSample = 500 * time.Millisecond

// watchOnTerminal redraws the screen every second. Once the gateway has answered, it waits out a restart.
func watchOnTerminal(ctx context.Context, terminal *os.File, ask func() (status.Gateway, error), meter *status.Meter, brief bool) error {
	const homeAndClear = "\x1b[H\x1b[J"
	host, _ := os.Hostname() // the heading can do without
	answered := false
	defer fmt.Fprintln(terminal)
	return repeat(ctx, time.Second, func() error {
		report, err := ask()
		if answered = answered || err == nil; !answered || ctx.Err() != nil {
			return err
		}
		columns, rows, unknown := term.GetSize(int(terminal.Fd()))
		if unknown != nil || columns == 0 || rows == 0 { // as on a serial console
			columns, rows = 80, 24
		}
		heading := status.Printable(host) + " " + time.Now().Format(time.RFC3339) + ": "
		var screen string
		if err == nil {
			screen = meter.Screen(heading+report.Summary(), brief, columns, rows)
		} else {
			screen = heading + status.Printable(err.Error())
		}
		_, err = fmt.Fprint(terminal, homeAndClear, screen)
		return err
	})
}
