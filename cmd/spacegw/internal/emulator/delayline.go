package emulator

import (
	"sync/atomic"
	"time"

	"spacegw/internal/ring"
)

// bytesPerSlot is the mean frame length below which a line runs out of slots before bytes.
const bytesPerSlot = 256

// flight is a frame on its way. Positions count bytes since the line began.
type flight struct {
	arrival time.Duration // of its last bit
	airtime time.Duration
	start   uint64
	length  int
}

// delayLine holds frames until they arrive, back to back in a circular buffer, so
// that a modem can send them from where they lie. One goroutine puts, another takes.
type delayLine struct {
	memory  []byte
	flights *ring.Ring[flight]
	added   ring.Bell
	head    uint64        // where the next frame goes
	tail    atomic.Uint64 // all before it has been sent
	ends    []int
	// jammed, if it is set, is asked once about each frame as it arrives, and loses it.
	jammed func(from, until time.Duration) bool
}

func newDelayLine(bytes int) *delayLine {
	added := ring.NewBell()
	return &delayLine{
		added:   added,
		memory:  make([]byte, bytes),
		flights: ring.New[flight](bytes/bytesPerSlot, added, ring.NewBell()),
	}
}

// put copies a frame into the line, and reports false if there is no room.
func (l *delayLine) put(frame []byte, c Crossing) bool {
	size, length, start := uint64(len(l.memory)), uint64(len(frame)), l.head
	if beforeWrap := size - start%size; length > beforeWrap {
		start += beforeWrap
	}
	slot := l.flights.Reserve()
	if slot == nil || start+length-l.tail.Load() > size {
		return false
	}
	copy(l.memory[start%size:], frame)
	*slot = flight{arrival: c.Arrival(), airtime: c.Airtime, start: start, length: len(frame)}
	l.head = start + length
	l.flights.Publish()
	return true
}

// take passes to send a run of the frames that have arrived by now, if there are any.
func (l *delayLine) take(now time.Duration, send func(data []byte, ends []int) error) error {
	maxRun := 256
	first := l.flights.Peek()
	if first == nil || first.arrival > now {
		return nil
	}
	if l.jammed != nil {
		maxRun = 1
		if l.jammed(first.arrival-first.airtime, first.arrival) {
			send = func([]byte, []int) error { return nil }
		}
	}
	start, length := first.start, 0
	memory := l.memory[start%uint64(len(l.memory)):]
	l.ends = l.ends[:0]
	for f := first; f != nil && f.arrival <= now && len(l.ends) < maxRun; f = l.flights.Peek() {
		if length+f.length > len(memory) { // it lies at the buffer's beginning
			break
		}
		length += f.length
		l.ends = append(l.ends, length)
		l.flights.Release()
	}
	err := send(memory[:length], l.ends)
	l.tail.Store(start + uint64(length))
	return err
}
