package main

import (
	"fmt"
	"strings"
	"testing"

	"spacegw/internal/testkit/testenv"
)

// skipRecorder keeps the message that a test would be skipped with.
type skipRecorder struct {
	testing.TB
	message string
}

func (r *skipRecorder) Skipf(format string, args ...any) { r.message = fmt.Sprintf(format, args...) }

func TestVerdicts(t *testing.T) {
	noCPU := &skipRecorder{TB: t}
	testenv.NeedCPU(noCPU, "GFNI", false)
	const pass = `{"Action":"pass","Package":"p","Test":"A"}`
	const packageFails = `{"Action":"fail","Package":"p"}`
	test := func(output, action string) string {
		return fmt.Sprintf(`{"Action":"output","Package":"p","Test":"B","Output":%q}{"Action":%q,"Package":"p","Test":"B"}`, output, action)
	}
	for name, c := range map[string]struct {
		events, shown  string
		passed, failed int
		ok             bool
	}{
		"pass":          {pass + test("chatter", "pass") + `{"Action":"output","Package":"p","Output":"ok p"}`, "ok p", 2, 0, true},
		"failure":       {pass + test("why", "fail") + packageFails, "why", 1, 1, false},
		"skip":          {pass + test("needs root", "skip"), "FAIL\tp: B was skipped\nneeds root", 1, 1, false},
		"CPU skip":      {pass + test(noCPU.message, "skip"), "", 1, 0, true},
		"no test files": {pass + `{"Action":"skip","Package":"q"}`, "", 1, 0, true},
		"timeout":       {test("stacks", "cont") + packageFails, "stacks", 0, 1, false},
		"build failure": {`{"Action":"build-output","Output":"undefined"}` + packageFails, "undefined", 0, 1, false},
		"nothing":       {"", "", 0, 0, false},
		"not JSON":      {pass + "go: oops", "", 1, 0, false},
	} {
		var shown strings.Builder
		passed, failed, err := count(strings.NewReader(c.events), &shown)
		if passed != c.passed || failed != c.failed || (err == nil) != c.ok || shown.String() != c.shown {
			t.Errorf("%s: %d passed, %d failed, error %v, shown %q", name, passed, failed, err, &shown)
		}
	}
}
