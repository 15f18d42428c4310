// Package session is the contract between the pump and a protocol.
//
// A Profile turns configuration into a Plan, and a Plan makes a Session and its
// line coders. A Session is a passive state machine: it does no I/O, starts no
// goroutine and reads no clock. A live link, `encode`, `decode` and the tests in
// simulated time all drive it alike, from one goroutine.
package session

import (
	"log/slog"
	"time"

	"spacegw/encap"
	"spacegw/hwio"
	"spacegw/internal/status"
)

// Session is one end of a link. now never runs backwards.
type Session interface {
	// Receive takes a frame from the line. At the frame layer nothing has checked
	// it, not even its length.
	Receive(now time.Time, frame Frame)
	// Transmit appends the next frame to dst, or returns dst as it is. With fill,
	// a paced line has a free slot, and a protocol with idle frames sends one
	// rather than nothing. dst has room for Shape.MaxFrameBytes.
	Transmit(now time.Time, dst []byte, fill bool) []byte
	// Advance runs the timers that are due. It is called after Receive and before
	// Transmit, at every turn of the pump, so it must be cheap.
	Advance(now time.Time)
	// Deadlines says when Advance next has work, and when Transmit will have a frame
	// though nothing else happens, such as a resend or a keep-alive. Zero is never.
	Deadlines() (advance, transmit time.Time)
	// Interrupt says that the modem is gone or the link was switched off.
	// The session lives on, and is driven again when the modem returns.
	Interrupt(now time.Time)
	// State says whether the link can carry traffic. It must be cheap.
	State(now time.Time) State
	// Report adds the protocol's own part, and its warnings, to a link's status.
	// What it adds must not share memory with the session.
	Report(now time.Time, link *status.Link)
}

// Frame is a frame as it arrived.
type Frame struct {
	encap.Frame
	// Stamp is the arrival of the frame's first bit, or zero if that is not known.
	Stamp hwio.Stamp
}

// State is a session's view of its link. The interface's carrier follows Up.
type State struct {
	Up bool
	// Reason and Message are for a cause that only the protocol knows. Left empty,
	// the pump explains from what the line brings.
	Reason  status.Reason
	Message string
	// RoundTrip is as the protocol has measured it; 0 is unknown.
	RoundTrip time.Duration
	// Unanswered says that acknowledgements have stopped, as in a fade, and resends may crowd new packets out.
	Unanswered bool
}

// Commander is a Session that takes commands from the control socket.
type Commander interface {
	// Command runs a command such as "pat/start". Its error is shown to the operator.
	Command(now time.Time, name string, args map[string]string) error
}

// Finisher is a Session that holds back packets which a recording's end releases.
type Finisher interface {
	// Finish delivers or counts what is held.
	Finish(now time.Time)
}

// Env is what a session is given.
type Env struct {
	Host Host
	// Counters are shared with the driver. The session counts TX.Retransmits,
	// RX.Frames and its drops; the driver counts the rest.
	Counters *Counters
	Log      *slog.Logger
	// Start is the time of the session's creation.
	Start time.Time
	// Seed differs from run to run on a live link, and is fixed elsewhere.
	Seed  uint64
	Store Store
}

// Store keeps counters across restarts. It touches the disk only when it is used.
type Store interface {
	// Open returns a counter and its saved value, which is 0 if it has none. The name
	// is made of letters, digits, - and _. While the link runs, no other link or process
	// can open that counter. A damaged one is an error, never 0.
	Open(name string) (counter Counter, saved uint64, err error)
}

// Counter is a number in a Store.
type Counter interface {
	// Save returns once the value would survive a power cut. That holds up the link
	// for some milliseconds, so reserve ahead. After an error, the saved value is the
	// old one or the new one.
	Save(value uint64) error
}

// Counters are a link's running totals.
type Counters struct {
	TX status.TX
	RX status.RX
	// Line is the decoder's view, summed over every opening of the modem.
	Line encap.LineStats
}

// NewCounters returns counters at zero.
func NewCounters() *Counters {
	return &Counters{
		TX: status.TX{Dropped: status.Drops{"queue_full": 0}},
		RX: status.RX{Dropped: status.Drops{}},
	}
}

// Earliest returns the earlier of two deadlines, of which zero is never.
func Earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
