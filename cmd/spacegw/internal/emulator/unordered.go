package emulator

import (
	"math"
	"slices"
	"sort"
	"sync"
	"time"

	"spacegw/internal/ring"
)

const never = time.Duration(math.MaxInt64)

// unorderedLine holds the frames that do not keep their turn: late ones, copies and
// echoes. One goroutine puts, another takes.
type unorderedLine struct {
	added ring.Bell

	mu        sync.Mutex
	frames    []unorderedFrame // by arrival
	freeBytes int
}

type unorderedFrame struct {
	data             []byte
	arrival, airtime time.Duration
	echo             bool
}

// put takes the frame over, and reports false if there is no room.
func (l *unorderedLine) put(f unorderedFrame) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	cost := max(len(f.data), bytesPerSlot)
	if cost > l.freeBytes {
		return false
	}
	l.freeBytes -= cost
	at := sort.Search(len(l.frames), func(i int) bool { return l.frames[i].arrival > f.arrival })
	if l.frames = slices.Insert(l.frames, at, f); at == 0 {
		l.added.Ring()
	}
	return true
}

// nextArrival is never if the line is empty.
func (l *unorderedLine) nextArrival() time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.frames) == 0 {
		return never
	}
	return l.frames[0].arrival
}

// take removes the first frame. There must be one.
func (l *unorderedLine) take() (f unorderedFrame) {
	l.mu.Lock()
	defer l.mu.Unlock()
	f, l.frames[0] = l.frames[0], f
	l.frames = l.frames[1:]
	l.freeBytes += max(len(f.data), bytesPerSlot)
	return f
}
