package cop1

import (
	"time"

	"spacegw/internal/status"
)

// The reasons for which a FARM discards a sequence-controlled frame. The sender
// repeats what is still needed, so none of them is a loss.
const (
	DropOutOfSequence = "out_of_sequence"
	DropDuplicate     = "duplicate"
	DropLockout       = "lockout"
	DropWait          = "wait"
)

// FARM is FARM-1, the receiving end.
type FARM struct {
	// Congested, if set, says that the next frame would find no room.
	Congested func() bool

	halfWindow Sequence
	next       Number // V(R)
	state      CLCW   // but for N(R)
	reportDue  bool

	// The last Set V(R), and when the first frame behind it came.
	numberedAs   Sequence
	firstFrameAt time.Time
}

// NewFARM returns a FARM that expects frame 0.
func NewFARM(settings Settings, vcid int) *FARM {
	return &FARM{halfWindow: Sequence(settings.FARMWindow / 2), state: CLCW{VCID: vcid, Lockout: settings.StartLocked}}
}

// Sequenced takes an AD frame that has passed every other check, with a count of so many
// bits. The frame is to be delivered unless there is a reason to drop it.
func (f *FARM) Sequenced(now time.Time, number Number, bits int) (drop string) {
	f.reportDue = true
	ahead, behind, half := Number(Sequence(number-f.next)), Number(Sequence(f.next-number)), Number(f.halfWindow)
	if f.state.Extended && bits >= NumberBits {
		ahead, behind, half = number-f.next, f.next-number, 1<<(NumberBits-1)
	}
	switch {
	case f.state.Lockout:
		return DropLockout
	case ahead == 0 && f.Congested != nil && f.Congested():
		f.state.Wait, f.state.Retransmit = true, true
		return DropWait
	case ahead == 0:
		if f.next++; f.firstFrameAt.IsZero() {
			f.firstFrameAt = now
		}
		f.state.Wait, f.state.Retransmit = false, false
		return ""
	case ahead < half:
		f.state.Retransmit = true
		return DropOutOfSequence
	case behind <= half:
		return DropDuplicate
	}
	f.state.Lockout = true
	return DropLockout
}

// Bypassed counts a BD frame, which is always delivered.
func (f *FARM) Bypassed() { f.state.BypassCount = (f.state.BypassCount + 1) % 4 }

// Command takes the data of a BC frame. restarted says that the next frame does not
// follow on from the last, and ok that the command is a known one.
func (f *FARM) Command(now time.Time, command []byte) (restarted, ok bool) {
	next, isSetVR := parseSetVR(command)
	switch {
	case string(command) == unlockCommand:
		f.state.Lockout, f.state.Wait, f.state.Retransmit = false, false, false
	case !isSetVR:
		return false, false
	case !f.state.Lockout && !f.isCopy(now, next):
		f.state.Extended = next-Sequence(f.next) == extensionOffset
		f.next, f.numberedAs, f.firstFrameAt = Number(next), next, time.Time{}
		f.state.Wait, f.state.Retransmit, restarted = false, false, true
	}
	f.Bypassed()
	f.reportDue = true
	return restarted, true
}

// isCopy knows a Set V(R) that has been obeyed. One that data has overtaken would take
// V(R) back, and frames would be delivered again.
func (f *FARM) isCopy(now time.Time, next Sequence) bool {
	remembered := 10 * time.Second
	if next-Sequence(f.next) == extensionOffset { // so a new FOP would send it too
		remembered = 2 * lateness
	}
	return f.state.Extended && next == f.numberedAs && (f.firstFrameAt.IsZero() || now.Sub(f.firstFrameAt) < remembered)
}

// Advance ends a Wait once there is room, and reports whether it goes on.
func (f *FARM) Advance() (waiting bool) {
	if f.state.Wait && !f.Congested() {
		f.state.Wait, f.reportDue = false, true
	}
	return f.state.Wait
}

// ReportDue reports whether something has happened that no CLCW has told.
func (f *FARM) ReportDue() bool { return f.reportDue }

// CLCW returns the report, and takes it to be sent.
func (f *FARM) CLCW() CLCW {
	f.reportDue = false
	clcw := f.state
	if clcw.Next = Sequence(f.next); clcw.Extended {
		clcw.Cycle = uint8(f.next>>8) % reportedCycles
	}
	return clcw
}

// Status is the channel's part of a link's status.
func (f *FARM) Status() *status.FARM {
	state := "open"
	if f.state.Lockout {
		state = "lockout"
	} else if f.state.Wait {
		state = "wait"
	}
	return &status.FARM{State: state, NextFrame: int(Sequence(f.next))}
}
