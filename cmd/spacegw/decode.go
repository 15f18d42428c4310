package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"spacegw/linkmgr"
)

func newDecodeCommand() *cobra.Command {
	var options linkmgr.RecordingOptions
	var pcapName, packetsName, framesName string
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "decode PROFILE FILE",
		Short:   "Find the frames and packets in a recording of a line",
		Example: "  spacegw decode oisl line.bin --pcap traffic.pcap",
		Args:    cobra.ExactArgs(2),
	}
	addRecordingFlags(cmd, &options, "bits",
		"bits, soft (int8, positive for one), frames (uncoded, back to back) or hex (one uncoded frame a line)")
	cmd.Flags().StringVar(&pcapName, "pcap", "", "write the Ethernet frames here, as pcap")
	cmd.Flags().StringVar(&packetsName, "packets", "", "write the space packets here, back to back")
	cmd.Flags().StringVar(&framesName, "frames", "", "write one JSON object for each good frame here")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the result as JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		options.Profile = args[0]
		decoder, err := linkmgr.NewDecoder(options)
		if err != nil {
			return err
		}
		f := files{cmd: cmd}
		defer f.close()
		in, err := f.open(args[1])
		if err != nil {
			return err
		}
		var outputs linkmgr.DecodeOutputs
		if outputs.Pcap, err = f.create(pcapName); err != nil {
			return err
		}
		if outputs.Packets, err = f.create(packetsName); err != nil {
			return err
		}
		if outputs.Frames, err = f.create(framesName); err != nil {
			return err
		}
		result, err := decoder.Decode(in, outputs)
		err = f.outcome(args[1], err)
		if asJSON {
			return errors.Join(err, printJSON(f.summaryOutput(), result, false))
		}
		if result.Frames > 0 || result.HRDL != nil && len(result.HRDL.Breaches) > 0 {
			fmt.Fprint(f.summaryOutput(), result.Text())
		}
		return err
	}
	return cmd
}
