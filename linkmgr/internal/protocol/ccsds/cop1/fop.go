package cop1

import (
	"time"

	"spacegw/internal/status"
)

// A command may be repeated before its answer can be back, because no data follows
// until that answer: every copy arrives ahead of the first frame.
const (
	firstCommandInterval = 250 * time.Millisecond
	mostCommandInterval  = 2 * time.Second
)

// phase is how far the FOP has come. Set V(R) does not clear a lockout and Unlock does
// not set the number, so every start takes both.
type phase int

const (
	unlocking phase = iota // sending Unlock until a CLCW shows no lockout
	numbering              // sending Set V(R) until a CLCW shows that number
	active
)

// Transmission is a frame that the FOP wants sent.
type Transmission struct {
	// Command says that Data is for a BC frame. Otherwise it is what Send was given.
	Command  bool
	Sequence Sequence
	// Data is valid until the next call of the FOP.
	Data []byte
}

type sentFrame struct {
	data    []byte
	packets int
	sentAt  time.Time
	timed   bool // an acknowledgement can only be of the copy sent at sentAt
}

// FOP is FOP-1, the sending end.
type FOP struct {
	window Sequence
	phase  phase
	timer  timer

	command         []byte
	commandDue      bool
	commandAt       time.Time // of the next copy
	commandInterval time.Duration
	numberingSince  time.Time

	// oldest is NN(R) and next is V(S). The frames from cursor on are to be sent again.
	oldest, cursor, next Sequence
	sent                 [MostWindow + 1]sentFrame
	progressAt           time.Time
	rewound              bool // since oldest last moved, so the retransmit flag is old news
	rewoundByTimer       bool // so earlier copies may yet be acknowledged
	waiting              bool

	// A CLCW that fits no frame in flight was overtaken, or is from a FARM that has
	// lost its place. Time tells which.
	strayNext  Sequence
	straySince time.Time

	lossPending                          bool
	lostPackets                          int
	timeouts, resyncs, unconfirmedFrames uint64
}

// NewFOP returns a FOP that is about to start. allowance is what may add to a measured
// round trip: the line time of a longest frame each way, and the far end's delay of a CLCW.
func NewFOP(settings Settings, allowance time.Duration) *FOP {
	f := &FOP{window: Sequence(settings.Window), timer: timer{allowance: allowance}}
	f.unlock()
	return f
}

// Active reports whether the FOP is in step with the far end's FARM.
func (f *FOP) Active() bool { return f.phase == active }

// Pending reports whether Next has a frame.
func (f *FOP) Pending() bool { return f.commandDue || f.cursor != f.next && !f.waiting }

// Next returns a command, or a frame to send again.
func (f *FOP) Next(now time.Time) (t Transmission, ok bool) {
	if !f.Pending() {
		return Transmission{}, false
	}
	if f.commandDue {
		f.commandDue, f.commandAt = false, now.Add(f.commandInterval+f.timer.allowance)
		f.commandInterval = min(2*f.commandInterval, mostCommandInterval)
		return Transmission{Command: true, Data: f.command}, true
	}
	frame := f.frame(f.cursor)
	frame.sentAt, frame.timed = now, !f.rewoundByTimer
	f.cursor++
	return Transmission{Sequence: f.cursor - 1, Data: frame.data}, true
}

// HasRoom reports whether Send may be called.
func (f *FOP) HasRoom() bool {
	wouldFitStray := !f.straySince.IsZero() && f.next+1 == f.strayNext
	return f.phase == active && f.cursor == f.next && f.next-f.oldest < f.window && !f.waiting && !wouldFitStray
}

// Send numbers a new frame, which the caller sends now, and keeps a copy of data.
// packets is how many would be lost with it.
func (f *FOP) Send(now time.Time, data []byte, packets int) Sequence {
	frame := f.frame(f.next)
	*frame = sentFrame{data: append(frame.data[:0], data...), packets: packets, sentAt: now, timed: true}
	f.next++
	f.cursor = f.next
	return f.next - 1
}

// Report takes a CLCW about this channel.
func (f *FOP) Report(now time.Time, clcw CLCW) {
	switch {
	case clcw.Lockout && f.phase == active:
		f.resynchronise()
	case clcw.Lockout && f.phase == numbering:
		f.unlock()
	case clcw.Lockout:
	case f.phase == unlocking:
		// Frames of an earlier run may still be on their way, but cannot take the FARM
		// this far. So a CLCW with this number proves that the command has arrived.
		f.number(now, clcw.Next+MostWindow+1)
	case f.phase == numbering:
		if clcw.Next == f.next {
			f.phase, f.commandDue = active, false
			f.timer.guess(now.Sub(f.numberingSince))
		}
	case clcw.Next-f.oldest > f.next-f.oldest:
		f.doubt(now, clcw.Next)
	default:
		f.straySince = time.Time{}
		f.acknowledge(now, clcw.Next)
		f.obeyFlags(clcw)
	}
}

