package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"spacegw/cmd/spacegw/internal/ber"
	"spacegw/linkmgr"
)

type berFlags struct {
	test       ber.Test
	configPath *string
	modem      string
	bits       float64
	maxBER     float64
	json       bool
}

// berLineFlags stand for the link's keys of the same names.
var berLineFlags = []string{"layer", "rate", "direction"}

func newBERCommand() *cobra.Command {
	var f berFlags
	cmd := &cobra.Command{
		Use:   "ber {LINK | --modem KEYS}",
		Short: "Measure a line's bit error rate with a test pattern, through any modem",
		Long: `Sends a pseudo-random pattern (PN23) through a modem, and counts the wrong bits that arrive.
Loop the line back, or run it at both ends. The checker finds its place by itself,
at any bit offset and in either polarity.

LINK takes the modem, layer, rate and direction from the configuration file. If a
gateway runs that link, free the modem first with "spacegw link down LINK".

It prints the running totals once a second, and the result when it ends.
It fails if the pattern was never found.`,
		Example: `  spacegw ber sat1 --duration 1m
  spacegw ber --modem 'type: serial, device: /dev/ttyUSB0, baud: 921600' --bits 1e7 --max-ber 1e-6`,
		Args: cobra.MaximumNArgs(1),
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	f.configPath = addConfigFlag(cmd)
	flags.StringVar(&f.modem, "modem", "", "the modem's `KEYS`, as in the configuration file")
	flags.String("layer", "line", "with --modem: line for a stream of bits, or frame for whole frames (KISS on a byte stream)")
	flags.String("rate", "", "with --modem: bits a second, or unpaced (default: the device's rate, or 1M)")
	flags.String("direction", "both", "with --modem: both, send or receive")
	flags.IntVar(&f.test.FrameBytes, "frame-bytes", 0, "length of each datagram or frame (default: 10 ms of the line, from 16 to 1024)")
	flags.DurationVar(&f.test.Duration, "duration", 0, "stop after this time (default: when interrupted)")
	flags.Float64Var(&f.bits, "bits", 0, "stop after checking, or only sending, this `NUMBER` of bits")
	flags.Float64Var(&f.maxBER, "max-ber", 1, "fail above this `RATE`, or if sync is lost")
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	return cmd
}

func (f *berFlags) line(cmd *cobra.Command, args []string) (linkmgr.Line, error) {
	if (len(args) == 0) == (f.modem == "") {
		return linkmgr.Line{}, errors.New("name a link of the configuration file, or describe a modem with --modem, but not both")
	}
	var settings []string
	for _, name := range berLineFlags {
		if flag := cmd.Flag(name); flag.Changed {
			settings = append(settings, name+"="+flag.Value.String())
		}
	}
	if len(args) == 0 {
		keys := strings.TrimSpace(f.modem)
		if !strings.HasPrefix(keys, "{") {
			keys = "{" + keys + "}"
		}
		return linkmgr.ParseLine(append(settings, "modem="+keys))
	}
	if len(settings) > 0 {
		return linkmgr.Line{}, errors.New("--layer, --rate and --direction go with --modem; a link has its own")
	}
	config, err := linkmgr.LoadConfig(*f.configPath)
	if err != nil {
		return linkmgr.Line{}, err
	}
	return config.Line(args[0])
}

func (f *berFlags) prepare(line linkmgr.Line) error {
	t := &f.test
	t.Modem, t.RateBps, t.Sends, t.Receives, t.Soft = line.Modem, line.RateBps, line.Sends, line.Receives, line.Soft
	t.ReceiveModem = line.ReceiveModem
	if t.FrameBytes == 0 {
		if t.FrameBytes = 1024; t.RateBps > 0 {
			t.FrameBytes = int(min(max(t.RateBps/800, 16), 1024))
		}
	}
	switch {
	case t.FrameBytes < 1 || t.FrameBytes > 65000:
		return errors.New("--frame-bytes: use 1 to 65000")
	case t.Duration < 0:
		return errors.New("--duration: use a time above 0")
	case !(f.bits >= 0 && f.bits <= 1e18):
		return errors.New("--bits: use a number up to 1e18")
	case !(f.maxBER >= 0 && f.maxBER <= 1):
		return errors.New("--max-ber: use a rate from 0 to 1, as in 1e-6")
	}
	t.Bits = uint64(math.Ceil(f.bits))
	return nil
}

func (f *berFlags) run(cmd *cobra.Command, args []string) error {
	line, err := f.line(cmd, args)
	if err == nil {
		err = f.prepare(line)
	}
	if err != nil {
		return usageError(err)
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "PN23 through %v. Ctrl-C ends it.\n", line.Modem)
	f.test.Progress = func(report ber.Report) { fmt.Fprintln(cmd.ErrOrStderr(), report) }
	report, err := f.test.Run(cmd.Context())
	if report == nil {
		return err
	}
	if f.json {
		err = errors.Join(err, json.NewEncoder(cmd.OutOrStdout()).Encode(report))
	} else if report.Problem() == nil {
		fmt.Fprintln(cmd.OutOrStdout(), report)
	}
	if cmd.Flag("max-ber").Changed && (report.BitErrorRate > f.maxBER || report.SyncLosses > 0) {
		err = errors.Join(err, fmt.Errorf("the line fails --max-ber %g: BER %.2e, %d sync losses", f.maxBER, report.BitErrorRate, report.SyncLosses))
	}
	return errors.Join(err, report.Problem())
}
