package oisl

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"spacegw/internal/config"
	"spacegw/linkmgr/internal/protocol/oisl/pat"
	"spacegw/linkmgr/internal/session"
)

var errNoPAT = errors.New("PAT is not configured, so the link comes up on frame sync; add an oisl.pat section")

func (t *terminal) initPAT() {
	settings := t.plan.pat
	if settings == nil || t.plan.link.Mode != session.Live {
		t.lit, t.communicating = true, true
		return
	}
	t.pat = pat.New(t.wall, *settings)
	t.pat.OnChange = t.followPAT
	if settings.Start.Commanded {
		_ = t.pat.Start(t.wall, *settings) // it is refused only outside Standby
	}
}

func (t *terminal) followPAT(from, to pat.State, cause string) {
	t.log.Info("PAT", "state", to.String(), "cause", cause)
	t.lit, t.communicating = to.Lit(), to == pat.Communication
	switch {
	case from == pat.Communication:
		// It may be minutes until data flows again.
		t.rx.window.flush()
		t.abandonSending(dropNotCommunicating)
	case t.communicating:
		t.announce()
	}
}

// Command runs pat/start, whose arguments are keys of oisl.pat; pat/stop; pat/set, with
// the tone's keys and rate_hz; and pat/report, with any of event, cone and power.
func (t *terminal) Command(now time.Time, name string, args map[string]string) error {
	t.setTime(now)
	switch {
	case name == "pat/report":
		return t.takeControllerReport(args)
	case name == "pat/set":
		return t.takeSettings(args)
	case name != "pat/start" && name != "pat/stop":
		return fmt.Errorf("OISL links have no command %q; they have pat/set, pat/start, pat/stop and pat/report", name)
	case t.pat == nil:
		return errNoPAT
	case name == "pat/stop":
		t.pat.Stop(now)
		return nil
	}
	settings := t.pat.Configured
	if err := readArguments(args, func(keys *config.Section) { settings = settings.With(keys) }); err != nil {
		return err
	}
	return t.pat.Start(now, settings)
}

// takeSettings changes what sections 2.6.2 and 2.6.3.7.8.1 put under remote control: all of it, or nothing.
func (t *terminal) takeSettings(args map[string]string) error {
	var given *config.Section
	rateHz, toneKeys := t.ranging.rateHz, len(args)
	err := readArguments(args, func(keys *config.Section) {
		if given, rateHz = keys, readReportRate(keys, rateHz); keys.Has("rate_hz") {
			toneKeys--
		}
		pat.Tone{}.With(keys)
	})
	switch {
	case err != nil:
		return err
	case len(args) == 0:
		return errors.New("nothing to set; give any of tone, tone_hz, tone_index, tone_peak_watts and rate_hz")
	case toneKeys > 0 && t.pat == nil:
		return errNoPAT
	case toneKeys > 0:
		t.pat.SetTone(func(tone pat.Tone) pat.Tone { return tone.With(given) })
	}
	t.ranging.pace(t.plan, rateHz)
	return nil
}

func (t *terminal) takeControllerReport(args map[string]string) error {
	const notGiven = -1
	var event pat.Event
	var coneMicrorad, power float64
	err := readArguments(args, func(keys *config.Section) {
		event = config.Choice(keys, "event", "", pat.Ready, pat.Hit, pat.Tracking, pat.Lost, pat.Fault, pat.Stopped)
		coneMicrorad, power = keys.Float("cone", 0, 0, 1e6), keys.Float("power", notGiven, 0, mostIrradiance)
	})
	switch {
	case err != nil:
		return err
	case coneMicrorad > 0 && event != pat.Hit:
		return errors.New("a cone goes only with the event hit")
	case event == "" && power == notGiven:
		return errors.New("a report needs an event or a power")
	case event != "" && t.pat == nil:
		return errNoPAT
	case event != "":
		t.pat.Report(t.wall, event, coneMicrorad)
	}
	if power != notGiven {
		t.reports.notePower(t.now, power)
	}
	return nil
}

// readArguments reads a command's arguments as strictly as the configuration.
func readArguments(args map[string]string, read func(*config.Section)) error {
	var settings []string
	for _, key := range slices.Sorted(maps.Keys(args)) {
		settings = append(settings, key+"="+args[key])
	}
	document, err := config.FromSettings(settings)
	if err != nil {
		return err
	}
	read(document.Root())
	return document.Err()
}
