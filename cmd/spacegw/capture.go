package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"spacegw/internal/control"
)

func newCaptureCommand() *cobra.Command {
	var outputName string
	var frames bool
	var count uint64
	var duration time.Duration
	cmd := &cobra.Command{
		Use:   "capture LINK -o FILE",
		Short: "Record a link's packets or frames as pcapng",
		Long: `Record a running link's packets, or its frames without their channel coding, until
Ctrl-C. The link never waits for a capture: what the reader is too slow for is left
out and counted. Wireshark shows the fields of frames with the dissector spacegw.lua.`,
		Example: `  spacegw capture sat1 -o pass.pcapng
  spacegw capture sat1 --frames -o - | wireshark -k -i - -X lua_script:/usr/share/spacegw/spacegw.lua`,
		Args: cobra.ExactArgs(1),
	}
	client := addSocketFlag(cmd)
	cmd.ValidArgsFunction = completeLinks(client)
	cmd.Flags().StringVarP(&outputName, "output", "o", "", "where to write; - is standard output")
	cmd.Flags().BoolVar(&frames, "frames", false, "record link frames, idle ones too, instead of packets")
	cmd.Flags().Uint64Var(&count, "count", 0, "stop after so many")
	cmd.Flags().DurationVar(&duration, "duration", 0, "stop after so long, such as 10s")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if outputName == "" || outputName == "-" && isTerminal(cmd.OutOrStdout()) {
			return usageError(errors.New("name the output with -o FILE, or pipe -o - into another program"))
		}
		what := "packets"
		if frames {
			what = "frames"
		}
		ctx, stop := context.WithCancel(cmd.Context())
		defer stop()
		capture, err := client().Capture(ctx, args[0], what)
		if err != nil {
			return err
		}
		defer capture.Close()
		f := files{cmd: cmd}
		out, err := f.create(outputName)
		if err != nil {
			return err
		}
		if duration > 0 {
			defer time.AfterFunc(duration, stop).Stop()
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "capturing %s\n", what)
		err = capture.CopyTo(out, count)
		if errors.Is(err, control.ErrCaptureEnded) && ctx.Err() != nil {
			err = nil
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "%d %s captured, %d left out\n", capture.Packets, what, capture.Dropped)
		return errors.Join(err, f.close())
	}
	return cmd
}
