package bench

import (
	"os/exec"
	"regexp"
	"strconv"
	"testing"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// BenchmarkPathsRepair runs the repair package's own benchmark, since that package is internal to linkmgr.
func BenchmarkPathsRepair(b *testing.B) {
	speed := &figure{name: "`repair` at 10% and 1% loss, both ends on one core", unit: "Mbit/s"}
	alternate(b, func(b *testing.B) {
		cmd := exec.Command(testenv.Tool(b, "go"), "test", "spacegw/linkmgr/internal/repair",
			"-run", "^$", "-bench", "Gigabit", "-cpu", "1", "-benchtime", runTime.String())
		output := rig.Start(b, cmd).WaitAtMost(runTime + 3*rig.Patience).Want(0).Stdout
		match := regexp.MustCompile(`([0-9.]+) Mbit/s`).FindStringSubmatch(output)
		if match == nil {
			b.Fatalf("no figure in:\n%s", output)
		}
		megabits, err := strconv.ParseFloat(match[1], 64)
		rig.Must(b, err)
		speed.add(b, megabits)
	})
	report(speed, nil, atLeast(1000))
}
