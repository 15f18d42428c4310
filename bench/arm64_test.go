package bench

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// countVariable names the workload of which a child process runs one step, to be counted.
const countVariable = "SPACEGW_BENCH_COUNT"

// BenchmarkARM64Instructions counts, under qemu-user, the instructions that a bit of
// payload takes with NEON and in portable code. A count is not a speed, but it does not
// depend on the machine or its load.
func BenchmarkARM64Instructions(b *testing.B) {
	const unit = "instructions/bit"
	program := filepath.Join(b.TempDir(), "bench")
	build := exec.Command("go", "test", "-c", "-o", program)
	build.Env = append(os.Environ(), "GOARCH=arm64", "CGO_ENABLED=0")
	rig.Start(b, build).WaitAtMost(10 * time.Minute).Want(0)
	plugin := compileC(b, "qemu_count.c", "-shared", "-fPIC")

	for _, c := range []struct {
		work     workload
		packages []string // of encap/internal, to be counted by themselves too
	}{
		{oislEncode, []string{"rs", "crc", "lpc"}},
		{oislDecode, []string{"lpc"}},
		{oislIdleEncode, nil},
		{oislIdleDecode, nil},
		{cadusClean, []string{"rs"}},
		{cadusNoisy, nil},
		{viterbiDecode, []string{"conv"}},
		{ldpcHalf, []string{"ldpc"}},
	} {
		neon, portable := countInstructions(b, program, plugin, c.work, "neon"), countInstructions(b, program, plugin, c.work, "portable")
		name := "arm64: " + strings.TrimSuffix(string(c.work), ", one core")
		report(given(name, unit, neon.perBit("")), given("portable", unit, portable.perBit("")), under(1))
		for _, p := range c.packages {
			prefix := "spacegw/encap/internal/" + p + "."
			report(given("of which in "+p, unit, neon.perBit(prefix)), given("portable", unit, portable.perBit(prefix)), under(1))
		}
	}
}

// counts holds the instructions of each function, and under payloadKey the bytes that they coded.
type counts map[string]float64

const payloadKey = "payload bytes"

// perBit counts the functions whose names have a prefix.
func (c counts) perBit(prefix string) (instructions float64) {
	for function, count := range c {
		if function != payloadKey && strings.HasPrefix(function, prefix) {
			instructions += count
		}
	}
	return instructions / (8 * c[payloadKey])
}

func countInstructions(b *testing.B, program, plugin string, w workload, level string) counts {
	cmd := exec.Command(testenv.Tool(b, "qemu-aarch64"), "-cpu", "cortex-a53", "-plugin", plugin, program)
	// Without the garbage collector and preemption, the thread does nothing but the step.
	cmd.Env = append(os.Environ(), countVariable+"="+string(w), "SPACEGW_SIMD="+level, "GOGC=off", "GODEBUG=asyncpreemptoff=1")
	result := counts{}
	for line := range strings.Lines(rig.Start(b, cmd).WaitAtMost(10 * time.Minute).Want(0).Stdout) {
		number, function, _ := strings.Cut(strings.TrimSpace(line), " ")
		count, err := strconv.ParseFloat(number, 64)
		rig.Must(b, err)
		result[function] += count
	}
	return result
}

// runCounted runs one step between the two system calls that the plugin watches for.
func runCounted(name string) error {
	work, err := workloads[workload(name)]()
	if err != nil {
		return err
	}
	runtime.LockOSThread()
	os.Getppid()
	payloadBytes, err := work()
	os.Getppid()
	fmt.Println(payloadBytes, payloadKey)
	return err
}
