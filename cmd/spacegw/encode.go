package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"
	"spacegw/linkmgr"
)

// skipAdvice explains the reasons for which encode leaves a packet out.
var skipAdvice = map[string]string{
	"captured_in_part":   "cut short, captured only in part; capture again with a larger snap length (tcpdump -s 0)",
	"not_ethernet":       "not Ethernet or IP; capture on an Ethernet or TUN interface, or on `any`",
	"not_ip":             "not IP, which is all that the channel carries",
	"oversized":          "too long for this protocol; capture with segmentation offload off",
	"runt":               "shorter than an Ethernet header",
	"cut_by_end_of_file": "cut short by the end of the file",
}

func newEncodeCommand() *cobra.Command {
	var options linkmgr.RecordingOptions
	var outputName string
	cmd := &cobra.Command{
		Use:   "encode PROFILE FILE -o OUT",
		Short: "Turn a packet capture, or space packets, into the bits of a line",
		Long: `Turn a packet capture, or space packets, into the bits that a modem would send.
PROFILE is a protocol (such as tm, aos or oisl) or a weather satellite's preset (such as npp).`,
		Example: "  spacegw encode oisl traffic.pcap -o line.bin",
		Args:    cobra.ExactArgs(2),
	}
	addRecordingFlags(cmd, &options, "pcap", "pcap (also pcapng), or packets: space packets back to back")
	cmd.Flags().StringVarP(&outputName, "output", "o", "", "where to write the line's bits, most significant first")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		options.Profile = args[0]
		encoder, err := linkmgr.NewEncoder(options)
		if err != nil {
			return err
		}
		if outputName == "" {
			return usageError(errors.New("name the output with -o FILE, or -o - for standard output"))
		}
		f := files{cmd: cmd}
		defer f.close()
		in, err := f.open(args[1])
		if err != nil {
			return err
		}
		out, err := f.create(outputName)
		if err != nil {
			return err
		}
		result, err := encoder.Encode(in, out)
		if err == nil && result.Packets == 0 {
			err = errors.New("it holds no packet that can be carried")
		}
		err = f.outcome(args[1], err)
		for _, reason := range slices.Sorted(maps.Keys(result.Dropped)) {
			if n := result.Dropped[reason]; n > 0 {
				fmt.Fprintf(cmd.ErrOrStderr(), "spacegw: skipped %d (%s) %s\n", n, reason, skipAdvice[reason])
			}
		}
		if result.Packets > 0 {
			fmt.Fprint(f.summaryOutput(), result.Text())
		}
		return err
	}
	return cmd
}
