package fqcodel

import "time"

const (
	// maxBacklogBytes exceeds the 4 MiB that Linux lets one TCP sender have in flight.
	maxBacklogBytes = 6 << 20
	// maxMemoryBytes bounds the buffers, which are larger than the packets in them.
	maxMemoryBytes = 8 << 20

	// Round trips through space are longer than those behind RFC 8289's 5 ms and
	// 100 ms, and TCP needs a deeper queue to keep such a line full. Other flows
	// do not wait in it.
	baseTarget   = 20 * time.Millisecond
	baseInterval = 300 * time.Millisecond

	nominalPacketBytes = 1514
	minQuantumBytes    = 300
	maxQuantumBytes    = 64 << 10
)

// tuning is what depends on the line's rate.
type tuning struct {
	target, interval time.Duration
	quantumBytes     int
	limitBytes       int
}

func tune(bitsPerSecond float64) tuning {
	if bitsPerSecond <= 0 {
		return tuning{baseTarget, baseInterval, maxQuantumBytes, maxBacklogBytes}
	}
	bytesPerSecond := max(bitsPerSecond, 1) / 8
	bytesIn := func(span time.Duration, least, most int) int {
		return int(min(max(bytesPerSecond*span.Seconds(), float64(least)), float64(most)))
	}
	timeFor := func(size int) time.Duration {
		return time.Duration(float64(size) / bytesPerSecond * float64(time.Second))
	}

	// Even a slow line has room for a sender's first burst.
	burstBytes := bytesIn(10*time.Second, 32<<10, 128<<10)
	limitBytes := bytesIn(250*time.Millisecond, burstBytes, maxBacklogBytes)
	// One packet's time on a slow line is no standing queue, and on a fast line
	// CoDel has to act before the limit does.
	target := min(max(baseTarget, timeFor(nominalPacketBytes*3/2)), timeFor(limitBytes/2))
	return tuning{
		target:   target,
		interval: max(baseInterval, 2*target),
		// Long turns on a fast line let the far end coalesce.
		quantumBytes: bytesIn(500*time.Microsecond, minQuantumBytes, maxQuantumBytes),
		limitBytes:   limitBytes,
	}
}
