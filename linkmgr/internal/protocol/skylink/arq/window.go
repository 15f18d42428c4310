package arq

import (
	"cmp"
	"time"

	"spacegw/encap/skylink"
	"spacegw/internal/status"
)

const (
	// MaxHorizon is how far past a gap a request can describe.
	MaxHorizon = 16
	// ringSlots divides both periods of ARQ numbers, so a number keeps its slot across a wrap.
	ringSlots = 32
)

// period is where ARQ numbers wrap.
type period int

func periodOf(format skylink.Format) period {
	if format == skylink.FS1 {
		return skylink.SequencePeriod
	}
	return 256
}

// distance is how far to lies ahead of from.
func (p period) distance(from, to uint16) int {
	return ((int(to)-int(from))%int(p) + int(p)) % int(p)
}

func (p period) add(number uint16, n int) uint16 { return uint16((int(number) + n) % int(p)) }

// slot keeps one payload.
type slot struct {
	// marked means held by a receiver, and due for a resend at a sender.
	marked bool
	sentAt time.Time // at a sender; zero once it has been sent again
	length uint8
	data   [skylink.MaxFrameBytes]byte
}

func (s *slot) set(payload []byte) { s.length = uint8(copy(s.data[:], payload)) }
func (s *slot) payload() []byte    { return s.data[:s.length] }

// receiveWindow puts payloads in order, and passes each on once.
type receiveWindow struct {
	period    period
	deliver   func(payload []byte)
	congested func() bool // nil never is
	dropped   status.Drops

	next  uint16
	held  int
	slots [ringSlots]slot
}

func (w *receiveWindow) slot(ahead int) *slot { return &w.slots[(int(w.next)+ahead)%ringSlots] }

func (w *receiveWindow) store(number uint16, payload []byte) {
	switch ahead := w.period.distance(w.next, number); {
	case ahead < ringSlots && !w.slot(ahead).marked:
		w.slot(ahead).set(payload)
		w.slot(ahead).marked = true
		w.held++
		w.drain()
	case ahead < ringSlots || ahead >= int(w.period)-ringSlots:
		w.dropped.Count("duplicate")
	default:
		w.dropped.Count("out_of_window")
	}
}

// heldBack reports whether the next payload waits for the host alone.
func (w *receiveWindow) heldBack() bool { return w.slot(0).marked }

func (w *receiveWindow) drain() {
	for s := w.slot(0); s.marked && (w.congested == nil || !w.congested()); s = w.slot(0) {
		s.marked = false
		w.held--
		w.next = w.period.add(w.next, 1)
		w.deliver(s.payload())
	}
}

// heldMask is the mask of a request.
func (w *receiveWindow) heldMask() (mask uint16) {
	for i := range MaxHorizon {
		if w.slot(1 + i).marked {
			mask |= 1 << i
		}
	}
	return mask
}

// sendWindow keeps payloads until they are acknowledged.
type sendWindow struct {
	period    period
	roundTrip time.Duration
	oldest    uint16
	inFlight  int
	slots     [ringSlots]slot
}

func (w *sendWindow) slot(ahead int) *slot { return &w.slots[(int(w.oldest)+ahead)%ringSlots] }

// unsent is the first number that was never sent.
func (w *sendWindow) unsent() uint16 { return w.period.add(w.oldest, w.inFlight) }

func (w *sendWindow) push(now time.Time, payload []byte) {
	s := w.slot(w.inFlight)
	s.set(payload)
	s.marked, s.sentAt = false, now
	w.inFlight++
}

// acknowledge frees all before next. It refuses a number that this session cannot have reached.
func (w *sendWindow) acknowledge(now time.Time, next uint16) (freed int, ok bool) {
	if freed = w.period.distance(w.oldest, next); freed > w.inFlight {
		return 0, false
	}
	w.measure(now, freed)
	w.oldest, w.inFlight = w.period.add(w.oldest, freed), w.inFlight-freed
	return freed, true
}

// measure takes no sample from packets that a resend has held up.
func (w *sendWindow) measure(now time.Time, freed int) {
	const smoothing = 8
	for ahead := range freed {
		if w.slot(ahead).sentAt.IsZero() {
			return
		}
	}
	if freed > 0 {
		sample := now.Sub(w.slot(freed - 1).sentAt)
		w.roundTrip = cmp.Or(w.roundTrip, sample)
		w.roundTrip += (sample - w.roundTrip) / smoothing
	}
}

// request marks what the peer lacks. Numbers that are not in flight mean nothing.
func (w *sendWindow) request(r skylink.Request) {
	held := uint32(r.Held) << 1
	for i := range MaxHorizon + 1 {
		if ahead := w.period.distance(w.oldest, w.period.add(r.First, i)); ahead < w.inFlight {
			w.slot(ahead).marked = held>>i&1 == 0
		}
	}
}

// firstMarked returns the place of the oldest payload that is due for a resend.
func (w *sendWindow) firstMarked() (ahead int, found bool) {
	for ahead := range w.inFlight {
		if w.slot(ahead).marked {
			return ahead, true
		}
	}
	return 0, false
}
