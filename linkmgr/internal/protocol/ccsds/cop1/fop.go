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
	resuming               // sending Unlock to a FARM that has kept its place
	active
)

// Transmission is a frame that the FOP wants sent.
type Transmission struct {
	// Command says that Data is for a BC frame. Otherwise it is what Send was given.
	Command bool
	Number  Number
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
	window   Number
	phase    phase
	timer    timer
	extended bool
	// farMayRestartOpen makes a timeout wait for a report, since such a FARM could take a repeat for new.
	farMayRestartOpen, awaitingReport bool

	command         []byte
	commandDue      bool
	commandAt       time.Time // of the next copy
	commandInterval time.Duration
	commandLineTime time.Duration
	// numberedFrom is the N(R) on which Set V(R) was based, and moved says that it has changed.
	numberedFrom         Sequence
	moved, numberOffered bool

	// oldest is NN(R) and next is V(S). The frames from cursor on are to be sent again.
	oldest, cursor, next Number
	sent                 [MostWindow + 1]sentFrame
	// owedSince is when the present wait for an answer began.
	owedSince      time.Time
	rewound        bool // since oldest last moved, so the retransmit flag is old news
	rewoundByTimer bool // so earlier copies may yet be acknowledged
	waiting        bool
	stray          stray

	lossPending                                    bool
	lostPackets                                    int
	timeouts, resyncs, unconfirmedFrames, lockouts uint64
}

// NewFOP returns a FOP that is about to start.
func NewFOP(now time.Time, settings Settings) *FOP {
	f := &FOP{window: Number(settings.Window), farMayRestartOpen: !settings.StartLocked}
	f.unlock(now, unlocking)
	return f
}

// Allow says what the line may add to a measured round trip: for data, the time of the longest
// frames each way and the far end's delay of a CLCW; and the same for a command.
func (f *FOP) Allow(data, command time.Duration) {
	f.timer.allowance, f.commandLineTime = data, command
}

// Active reports whether the FOP is in step with the far end's FARM.
func (f *FOP) Active() bool { return f.phase == active }

// Extended reports whether the FARM knows whole Numbers. It changes only while nothing is in flight.
func (f *FOP) Extended() bool { return f.extended }

// InFlight is how many frames are unacknowledged.
func (f *FOP) InFlight() int { return int(f.next - f.oldest) }

// RoundTrip is the path's, or 0 before it is measured.
func (f *FOP) RoundTrip() time.Duration { return f.timer.least }

func (f *FOP) maySend() bool {
	return f.phase == active && !f.waiting && !f.awaitingReport && !f.stray.alarming && f.cursor-f.oldest < f.window
}

// Pending reports whether Next has a frame.
func (f *FOP) Pending() bool { return f.commandDue || f.cursor != f.next && f.maySend() }

// Next returns a command, or a frame to send again.
func (f *FOP) Next(now time.Time) (t Transmission, ok bool) {
	if !f.Pending() {
		return Transmission{}, false
	}
	if f.commandDue {
		f.commandDue, f.commandAt = false, now.Add(f.commandInterval+f.commandLineTime)
		f.commandInterval = min(2*f.commandInterval, mostCommandInterval)
		return Transmission{Command: true, Data: f.command}, true
	}
	frame := f.frame(f.cursor)
	frame.sentAt, frame.timed = now, !f.rewoundByTimer
	f.cursor++
	return Transmission{Number: f.cursor - 1, Data: frame.data}, true
}

// HasRoom reports whether Send may be called.
func (f *FOP) HasRoom() bool {
	wouldFitStray := f.stray.reports > 0 && !f.extended && Sequence(f.next+1) == f.stray.next
	return f.cursor == f.next && f.maySend() && !wouldFitStray
}

// Send numbers a new frame, which the caller sends now, and keeps a copy of data.
// packets is how many would be lost with it.
func (f *FOP) Send(now time.Time, data []byte, packets int) Number {
	if f.oldest == f.next {
		f.owedSince = now
	}
	frame := f.frame(f.next)
	*frame = sentFrame{data: append(frame.data[:0], data...), packets: packets, sentAt: now, timed: true}
	f.next++
	f.cursor = f.next
	return f.next - 1
}

func (f *FOP) rewind(byTimer bool) {
	f.cursor, f.rewound, f.rewoundByTimer, f.awaitingReport = f.oldest, true, byTimer, false
	for number := f.oldest; number != f.next; number++ {
		f.frame(number).timed = false
	}
}

func (f *FOP) unlock(now time.Time, p phase) {
	f.begin(now, p, append(f.command[:0], unlockCommand...))
}

func (f *FOP) begin(now time.Time, p phase, command []byte) {
	f.phase, f.command, f.commandDue, f.commandInterval, f.owedSince = p, command, true, firstCommandInterval, now
}

// TakeLoss reports, once, that the FOP has started afresh, and how many packets may
// not have arrived. The rest of a packet that is partly sent is of no use either.
func (f *FOP) TakeLoss() (packets int, ok bool) {
	packets, ok = f.lostPackets, f.lossPending
	f.lostPackets, f.lossPending = 0, false
	return packets, ok
}

// Deadline is when Advance next has work. Zero is never.
func (f *FOP) Deadline() time.Time {
	switch {
	case f.phase != active && !f.commandDue:
		return f.commandAt
	case f.cursor == f.oldest || f.awaitingReport:
		return time.Time{}
	}
	// While acknowledgements come, a long wait is a queue and not a loss.
	since := f.frame(f.oldest).sentAt
	if f.owedSince.After(since) {
		since = f.owedSince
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
		if f.awaitingReport = f.extended && f.farMayRestartOpen; !f.awaitingReport {
			f.rewind(true)
		}
	}
}

// Hurry ends the back-off, for a far end that is heard again.
func (f *FOP) Hurry() {
	f.timer.doublings, f.commandInterval, f.commandDue = 0, firstCommandInterval, f.phase != active
}

// Unanswered returns since when the FARM has taken nothing that it was sent, or zero,
// and how long an answer should take.
func (f *FOP) Unanswered() (since time.Time, usual time.Duration) {
	if f.phase == active && (f.oldest == f.next || f.waiting) {
		return time.Time{}, 0
	}
	return f.owedSince, f.timer.base()
}

// Status is the channel's part of a link's status.
func (f *FOP) Status() *status.COP1 {
	state := [...]string{unlocking: "unlocking", numbering: "numbering", resuming: "unlocking", active: "active"}[f.phase]
	if f.waiting {
		state = "waiting"
	} else if f.phase == active && f.rewound && f.oldest != f.next {
		state = "retransmitting"
	}
	return &status.COP1{
		State: state, InFlightFrames: f.InFlight(), WindowFrames: int(f.window),
		RoundTripSeconds: f.timer.smoothed.Seconds(), TimeoutSeconds: f.timer.timeout().Seconds(),
		Timeouts: f.timeouts, Resyncs: f.resyncs, UnconfirmedFrames: f.unconfirmedFrames, Lockouts: f.lockouts,
	}
}

func (f *FOP) frame(number Number) *sentFrame { return &f.sent[int(number)%len(f.sent)] }
