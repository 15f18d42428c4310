package main

import (
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/spf13/cobra"
	"spacegw/linkmgr"
)

// decodeHeapBytes has the garbage collector keep the whole process under 64 MB.
const decodeHeapBytes = 32 << 20

func newDecodeCommand() *cobra.Command {
	var options linkmgr.RecordingOptions
	var pcapName, packetsName, framesName string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "decode PROFILE FILE",
		Short: "Find the frames and packets in a recording of a line",
		Long: `Find the frames and packets in a recording. PROFILE is a protocol (such as tm, aos or
oisl), a weather satellite's preset (such as npp), or auto, which works out the protocol
and its settings and prints them.

The file's form is told from its content: gzip or zstd, hexadecimal text, KISS, a capture
of a modem's datagrams, frames, bits or symbols. The exit status is 1 if no consistent
run of frames is found.`,
		Example: "  spacegw decode auto pass.cadu --packets pass.pkts\n  spacegw decode oisl line.bin --pcap traffic.pcap",
		Args:    cobra.ExactArgs(2),
	}
	addRecordingFlags(cmd, &options, "bits",
		"what the file holds: bits; a demodulator's symbols as soft (int8), unsigned, int16, float32 or unpacked; frames (uncoded, back to back); hex, kiss or pcap")
	cmd.Flags().IntVar(&options.SkipBytes, "skip-bytes", 0, "pass over a header of so many bytes before each frame or datagram")
	cmd.Flags().Uint16Var(&options.UDPPort, "udp-port", 0, "of a capture, read only the datagrams to this port")
	cmd.Flags().StringVar(&pcapName, "pcap", "", "write the Ethernet frames here, as pcap")
	cmd.Flags().StringVar(&packetsName, "packets", "", "write the space packets here, back to back")
	cmd.Flags().StringVar(&framesName, "frames", "", "write one JSON object for each good frame here")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the result as JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if options.Profile = args[0]; !cmd.Flags().Changed("input") {
			options.Input = ""
		}
		debug.SetMemoryLimit(min(decodeHeapBytes, debug.SetMemoryLimit(-1)))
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
		if result.Frames+result.Packets > 0 || result.HRDL != nil && len(result.HRDL.Breaches) > 0 {
			fmt.Fprint(f.summaryOutput(), result.Text())
		}
		return err
	}
	return cmd
}
