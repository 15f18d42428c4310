package tunnel

import "golang.org/x/sys/unix"

const (
	smallPacketBytes = 256
	// yieldPackets is half of the small datagrams that a socket holds by default.
	yieldPackets = 128
)

// burstMeter counts the small datagrams that merged writes have given the host since
// the last flush. They go in faster than a program can read them, and the kernel often
// wakes that program on the writer's own processor.
type burstMeter struct{ packets int }

// add notes a write, and reports whether the program should now have a turn.
func (m *burstMeter) add(bytes, packets int) (full bool) {
	if packets > 1 && bytes <= packets*smallPacketBytes {
		m.packets += packets
	}
	if full = m.packets >= yieldPackets; full {
		m.packets = 0
	}
	return full
}

// yieldProcessor returns at once unless another thread waits for this processor.
func yieldProcessor() { _, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) }
