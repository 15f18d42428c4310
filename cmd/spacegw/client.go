package main

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
	"spacegw/internal/control"
)

// completeLinks offers the running gateway's link names to the shell.
func completeLinks(client func() *control.Client) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		var names []string
		if report, err := client().Status(cmd.Context()); err == nil && len(args) == 0 {
			for _, link := range report.Links {
				names = append(names, link.Name)
			}
		}
		return names, cobra.ShellCompDirectiveNoFileComp
	}
}

// optionalArgument is the only argument, or empty.
func optionalArgument(args []string) string {
	if len(args) == 0 {
		return ""
	}
	return args[0]
}

// repeat calls show at once and then at each interval, until it fails or ctx ends.
func repeat(ctx context.Context, interval time.Duration, show func() error) error {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		if err := show(); err != nil && ctx.Err() == nil {
			return err
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return nil
		}
	}
}

// printJSON writes one value: indented, or on one line as part of a stream.
func printJSON[T any](w io.Writer, value T, oneLine bool) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	if !oneLine {
		encoder.SetIndent("", "  ")
	}
	return encoder.Encode(value)
}

func isTerminal(w io.Writer) bool {
	file, ok := unchecked(w).(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
