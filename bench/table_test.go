package bench

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/cpu"
)

// target bounds a ratio, or a figure that has no peer. The zero value sets no bound.
type target struct {
	relation string
	bound    float64
	met      func(float64) bool
}

func atLeast(bound float64) target {
	return target{"≥", bound, func(v float64) bool { return v >= bound }}
}
func atMost(bound float64) target {
	return target{"≤", bound, func(v float64) bool { return v <= bound }}
}
func under(bound float64) target {
	return target{"<", bound, func(v float64) bool { return v < bound }}
}

type row struct {
	ours, peer *figure
	target     target
}

var table []row

// report adds a row to the table. With a nil peer, the target bounds the figure itself.
func report(ours, peer *figure, goal target) {
	table = append(table, row{ours, peer, goal})
}

func (r row) cells() []string {
	judged, unit := r.ours.median(), " "+r.ours.unit
	var peer, ratio, goal, verdict string
	if r.peer != nil {
		judged, unit = judged/r.peer.median(), "×"
		peer, ratio = r.peer.name+": "+r.peer.String(), quantity(judged, unit)
	}
	if r.target.met != nil {
		goal = fmt.Sprintf("%s %g%s", r.target.relation, r.target.bound, unit)
		if verdict = "**no**"; r.target.met(judged) {
			verdict = "yes"
		}
	}
	return []string{r.ours.name, r.ours.String(), peer, ratio, goal, verdict}
}

func (f *figure) String() string { return quantity(f.median(), " "+f.unit) }

// quantity writes a value with three digits, or more if they come before the point.
func quantity(value float64, unit string) string {
	switch {
	case math.IsNaN(value):
		return "not measured"
	case math.Abs(value) >= 100:
		return strconv.FormatFloat(value, 'f', 0, 64) + unit
	}
	return fmt.Sprintf("%#.3g%s", value, unit)
}

func markdown(rows []row) string {
	var text strings.Builder
	text.WriteString("| What | spacegw | Peer | Ratio | Target | Met |\n|---|--:|--:|--:|--:|---|\n")
	for _, r := range rows {
		fmt.Fprintf(&text, "| %s |\n", strings.Join(r.cells(), " | "))
	}
	return text.String()
}

// conditions says how, and on what, the table was measured.
func conditions() string {
	if onlyChecking() {
		return "BENCH_SECONDS is below 1: these runs only show that the benchmarks work, and their figures mean nothing."
	}
	processor := runtime.GOARCH
	if info, err := os.ReadFile("/proc/cpuinfo"); err == nil {
		if model := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); model != nil {
			processor = string(model[1])
		}
	}
	if cpu.X86.HasAVX512GFNI {
		processor += " with AVX-512 and GFNI"
	} else if cpu.X86.HasAVX2 {
		processor += " with AVX2"
	}
	kernel, _ := os.ReadFile("/proc/sys/kernel/osrelease")
	return fmt.Sprintf("Medians of %d alternating runs of %v. %s, %d cores, Linux %s, %s.",
		repeats, runTime, processor, runtime.NumCPU(), strings.TrimSpace(string(kernel)), runtime.Version())
}

func TestTableJudgesMedians(t *testing.T) {
	ours := &figure{name: "ours", unit: "ms", values: []float64{900, 1, 3}}
	peer := given("peer", "ms", 2)
	for want, r := range map[string]row{
		"ours|3.00 ms|peer: 2.00 ms|1.50×|≥ 1.5×|yes":           {ours, peer, atLeast(1.5)},
		"ours|3.00 ms|peer: 2.00 ms|1.50×|≤ 1×|**no**":          {ours, peer, atMost(1)},
		"ours|3.00 ms|||< 3 ms|**no**":                          {ours, nil, under(3)},
		"ours|3.00 ms||||":                                      {ours, nil, target{}},
		"ours|3.00 ms|x: not measured|not measured|≥ 1×|**no**": {ours, &figure{name: "x"}, atLeast(1)},
	} {
		if got := strings.Join(r.cells(), "|"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
