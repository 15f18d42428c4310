// Package bench measures spacegw beside its peers. Run it with `make bench`.
//
// Each Benchmark function is a family of comparisons in a file of its own. Most
// need only compare; alternate and report serve runs that yield several figures.
// The table of all figures is printed at the end.
package bench

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"strconv"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
)

// runTime is how long one side is measured at a time. BENCH_SECONDS sets it.
var runTime time.Duration

// onlyChecking reports that runs are too short to measure anything: below a second
// they only show that each benchmark works.
func onlyChecking() bool { return runTime < time.Second }

func TestMain(m *testing.M) {
	seconds, err := strconv.ParseFloat(cmp.Or(os.Getenv("BENCH_SECONDS"), "3"), 64)
	if err != nil || !(seconds > 0 && seconds <= 120) {
		exit(errors.New("BENCH_SECONDS must be a number above 0 and at most 120"))
	}
	runTime = time.Duration(seconds * float64(time.Second))
	if name := os.Getenv(workloadVariable); name != "" {
		exit(runWorkload(name))
	}
	if name := os.Getenv(countVariable); name != "" {
		exit(runCounted(name))
	}
	if addresses := os.Getenv(relayVariable); addresses != "" {
		exit(runRelay(addresses))
	}
	// Runs set their own length, so each function is called once.
	if err := flag.Set("test.benchtime", "1x"); err != nil {
		exit(err)
	}
	status := rig.Main(m)
	if len(table) > 0 {
		fmt.Printf("\n%s\n%s\n\n", markdown(table), conditions())
	}
	os.Exit(status)
}

func exit(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}
