package emulator

import (
	"sort"
	"sync"
	"time"
)

// keying records when a half-duplex end is deaf. Several goroutines may use it.
type keying struct {
	mu    sync.Mutex
	spans []span // the latest, in order
}

type span struct{ from, until time.Duration }

func (k *keying) add(from, until time.Duration) {
	const maxSpans = 4096
	k.mu.Lock()
	defer k.mu.Unlock()
	if last := len(k.spans) - 1; last >= 0 && k.spans[last].until >= from {
		k.spans[last].until = until
		return
	}
	k.spans = append(k.spans[max(len(k.spans)-maxSpans, 0):], span{from, until})
}

// overlaps reports whether the end is deaf at any time in a span.
func (k *keying) overlaps(from, until time.Duration) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	i := sort.Search(len(k.spans), func(i int) bool { return k.spans[i].until > from })
	return i < len(k.spans) && k.spans[i].from < until
}
