package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"spacegw/internal/config"
	"spacegw/internal/control"
	"spacegw/internal/status"
)

func newPATCommand() *cobra.Command {
	return newCommandGroup("pat", "Command an optical terminal's pointing, acquisition and tracking",
		newPATStartCommand(),
		newLinkAction("stop LINK", "End the link, and return to standby", "pat/stop"),
		newPATSetCommand(),
		newPATReportCommand())
}

// checkedFlags returns the flags that the command line sets, among those with a check.
func checkedFlags(cmd *cobra.Command, checks map[string]func(string) error) (map[string]string, error) {
	given := map[string]string{}
	for name, check := range checks {
		if flag := cmd.Flags().Lookup(name); flag.Changed {
			given[name] = flag.Value.String()
			if err := check(given[name]); err != nil {
				return nil, usageError(fmt.Errorf("--%s: %w", name, err))
			}
		}
	}
	return given, nil
}

func oneOf(words ...string) func(string) error {
	return func(text string) error {
		_, err := config.ParseChoice(text, words...)
		return err
	}
}

func notNegative(text string) error {
	if value, err := strconv.ParseFloat(text, 64); err != nil || !(value >= 0) {
		return fmt.Errorf("%q is not a number of 0 or more", text)
	}
	return nil
}

func newPATStartCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "start LINK",
		Short: "Begin an acquisition, at once or at an agreed time",
		Long:  "Begin an acquisition with the settings in the link's oisl.pat section, as changed by the flags.",
		Example: `  spacegw pat start sat1
  spacegw pat start sat1 --at 2027-03-01T12:00:00Z --role follow --wavelength B --set phase_1a=20s`,
		Args: cobra.ExactArgs(1),
	}
	at := cmd.Flags().String("at", "", "the start time, in RFC 3339, or now (default: oisl.pat.start, or else now)")
	cmd.Flags().String("role", "", "lead, which scans first, or follow")
	cmd.Flags().String("wavelength", "", "the wavelength to send on: A or B")
	cmd.Flags().String("tone", "", "the tracking tone: on or off")
	settings := cmd.Flags().StringArray("set", nil, "any key of oisl.pat, as `KEY=VALUE`")
	client := addSocketFlag(cmd)
	cmd.ValidArgsFunction = completeLinks(client)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		keys, err := checkedFlags(cmd, map[string]func(string) error{
			"role": oneOf("lead", "follow"), "wavelength": oneOf("A", "B"), "tone": oneOf("on", "off"),
		})
		if err != nil {
			return err
		}
		if cmd.Flags().Changed("at") {
			if _, err := time.Parse(time.RFC3339, *at); err != nil && *at != "now" {
				return usageError(fmt.Errorf("--at %q is not a time; give now, or one like 2027-03-01T12:00:00Z", *at))
			}
			keys["start"] = *at
		}
		if err := addSettings(keys, *settings, "phase_1a=20s"); err != nil {
			return usageError(fmt.Errorf("--set %w", err))
		}
		return commandLink(cmd.Context(), cmd.OutOrStdout(), client(), args[0], "pat/start", keys)
	}
	return cmd
}

func addSettings(keys map[string]string, settings []string, example string) error {
	for _, setting := range settings {
		key, value, ok := strings.Cut(setting, "=")
		if !ok {
			return fmt.Errorf("%q is not KEY=VALUE, as in %s", setting, example)
		}
		keys[strings.ToLower(key)] = value
	}
	return nil
}

func newPATSetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set LINK [KEY=VALUE]...",
		Short: "Change the tracking tone or the rate of ranging reports, in any state",
		Long: "Change a running link until it restarts. The keys are tone, tone_hz, tone_index and tone_peak_watts\n" +
			"of oisl.pat, and rate_hz of oisl.ranging.",
		Example: `  spacegw pat set sat1 --tone off
  spacegw pat set sat1 tone_index=0.2 rate_hz=10`,
		Args: cobra.MinimumNArgs(1),
	}
	cmd.Flags().String("tone", "", "the tracking tone: on or off")
	settings := cmd.Flags().StringArray("set", nil, "a `KEY=VALUE`, the same as giving it as an argument")
	client := addSocketFlag(cmd)
	cmd.ValidArgsFunction = completeLinks(client)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		keys, err := checkedFlags(cmd, map[string]func(string) error{"tone": oneOf("on", "off")})
		if err != nil {
			return err
		}
		if err := addSettings(keys, append(args[1:], *settings...), "rate_hz=10"); err != nil {
			return usageError(err)
		}
		if len(keys) == 0 {
			return usageError(errors.New("nothing to set; give --tone, or a KEY=VALUE such as rate_hz=10"))
		}
		return commandLink(cmd.Context(), cmd.OutOrStdout(), client(), args[0], "pat/set", keys)
	}
	return cmd
}

func newPATReportCommand() *cobra.Command {
	var asJSON, watch bool
	cmd := &cobra.Command{
		Use:   "report LINK [ready|hit|tracking|lost|fault|stopped]",
		Short: "Tell the gateway what the terminal sees, and print what it should do",
		Example: `  spacegw pat report sat1 hit --cone 120
  spacegw pat report sat1 tracking --power 85
  spacegw pat report sat1 --watch --json`,
		Args: cobra.RangeArgs(1, 2),
	}
	cmd.Flags().String("cone", "", "with a hit, the uncertainty that is left, in `µrad`")
	cmd.Flags().String("power", "", "the received power at the aperture, in `µW/m²`; needs no oisl.pat section")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON; with --watch, one object a line")
	cmd.Flags().BoolVarP(&watch, "watch", "w", false, "go on, and print a line whenever the state or the tone changes")
	client := addSocketFlag(cmd)
	cmd.ValidArgsFunction = completeLinks(client)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, link, gateway := cmd.Context(), args[0], client()
		report, err := checkedFlags(cmd, map[string]func(string) error{"cone": notNegative, "power": notNegative})
		if err != nil {
			return err
		}
		if len(args) > 1 {
			if err := oneOf("ready", "hit", "tracking", "lost", "fault", "stopped")(args[1]); err != nil {
				return usageError(fmt.Errorf("the event %w", err))
			}
			report["event"] = args[1]
		}
		if len(report) > 0 {
			if err := gateway.Command(ctx, link, "pat/report", report); err != nil {
				return err
			}
		}
		var shown status.PAT
		show := func() error {
			state, err := patOf(ctx, gateway, link)
			if err != nil || state.Transitions == shown.Transitions && state.State == shown.State && toneOf(state) == toneOf(&shown) {
				return err
			}
			if shown = *state; asJSON {
				return printJSON(cmd.OutOrStdout(), state, watch)
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), status.Printable(state.String()))
			return err
		}
		if watch {
			return repeat(ctx, 20*time.Millisecond, show)
		}
		if err := show(); !errors.Is(err, errNoPAT) || len(report) == 0 {
			return err
		}
		return nil // the power was taken, and there is no state to show
	}
	return cmd
}

func toneOf(p *status.PAT) string { return fmt.Sprint(p.Tone, p.ToneHz, p.ToneIndex, p.TonePeakWatts) }

var errNoPAT = errors.New("has no PAT; that needs protocol oisl and an oisl.pat section")

func patOf(ctx context.Context, client *control.Client, name string) (*status.PAT, error) {
	report, err := client.StatusOf(ctx, name)
	if err != nil {
		return nil, err
	}
	if len(report.Links) != 1 || report.Links[0].OISL == nil || report.Links[0].OISL.PAT == nil {
		return nil, fmt.Errorf("link %s %w", name, errNoPAT)
	}
	return report.Links[0].OISL.PAT, nil
}
