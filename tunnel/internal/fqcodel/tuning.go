package fqcodel

import "time"

const (
	// shortBacklogBytes exceeds the 4 MiB that Linux lets one TCP sender have in flight.
	// A longer backlog needs a reason in the Path, and maxBacklogBytes bounds it.
	shortBacklogBytes = 6 << 20
	// maxBacklogBytes bounds the packets that wait. Their buffers may take a third more.
	maxBacklogBytes = 48 << 20

	// Round trips through space are longer than those behind RFC 8289's 5 ms and
	// 100 ms, and TCP needs a deeper queue to keep such a line full. Other flows
	// do not wait in it.
	baseTarget   = 20 * time.Millisecond
	baseInterval = 300 * time.Millisecond
	// maxResendCover is the most delay that is spent on keeping the line busy through a resend.
	maxResendCover = 60 * time.Millisecond

	nominalPacketBytes = 1514
	minQuantumBytes    = 300
	maxQuantumBytes    = 64 << 10
)

// Path is what the queue is scaled to. Each field is 0 if it is unknown.
type Path struct {
	BitsPerSecond float64
	RoundTrip     time.Duration
	// Stall is how long the line may take nothing without a packet being lost for it.
	Stall time.Duration
}

// LimitBytes is the most that waits in a queue on the path.
func (p Path) LimitBytes() int { return tune(p).limitBytes }

// tuning is what depends on the Path.
type tuning struct {
	target, interval time.Duration
	quantumBytes     int
	limitBytes       int
}

// memoryLimitBytes bounds the buffers, which are larger than the packets in them.
func (t *tuning) memoryLimitBytes() int { return max(t.limitBytes, shortBacklogBytes) / 3 * 4 }

func tune(path Path) tuning {
	// Cubic gives up 30% of its window at a loss, so the line stays full only if 3/7 of a
	// round trip was queued. A sender answers a signal a round trip later, and after a
	// resend by ARQ the acknowledgements of a whole round trip come back at once.
	target, interval := max(baseTarget, path.RoundTrip/2), max(baseInterval, 2*path.RoundTrip)
	// A resend stops the acknowledgements for a round trip or two, and the line runs on what is queued.
	target = max(target, min(3*path.RoundTrip, maxResendCover))
	backlog := max(3*path.RoundTrip, path.Stall)
	if path.BitsPerSecond <= 0 {
		if backlog > baseInterval {
			return tuning{target, interval, maxQuantumBytes, maxBacklogBytes}
		}
		return tuning{target, interval, maxQuantumBytes, shortBacklogBytes}
	}
	bytesPerSecond := max(path.BitsPerSecond, 1) / 8
	bytesIn := func(span time.Duration, least, most int) int {
		return int(min(max(bytesPerSecond*span.Seconds(), float64(least)), float64(most)))
	}
	timeFor := func(size int) time.Duration {
		return time.Duration(float64(size) / bytesPerSecond * float64(time.Second))
	}

	// Even a slow line has room for a sender's first burst.
	burstBytes := bytesIn(10*time.Second, 32<<10, 128<<10)
	limitBytes := bytesIn(backlog, bytesIn(250*time.Millisecond, burstBytes, shortBacklogBytes), maxBacklogBytes)
	// One packet's time on a slow line is no standing queue, and on a fast line
	// CoDel has to act before the limit does.
	target = min(max(target, timeFor(nominalPacketBytes*3/2)), timeFor(limitBytes/2))
	return tuning{
		target:   target,
		interval: max(interval, 2*target),
		// Long turns on a fast line let the far end coalesce.
		quantumBytes: bytesIn(500*time.Microsecond, minQuantumBytes, maxQuantumBytes),
		limitBytes:   limitBytes,
	}
}

// Retune scales the queue to a path, and drops nothing. If more waits than the new limit
// allows, the queue may not grow until it has been within it.
func (q *Queue) Retune(path Path) {
	q.tuning = tune(path)
	q.inheritedBytes, q.inheritedMemoryBytes = q.bytes, q.memoryBytes
}
