package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"spacegw/cmd/spacegw/internal/emulator"
	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/internal/status"
)

const maxChannelDelay = 24 * time.Hour

type channelFlags struct {
	ends                 [2]hwio.UDP
	profile              emulator.Profile
	rangeKm              float64
	ways                 [2]wayFlags
	maxRate              string
	asJSON               bool
	closestKm, speedKmps float64
	stamps               bool
	clockOffset          time.Duration
}

func newChannelCommand() *cobra.Command {
	var f channelFlags
	cmd := &cobra.Command{
		Use:   "channel --a-local ADDRESS --b-local ADDRESS",
		Short: "Emulate the space between two gateways: delay, motion, errors, loss, fades and disorder",
		Long: `Relays UDP datagrams between the gateways A and B, and impairs them on the way.
Give each gateway's modem its side's local address as "remote". Without --a-remote
or --b-remote, the channel answers whoever last sent to that side.

The flags from --rate to --stream set both directions. With a- or b- in front, as in
--a-rate 64k --b-rate 2M --a-loss 0.05, each sets only what that side sends.

It runs until interrupted, and then prints what it did.`,
		Example: "  spacegw channel --a-local 127.0.0.1:7101 --b-local 127.0.0.1:7102 --range-km 1500 --ber 1e-4 --loss 0.01",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	for i, side := range []string{"A", "B"} {
		prefix := strings.ToLower(side)
		flags.StringVar(&f.ends[i].Local, prefix+"-local", "", "`HOST:PORT` to which gateway "+side+" sends")
		flags.StringVar(&f.ends[i].Remote, prefix+"-remote", "", "`HOST:PORT` of gateway "+side+" (default: the latest sender)")
		cmd.MarkFlagsOneRequired(prefix+"-local", prefix+"-remote")
	}
	flags.DurationVar(&f.profile.Delay, "delay", 0, "time of flight, one way, as in 5ms")
	flags.Float64Var(&f.rangeKm, "range-km", 0, "the delay as a distance in `KILOMETRES`")
	flags.Float64Var(&f.closestKm, "closest-km", 0, "fly a pass: from --range-km to these `KILOMETRES` and back, over and over")
	flags.Float64Var(&f.speedKmps, "speed-kmps", 7.5, "the pass's relative `SPEED` in km/s")
	flags.BoolVar(&f.profile.HalfDuplex, "half-duplex", false, "lose what reaches a side while it sends; needs --rate")
	addWayFlags(flags, &f.ways)
	flags.BoolVar(&f.stamps, "stamps", false, "act as a modem with exact timestamps; both gateways need \"timestamps: modem\"")
	flags.DurationVar(&f.clockOffset, "clock-offset", 0, "with --stamps, how far B's clock is ahead of A's")
	flags.Uint64Var(&f.profile.Seed, "seed", 1, "the same seed gives the same errors and losses")
	flags.StringVar(&f.maxRate, "max-rate", "1G", "highest line `RATE` to keep memory for; it does not pace")
	flags.BoolVar(&f.asJSON, "json", false, "print what it did as JSON")
	cmd.MarkFlagsMutuallyExclusive("delay", "range-km")
	return cmd
}

func (f *channelFlags) relay(flags *pflag.FlagSet) (emulator.Relay, error) {
	given := flags.Changed
	relay, p := emulator.Relay{Profile: f.profile, Stamps: f.stamps, ClockOffset: f.clockOffset}, f.profile
	var problems []error
	require := func(valid bool, problem string) {
		if !valid {
			problems = append(problems, errors.New(problem))
		}
	}
	require(p.Delay >= 0 && p.Delay <= maxChannelDelay, "--delay: use 0 to 24h")
	require(f.rangeKm >= 0 && f.rangeKm <= 2.5e10, "--range-km: use 0 to 2.5e10")
	require(f.closestKm == 0 || f.closestKm > 0 && f.closestKm < f.rangeKm,
		"--closest-km: use a distance above 0 and below --range-km, where the pass begins")
	require(f.speedKmps > 0 && f.speedKmps <= 100, "--speed-kmps: use a speed above 0, up to 100")
	require(f.closestKm != 0 || !given("speed-kmps"), "--speed-kmps: give the pass's --closest-km too")
	require(f.stamps || f.clockOffset == 0, "--clock-offset: give --stamps too")
	require(f.clockOffset.Abs() <= maxChannelDelay, "--clock-offset: use -24h to 24h")
	if f.closestKm > 0 {
		relay.Profile.Pass = emulator.Pass{FarthestMeters: 1000 * f.rangeKm, ClosestMeters: 1000 * f.closestKm, MetersPerSecond: 1000 * f.speedKmps}
	} else if f.rangeKm > 0 {
		relay.Profile.Delay = emulator.LightTime(1000 * f.rangeKm)
	}
	check := func(flag string, err error) {
		if err != nil && given(flag) {
			problems = append(problems, fmt.Errorf("--%s: %w", flag, err))
		}
	}
	var err error
	relay.MaxBitsPerSecond, err = config.ParseRate(f.maxRate)
	check("max-rate", err)
	for i, side := range []string{"a", "b"} {
		var wrong []string
		relay.Profile.Ways[i], wrong = f.ways[i].read(flags, side+"-", p.HalfDuplex)
		for _, problem := range wrong {
			require(slices.ContainsFunc(problems, func(told error) bool { return told.Error() == problem }), problem)
		}
		_, err = config.ParseLocalEndpoint(f.ends[i].Local)
		check(side+"-local", err)
		_, err = config.ParseRemoteEndpoint(f.ends[i].Remote)
		check(side+"-remote", err)
	}
	return relay, errors.Join(problems...)
}

func (f *channelFlags) run(cmd *cobra.Command) error {
	relay, err := f.relay(cmd.Flags())
	if err != nil {
		return usageError(err)
	}
	a, b, err := emulator.Open(cmd.Context(), f.ends[0], f.ends[1])
	if err != nil {
		return err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Relaying between A (%v) and B (%v): %v. Ctrl-C ends it.\n", f.ends[0], f.ends[1], relay.Profile)
	if relay.Began = time.Now(); f.closestKm > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "The pass begins at %s.\n", relay.Began.UTC().Format(status.RangeTimeLayout))
	}
	reports, err := relay.Run(cmd.Context(), a, b)
	if f.asJSON {
		both := map[string]emulator.Report{"a_to_b": reports[emulator.AToB], "b_to_a": reports[emulator.BToA]}
		return errors.Join(err, printJSON(cmd.OutOrStdout(), both, false))
	}
	for direction, report := range reports {
		fmt.Fprintf(cmd.OutOrStdout(), "%v: %v\n", emulator.Direction(direction), report)
	}
	return err
}
