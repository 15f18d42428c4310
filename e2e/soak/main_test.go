// Package soak runs every protocol at once, for as long as SOAK_MINUTES says. Without
// it, each test makes one short pass.
package soak

import (
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

// length is 0 for the short form.
func length(t *testing.T) time.Duration {
	text := os.Getenv("SOAK_MINUTES")
	if text == "" {
		return 0
	}
	minutes, err := strconv.ParseFloat(text, 64)
	rig.Must(t, err)
	return time.Duration(minutes * float64(time.Minute))
}

// passing allows for a request or two that are still being closed.
const passing = 4

// addSample waits out goroutines that end by themselves, as a status request has one for each link. A leak stays.
func addSample(samples []rig.Footprint, gateway *rig.Gateway) []rig.Footprint {
	for deadline := time.Now().Add(20 * time.Second); ; time.Sleep(100 * time.Millisecond) {
		sample := gateway.Footprint()
		if len(samples) == 0 || sample.Goroutines <= samples[0].Goroutines+passing || time.Now().After(deadline) {
			return append(samples, sample)
		}
	}
}

// wantFlat compares the last third of the samples with the first. Memory gets there only in a long run.
func wantFlat(t *testing.T, samples []rig.Footprint) {
	t.Helper()
	const warmUpSamples = 3 // before the first round, and until every variant of a step has run
	third := max(len(samples)/3, 1)
	extremes := func(of func(rig.Footprint) float64) (earlyMost, lateLeast, lateMost float64) {
		var values []float64
		for _, sample := range samples {
			values = append(values, of(sample))
		}
		late := values[len(values)-third:]
		return slices.Max(values[:third]), slices.Min(late), slices.Max(late)
	}
	wantWithin := func(name string, growth float64, of func(rig.Footprint) float64) {
		early, _, late := extremes(of)
		t.Logf("%s: at most %.1f MB in the first third, %.1f MB in the last", name, early/1e6, late/1e6)
		if length(t) > 0 && third > warmUpSamples && late > growth*early {
			t.Errorf("%s grows", name)
		}
	}
	wantWithin("the heap's goal", 1.1, func(f rig.Footprint) float64 { return f.HeapGoalBytes })
	wantWithin("resident memory", 1.2, func(f rig.Footprint) float64 { return f.ResidentBytes })
	for name, of := range map[string]func(rig.Footprint) float64{
		"goroutines":  func(f rig.Footprint) float64 { return f.Goroutines },
		"descriptors": func(f rig.Footprint) float64 { return f.Descriptors },
	} {
		early, late, _ := extremes(of)
		if t.Logf("%s: %.0f early, %.0f late", name, early, late); late > early+passing {
			t.Errorf("%s grow", name)
		}
	}
}
