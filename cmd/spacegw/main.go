// Command spacegw bridges Ethernet to space links.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/internal/version"
)

const (
	exitFailed = 1
	exitUsage  = 2
)

var commands = []func() *cobra.Command{
	newRunCommand, newCheckCommand, newStatusCommand, newRangeCommand, newLinkCommand, newPATCommand, newCaptureCommand,
	newReloadCommand, newKeygenCommand,
	newEncodeCommand, newDecodeCommand, newBERCommand, newChannelCommand, newDemoCommand, newVersionCommand,
}

type wrongUsage struct{ error }

func (e wrongUsage) Unwrap() error { return e.error }

// usageError marks an error as the caller's mistake, for exit status 2.
func usageError(err error) error { return wrongUsage{err} }

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "spacegw",
		Short: "A gateway between Ethernet and space links",
		Long: `spacegw makes a link to a spacecraft look like a network interface. It packs your
packets into the link's frames, and sends them through a modem: a radio, an optical
terminal or a socket. Try "spacegw demo" first.

Exit status: 0 done, 1 failed, 2 wrong usage or configuration.`,
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,

		PersistentPreRunE: layerSettings,
	}
	root.SetVersionTemplate("spacegw {{.Version}}\n")
	for _, construct := range commands {
		root.AddCommand(construct())
	}
	return root
}

func main() {
	ctx, _ := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second Ctrl-C ends a command that is slow to stop. SIGTERM may repeat by itself:
	// the demo's stage gets one for each thread of a killed parent.
	context.AfterFunc(ctx, func() { signal.Reset(os.Interrupt) })
	os.Exit(execute(ctx, newRootCommand()))
}

// execute runs the command line, prints its error, and returns the exit status.
func execute(ctx context.Context, root *cobra.Command) int {
	// cobra checks commands, flags and arguments first: an error before a command starts is one of usage.
	started := false
	noteStart(root, &started)
	out := &checkedWriter{Writer: root.OutOrStdout()}
	root.SetOut(out)
	command, err := root.ExecuteContextC(ctx)
	if err = cmp.Or(err, out.failure()); err == nil {
		return 0
	}
	for line := range strings.SplitSeq(strings.TrimSpace(err.Error()), "\n") {
		if line = strings.TrimSpace(line); line != "" {
			fmt.Fprintln(root.ErrOrStderr(), "spacegw:", status.Printable(line))
		}
	}
	_, isUsage := errors.AsType[wrongUsage](err)
	_, isConfig := errors.AsType[*config.Error](err)
	switch {
	case !started && out.failure() == nil:
		fmt.Fprintf(root.ErrOrStderr(), "Usage: %s\nRun \"%s --help\" for more.\n", command.UseLine(), command.CommandPath())
		return exitUsage
	case isUsage, isConfig:
		return exitUsage
	default:
		return exitFailed
	}
}

func noteStart(command *cobra.Command, started *bool) {
	if run := command.RunE; run != nil {
		command.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return run(cmd, args)
		}
	}
	for _, child := range command.Commands() {
		noteStart(child, started)
	}
}

// newCommandGroup returns a command that only holds others, and refuses to run alone.
func newCommandGroup(use, short string, members ...*cobra.Command) *cobra.Command {
	group := &cobra.Command{Use: use, Short: short}
	group.AddCommand(members...)
	group.RunE = func(*cobra.Command, []string) error {
		var names []string
		for _, member := range members {
			names = append(names, member.Name())
		}
		return usageError(fmt.Errorf("%s needs one of: %s", group.Name(), strings.Join(names, ", ")))
	}
	return group
}
