package bench

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"testing"
)

// repeats is how often each side is measured. The table shows the median.
const repeats = 3

// side is one of the things that compare measures.
type side struct {
	name    string
	target  target // for its ratio to the peer
	measure func(*testing.B) float64
}

// compare measures a peer and our sides in turn, and reports each of ours beside the peer.
func compare(b *testing.B, unit string, peer side, ours ...side) {
	var figures []*figure
	var runs []func(*testing.B)
	for _, s := range append([]side{peer}, ours...) {
		f := &figure{name: s.name, unit: unit}
		figures = append(figures, f)
		runs = append(runs, func(b *testing.B) { f.add(b, s.measure(b)) })
	}
	alternate(b, runs...)
	for i, s := range ours {
		report(figures[1+i], figures[0], s.target)
	}
}

// alternate calls the runs in turn, several times over, so that a change in the
// machine's speed falls on all alike. What a run starts is stopped before the next.
func alternate(b *testing.B, runs ...func(*testing.B)) {
	for range repeats {
		for _, run := range runs {
			b.Run("run", run)
		}
		if onlyChecking() || b.Failed() {
			return
		}
	}
}

// figure is one quantity, measured repeatedly.
type figure struct {
	name, unit string
	values     []float64
}

// given is a figure that is worked out, not measured.
func given(name, unit string, value float64) *figure {
	return &figure{name: name, unit: unit, values: []float64{value}}
}

func (f *figure) add(b *testing.B, value float64) {
	f.values = append(f.values, value)
	b.ReportMetric(0, "ns/op") // hides it
	b.ReportMetric(value, strings.Join(strings.Fields(f.unit+" "+f.name), "_"))
}

// median is NaN for a figure whose runs all failed or were skipped.
func (f *figure) median() float64 {
	if len(f.values) == 0 {
		return math.NaN()
	}
	return percentile(f.values, 50)
}

// percentile returns the least of the values that p percent of them do not exceed.
func percentile[T cmp.Ordered](values []T, p int) T {
	sorted := slices.Sorted(slices.Values(values))
	return sorted[max(0, (len(sorted)*p+99)/100-1)]
}
