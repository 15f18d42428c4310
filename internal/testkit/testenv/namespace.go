package testenv

import (
	"bytes"
	"flag"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"spacegw/internal/netns"
)

// insideVariable names the test that a child process was started to run.
const insideVariable = "SPACEGW_TEST_IN_NAMESPACE"

// Namespace makes a network namespace that is closed when the test ends.
func Namespace(t testing.TB) *netns.Namespace {
	t.Helper()
	NeedRoot(t)
	namespace, err := netns.New()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { namespace.Close() })
	return namespace
}

// InNamespace runs the calling test again in a child process, all of whose
// goroutines are in a fresh network namespace. It returns true in the child. In
// the parent it returns false, after passing on the child's failure or skip:
//
//	if !testenv.InNamespace(t) {
//		return
//	}
func InNamespace(t *testing.T) bool {
	t.Helper()
	if inside := os.Getenv(insideVariable); inside != "" && strings.HasPrefix(t.Name()+"/", inside+"/") {
		return true
	}
	var output bytes.Buffer
	child := rerun(t)
	child.Stdout, child.Stderr = &output, &output
	err := Namespace(t).Run(child)
	// Indented, the child's verdicts are not taken for this process's own.
	report := "| " + strings.ReplaceAll(strings.ReplaceAll(output.String(), "\x16", ""), "\n", "\n| ")
	switch {
	case err != nil:
		t.Fatalf("in its namespace: %v\n%s", err, report)
	case strings.Contains(report, "--- SKIP: "):
		t.Skipf("in its namespace:\n%s", report)
	case !strings.Contains(report, "--- PASS: "+t.Name()+" "):
		t.Fatalf("the test did not run in its namespace:\n%s", report)
	case testing.Verbose():
		t.Log(report)
	}
	return false
}

// rerun returns the command that runs just this test.
func rerun(t *testing.T) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	levels := strings.Split(t.Name(), "/")
	for i, level := range levels {
		levels[i] = "^" + regexp.QuoteMeta(level) + "$"
	}
	cmd := exec.Command(self, "-test.v", "-test.run="+strings.Join(levels, "/"))
	if deadline, ok := t.Deadline(); ok {
		// The child gives up first, so that its stacks are the ones shown.
		cmd.Args = append(cmd.Args, "-test.timeout="+(time.Until(deadline)/10*9).String())
	}
	if dir := flag.Lookup("test.gocoverdir"); dir != nil && dir.Value.String() != "" {
		cmd.Args = append(cmd.Args, "-test.gocoverdir="+dir.Value.String())
	}
	// The race detector otherwise sleeps for a second at exit.
	cmd.Env = append(os.Environ(), insideVariable+"="+t.Name(), "GORACE=atexit_sleep_ms=0 "+os.Getenv("GORACE"))
	return cmd
}
