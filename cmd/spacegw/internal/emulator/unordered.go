package emulator

import (
	"slices"
	"sort"
	"sync"
	"time"

	"spacegw/internal/ring"
)

// unorderedLine holds the frames that do not keep their turn: late ones, copies and
// echoes. One goroutine puts, another delivers.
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

// take returns a frame that has arrived by now, or else how long to wait for one.
func (l *unorderedLine) take(now time.Duration) (f unorderedFrame, wait time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.frames) == 0 {
		return f, time.Hour
	}
	if wait := l.frames[0].arrival - now; wait > 0 {
		return f, wait
	}
	f, l.frames[0] = l.frames[0], f
	l.frames = l.frames[1:]
	l.freeBytes += max(len(f.data), bytesPerSlot)
	return f, 0
}

func (l *lane) deliverUnordered(done <-chan struct{}) error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		f, wait := l.unordered.take(time.Since(l.began))
		var err error
		switch {
		case wait > 0:
			timer.Reset(wait)
			select {
			case <-timer.C:
			case <-l.unordered.added:
			case <-done:
				return nil
			}
		case f.echo:
			err = l.from.Write(f.data, []int{len(f.data)})
		case l.line.jammed == nil || !l.line.jammed(f.arrival-f.airtime, f.arrival):
			err = l.to.Write(f.data, []int{len(f.data)})
		}
		if err != nil {
			return err
		}
	}
}
