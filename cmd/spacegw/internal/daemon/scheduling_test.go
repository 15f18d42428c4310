package daemon

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

func TestPolicyFollowsTheLoadWithoutFlapping(t *testing.T) {
	current := policy(unix.SCHED_NORMAL)
	for i, step := range []struct {
		cores float64
		want  policy
	}{{0.1, unix.SCHED_NORMAL}, {0.4, unix.SCHED_NORMAL}, {1.5, unix.SCHED_BATCH}, {0.4, unix.SCHED_BATCH}, {0.1, unix.SCHED_NORMAL}} {
		if current = current.after(step.cores); current != step.want {
			t.Errorf("step %d, %g cores: policy %d, want %d", i, step.cores, current, step.want)
		}
	}
}

func TestPolicyIsAppliedAndTakenBack(t *testing.T) {
	for _, p := range []policy{unix.SCHED_BATCH, unix.SCHED_NORMAL} {
		if err := p.apply(); err != nil {
			t.Fatal(err)
		}
		if attributes, err := unix.SchedGetAttr(os.Getpid(), 0); err != nil || policy(attributes.Policy) != p {
			t.Errorf("after policy %d: %+v, %v", p, attributes, err)
		}
	}
}
