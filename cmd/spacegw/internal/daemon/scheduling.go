package daemon

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"strconv"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A link's stages wake one another for each batch, and Linux lets a thread that wakes take the
// processor from its waker. That keeps delays short on a quiet link. On a busy one it cuts every
// batch in two, so there the gateway asks for SCHED_BATCH, whose threads wait for their turn.
const (
	loadInterval = 200 * time.Millisecond
	// The gateway is busy from busyCores of processor time on, until it needs less than quietCores.
	busyCores, quietCores = 0.5, 0.25
)

// policy is a scheduling policy of sched(7).
type policy uintptr

// after returns the policy that suits a load.
func (p policy) after(cores float64) policy {
	switch {
	case cores >= busyCores:
		return unix.SCHED_BATCH
	case cores < quietCores:
		return unix.SCHED_NORMAL
	}
	return p
}

// followLoad keeps the policy suited to the load until ctx ends. It leaves a policy that the operator has chosen.
func followLoad(ctx context.Context, log *slog.Logger) {
	current := policyOf(0)
	if current != unix.SCHED_NORMAL {
		return
	}
	ticker := time.NewTicker(loadInterval)
	defer ticker.Stop()
	for at, used, changed := time.Now(), processorTime(), false; ; {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		now, total := time.Now(), processorTime()
		next := current.after((total - used).Seconds() / now.Sub(at).Seconds())
		// A thread that was born during a change may have missed it, so each is made twice.
		if next != current || changed {
			if err := next.apply(); err != nil {
				log.Debug("the scheduling policy stays as it is", "detail", err)
				return
			}
		}
		at, used, current, changed = now, total, next, next != current
	}
}

func processorTime() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &t) // Every kernel has this clock.
	return time.Duration(t.Nano())
}

func policyOf(thread int) policy {
	p, _, _ := unix.RawSyscall(unix.SYS_SCHED_GETSCHEDULER, uintptr(thread), 0, 0)
	return policy(p)
}

// apply gives the policy to all threads, but for any that chrt(1) has given a third one since the start.
func (p policy) apply() error {
	threads, err := os.ReadDir("/proc/self/task")
	for _, entry := range threads {
		thread, _ := strconv.Atoi(entry.Name())
		if old := policyOf(thread); old != unix.SCHED_NORMAL && old != unix.SCHED_BATCH {
			continue
		}
		var priority int32
		_, _, errno := unix.RawSyscall(unix.SYS_SCHED_SETSCHEDULER, uintptr(thread), uintptr(p), uintptr(unsafe.Pointer(&priority)))
		if errno != 0 && !errors.Is(errno, unix.ESRCH) {
			return os.NewSyscallError("sched_setscheduler", errno)
		}
	}
	return err
}