func (f *FOP) acknowledge(now time.Time, upTo Sequence) {
	if upTo == f.oldest {
		return
	}
	if first, last := f.frame(f.oldest), f.frame(upTo-1); first.timed && last.timed {
		f.timer.observe(now, now.Sub(first.sentAt), now.Sub(last.sentAt))
	}
	if f.cursor-f.oldest < upTo-f.oldest {
		f.cursor = upTo
	}
	f.oldest, f.progressAt, f.rewound = upTo, now, false
}

func (f *FOP) obeyFlags(clcw CLCW) {
	f.waiting = clcw.Wait
	if clcw.Wait || clcw.Retransmit && !f.rewound {
		f.rewind(false)
	}
}

func (f *FOP) rewind(byTimer bool) {
	f.cursor, f.rewound, f.rewoundByTimer = f.oldest, true, byTimer
	for number := f.oldest; number != f.next; number++ {
		f.frame(number).timed = false
	}
}

func (f *FOP) doubt(now time.Time, next Sequence) {
	f.strayNext = next
	if f.straySince.IsZero() {
		f.straySince = now
	} else if now.Sub(f.straySince) >= f.timer.timeout() {
		f.resynchronise()
	}
}

// resynchronise gives up the frames in flight. The FARM no longer knows which of them
// it has delivered, so sending them again could repeat some.
func (f *FOP) resynchronise() {
	for ; f.oldest != f.next; f.oldest++ {
		f.lostPackets += f.frame(f.oldest).packets
		f.unconfirmedFrames++
	}
	f.cursor, f.rewound, f.waiting, f.straySince = f.next, false, false, time.Time{}
	f.lossPending = true
	f.resyncs++
	f.unlock()
}

func (f *FOP) unlock() { f.begin(unlocking, append(f.command[:0], unlockCommand...)) }

func (f *FOP) number(now time.Time, first Sequence) {
	f.oldest, f.cursor, f.next, f.numberingSince = first, first, first, now
	f.begin(numbering, append(append(f.command[:0], setVRPrefix...), byte(first)))
}

func (f *FOP) begin(p phase, command []byte) {
	f.phase, f.command, f.commandDue, f.commandInterval = p, command, true, firstCommandInterval
}

// TakeLoss reports, once, that the FOP has started afresh, and how many packets may
// not have arrived. The rest of a packet that is partly sent is of no use either.
func (f *FOP) TakeLoss() (packets int, ok bool) {
	packets, ok = f.lostPackets, f.lossPending
	f.lostPackets, f.lossPending = 0, false
	return packets, ok
}

// Deadline is when Advance next has work, after which Pending is true. Zero is never.
func (f *FOP) Deadline() time.Time {
	switch {
	case f.phase != active && !f.commandDue:
		return f.commandAt
	case f.cursor == f.oldest:
		return time.Time{}
	}
	// While acknowledgements come, a long wait is a queue and not a loss.
	since := f.frame(f.oldest).sentAt
	if f.progressAt.After(since) {
		since = f.progressAt
	}
	return since.Add(f.timer.timeout())
}

// Advance runs the timer.
func (f *FOP) Advance(now time.Time) {
	switch deadline := f.Deadline(); {
	case deadline.IsZero() || now.Before(deadline):
	case f.phase != active:
		f.commandDue = true
	default:
		f.timeouts++
		f.timer.expire()
		f.rewind(true)
	}
}

// Status is the channel's part of a link's status.
func (f *FOP) Status() *status.COP1 {
	state := [...]string{unlocking: "unlocking", numbering: "numbering", active: "active"}[f.phase]
	if f.waiting {
		state = "waiting"
	} else if f.rewound && f.oldest != f.next {
		state = "retransmitting"
	}
	return &status.COP1{
		State: state, InFlightFrames: int(f.next - f.oldest), WindowFrames: int(f.window),
		RoundTripSeconds: f.timer.smoothed.Seconds(), TimeoutSeconds: f.timer.timeout().Seconds(),
		Timeouts: f.timeouts, Resyncs: f.resyncs, UnconfirmedFrames: f.unconfirmedFrames,
	}
}

func (f *FOP) frame(number Sequence) *sentFrame { return &f.sent[int(number)%len(f.sent)] }
