package main

import (
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"spacegw/cmd/spacegw/internal/emulator"
	"spacegw/internal/config"
)

// wayFlags are the flags of `channel` that each direction can have for itself.
type wayFlags struct {
	emulator.Way
	rate string
}

func (w *wayFlags) flagSet() *pflag.FlagSet {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SortFlags = false
	flags.StringVar(&w.rate, "rate", "", "line `RATE` in bit/s, at which each datagram takes its time (default: no limit)")
	flags.DurationVar(&w.Turnaround, "turnaround", 0, "with --half-duplex, how long a side stays deaf after it sends")
	flags.Float64Var(&w.BitErrorRate, "ber", 0, "`CHANCE` that a bit is flipped, 0 to 1")
	flags.Float64Var(&w.FrameLoss, "loss", 0, "`CHANCE` that a datagram is lost, 0 to 1")
	flags.DurationVar(&w.FadeEvery, "fade-every", 0, "time from one fade to the next")
	flags.DurationVar(&w.FadeFor, "fade-for", 0, "length of a fade, in which nothing crosses")
	flags.DurationVar(&w.FadeMin, "fade-min", 0, "draw each fade's length between this and --fade-for")
	flags.DurationVar(&w.OutageAt, "outage-at", 0, "time from the start to a single outage")
	flags.DurationVar(&w.OutageFor, "outage-for", 0, "length of that outage")
	flags.BoolVar(&w.FadeNoise, "fade-noise", false, "deliver random bits in fades and the outage, as a demodulator does")
	flags.Float64Var(&w.Reorder, "reorder", 0, "`CHANCE` that a datagram is held back, so that others overtake it")
	flags.Float64Var(&w.Duplicate, "duplicate", 0, "`CHANCE` that a datagram arrives twice")
	flags.DurationVar(&w.Lateness, "lateness", 10*time.Millisecond, "the most by which such a datagram, or its copy, is late")
	flags.Float64Var(&w.Echo, "echo", 0, "`CHANCE` that a datagram also returns to its sender")
	flags.Float64Var(&w.Burst, "burst", 0, "`CHANCE` that a run of a datagram's bits is noise")
	flags.IntVar(&w.BurstBits, "burst-bits", 256, "the longest such run, in `BITS`")
	flags.Float64Var(&w.Slip, "slip", 0, "`CHANCE` that a datagram loses or repeats one bit")
	flags.BoolVar(&w.Stream, "stream", false, "the datagrams are pieces of one line, so that a slip shifts all that follows")
	return flags
}

// addWayFlags adds each flag for both directions, and hidden twins for each side.
func addWayFlags(flags *pflag.FlagSet, ways *[2]wayFlags) {
	flags.AddFlagSet(new(wayFlags).flagSet())
	for i, prefix := range []string{"a-", "b-"} {
		ways[i].flagSet().VisitAll(func(flag *pflag.Flag) {
			flag.Name, flag.Hidden = prefix+flag.Name, true
			flags.AddFlag(flag)
		})
	}
}

// read completes one side's flags from the shared ones, and checks them.
func (w *wayFlags) read(flags *pflag.FlagSet, prefix string, halfDuplex bool) (way emulator.Way, problems []string) {
	new(wayFlags).flagSet().VisitAll(func(flag *pflag.Flag) {
		if own := flags.Lookup(prefix + flag.Name); !own.Changed {
			_ = own.Value.Set(flags.Lookup(flag.Name).Value.String()) // it was parsed as the same type
		}
	})
	given := func(name string) bool { return flags.Changed(name) || flags.Changed(prefix+name) }
	require := func(valid bool, name, remedy string) {
		if flags.Changed(prefix + name) {
			name = prefix + name
		}
		if !valid {
			problems = append(problems, fmt.Sprintf("--%s: %s", name, remedy))
		}
	}
	if given("rate") {
		var err error
		w.BitsPerSecond, err = config.ParseRateWithin(w.rate, 1, 1e12)
		require(err == nil, "rate", fmt.Sprint(err))
	}
	require(w.BitErrorRate >= 0 && w.BitErrorRate <= 1, "ber", "use a chance from 0 to 1, as in 1e-4")
	for i, chance := range []float64{w.FrameLoss, w.Reorder, w.Duplicate, w.Echo, w.Burst, w.Slip} {
		require(chance >= 0 && chance <= 1, []string{"loss", "reorder", "duplicate", "echo", "burst", "slip"}[i],
			"use a chance from 0 to 1, as in 0.01 for 1%")
	}
	require(!halfDuplex || given("rate"), "half-duplex", "give the radios' bit rate too, as in --rate 9600")
	require(halfDuplex || w.Turnaround == 0, "turnaround", "give --half-duplex too")
	require(w.Turnaround >= 0 && w.Turnaround <= time.Minute, "turnaround", "use 0 to 1m")
	require(w.FadeFor == 0 && w.FadeEvery == 0 || w.FadeFor > 0 && w.FadeFor < w.FadeEvery,
		"fade-for", "use a time above 0 and shorter than --fade-every")
	require(w.FadeMin >= 0 && w.FadeMin <= max(w.FadeFor, 0), "fade-min", "use a time from 0 to --fade-for")
	require(w.OutageAt >= 0, "outage-at", "use a time of 0 or more")
	require(w.OutageFor > 0 || w.OutageFor == 0 && w.OutageAt == 0, "outage-for", "give the outage a length above 0, as in 5s")
	require(w.Lateness > 0 && w.Lateness <= time.Hour, "lateness", "use a time above 0, up to 1h")
	require(w.BurstBits > 0, "burst-bits", "use 1 or more")
	return w.Way, problems
}
