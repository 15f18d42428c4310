package bench

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// workloadVariable names the workload that a child process was started to run.
const workloadVariable = "SPACEGW_BENCH_WORKLOAD"

// step does a millisecond or so of work, and returns the bytes of payload it got through.
type step func() (payloadBytes int, err error)

// workload is work for one core. It runs in a process of its own, because
// SPACEGW_SIMD is read at the start of one.
type workload string

var workloads = map[workload]func() (step, error){}

// newWorkload must be called to initialise a package variable. Prepare is not timed.
func newWorkload(name workload, prepare func() (step, error)) workload {
	if workloads[name] != nil {
		panic("two workloads are named " + name)
	}
	workloads[name] = prepare
	return name
}

// side measures the workload in Mbit/s of payload. Env adds KEY=VALUE to its environment.
func (w workload) side(goal target, env ...string) side {
	return side{strings.Join(append([]string{string(w)}, env...), ", "), goal, func(b *testing.B) float64 {
		self, err := os.Executable()
		rig.Must(b, err)
		cmd := exec.Command(self)
		cmd.Env = append(append(os.Environ(), "GOMAXPROCS=1", workloadVariable+"="+string(w)), env...)
		return printedFigure(b, cmd)
	}}
}

func runWorkload(name string) error {
	prepare := workloads[workload(name)]
	if prepare == nil {
		return fmt.Errorf("no workload is named %q", name)
	}
	work, err := prepare()
	if err != nil {
		return err
	}
	var total int64
	start := time.Now()
	for time.Since(start) < runTime {
		n, err := work()
		if err != nil {
			return err
		}
		total += int64(n)
	}
	fmt.Println(float64(total) * 8 / 1e6 / time.Since(start).Seconds())
	return nil
}

// compileC builds a peer from a file in testdata. Flags come last, as in "-lfec".
func compileC(b *testing.B, source string, flags ...string) (program string) {
	program = filepath.Join(b.TempDir(), "peer")
	args := append([]string{"-O3", "-march=native", "-Wall", "-o", program, filepath.Join("testdata", source)}, flags...)
	rig.Exec(b, exec.Command(testenv.Tool(b, "cc"), args...)).Want(0)
	return program
}

// programSide measures by running `program SECONDS args...`, which prints one number.
func programSide(name, program string, args ...string) side {
	return side{name: name, measure: func(b *testing.B) float64 {
		return printedFigure(b, exec.Command(program, append([]string{fmt.Sprint(runTime.Seconds())}, args...)...))
	}}
}

func printedFigure(b *testing.B, cmd *exec.Cmd) float64 {
	output := rig.Start(b, cmd).WaitAtMost(runTime + rig.Patience).Want(0).Stdout
	value, err := strconv.ParseFloat(strings.TrimSpace(output), 64)
	rig.Must(b, err)
	return value
}
