// Tally reads `go test -json` and prints what plain `go test` would. It fails if
// a test failed, if none ran, or if one was skipped for anything but a missing
// CPU feature. It appends its two counts to the file named by $TALLY_FILE.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
)

// allowedSkip is the message of testenv.NeedCPU.
const allowedSkip = "needs the CPU feature "

type event struct {
	Action, Package, Test, Output string
}

type tally struct {
	out            io.Writer
	passed, failed int
	running        map[string]map[string][]string // output by package and test
	blamed         map[string]bool                // packages with a failed test
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "tally:", err)
		os.Exit(1)
	}
}

func run() error {
	passed, failed, err := count(os.Stdin, os.Stdout)
	if path := os.Getenv("TALLY_FILE"); path != "" {
		err = errors.Join(err, record(path, passed, failed))
	}
	return err
}

func record(path string, passed, failed int) error {
	file, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(file, passed, failed)
	return errors.Join(err, file.Close())
}

func count(in io.Reader, out io.Writer) (passed, failed int, err error) {
	t := tally{out: out, running: map[string]map[string][]string{}, blamed: map[string]bool{}}
	for events := json.NewDecoder(in); events.More(); {
		var e event
		if err := events.Decode(&e); err != nil {
			return t.passed, t.failed, err
		}
		if e.Test == "" {
			t.addPackageEvent(e)
		} else {
			t.addTestEvent(e)
		}
	}
	if t.failed > 0 {
		err = fmt.Errorf("%d failed", t.failed)
	} else if t.passed == 0 {
		err = errors.New("no test ran")
	}
	return t.passed, t.failed, err
}

func (t *tally) addPackageEvent(e event) {
	if e.Output != "PASS\n" {
		fmt.Fprint(t.out, e.Output)
	}
	if e.Action != "fail" {
		return
	}
	for test := range t.running[e.Package] { // cut off by a crash or the time limit
		t.fail(e.Package, test)
	}
	if !t.blamed[e.Package] { // it did not build, or failed outside its tests
		t.failed++
	}
}

func (t *tally) addTestEvent(e event) {
	if t.running[e.Package] == nil {
		t.running[e.Package] = map[string][]string{}
	}
	tests := t.running[e.Package]
	switch e.Action {
	case "output":
		if !strings.HasPrefix(e.Output, "=== ") {
			tests[e.Test] = append(tests[e.Test], e.Output)
		}
		return
	case "pass":
		t.passed++
	case "fail":
		t.fail(e.Package, e.Test)
	case "skip":
		if !strings.Contains(strings.Join(tests[e.Test], ""), allowedSkip) {
			fmt.Fprintf(t.out, "FAIL\t%s: %s was skipped\n", e.Package, e.Test)
			t.fail(e.Package, e.Test)
		}
	default:
		return
	}
	delete(tests, e.Test)
}

func (t *tally) fail(pkg, test string) {
	t.failed++
	t.blamed[pkg] = true
	fmt.Fprint(t.out, strings.Join(t.running[pkg][test], ""))
}
