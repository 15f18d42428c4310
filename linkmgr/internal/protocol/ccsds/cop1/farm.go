package cop1

// The reasons for which a FARM discards a sequence-controlled frame. The sender
// repeats what is still needed, so none of them is a loss.
const (
	DropOutOfSequence = "out_of_sequence"
	DropDuplicate     = "duplicate"
	DropLockout       = "lockout"
)

// FARM is FARM-1, the receiving end. It has no Wait state, since a host takes
// every packet at once.
type FARM struct {
	halfWindow Sequence
	state      CLCW
	reportDue  bool
}

// NewFARM returns a FARM that expects frame 0.
func NewFARM(settings Settings, vcid int) *FARM {
	return &FARM{halfWindow: Sequence(settings.FARMWindow / 2), state: CLCW{VCID: vcid, Lockout: settings.StartLocked}}
}

// Sequenced takes an AD frame that has passed every other check. The frame is to be
// delivered unless there is a reason to drop it.
func (f *FARM) Sequenced(number Sequence) (drop string) {
	f.reportDue = true
	switch ahead := number - f.state.Next; {
	case f.state.Lockout:
		return DropLockout
	case ahead == 0:
		f.state.Next++
		f.state.Retransmit = false
		return ""
	case ahead < f.halfWindow:
		f.state.Retransmit = true
		return DropOutOfSequence
	case -ahead <= f.halfWindow:
		return DropDuplicate
	}
	f.state.Lockout = true
	return DropLockout
}

// Bypassed counts a BD frame, which is always delivered.
func (f *FARM) Bypassed() { f.state.BypassCount = (f.state.BypassCount + 1) % 4 }

// Command takes the data of a BC frame. restarted says that the next frame does not
// follow on from the last, and ok that the command is a known one.
func (f *FARM) Command(command []byte) (restarted, ok bool) {
	next, isSetVR := parseSetVR(command)
	switch {
	case string(command) == unlockCommand:
		f.state.Lockout, f.state.Retransmit = false, false
	case !isSetVR:
		return false, false
	case !f.state.Lockout:
		f.state.Next, f.state.Retransmit, restarted = next, false, true
	}
	f.Bypassed()
	f.reportDue = true
	return restarted, true
}

// ReportDue reports whether a frame has come that no CLCW has answered.
func (f *FARM) ReportDue() bool { return f.reportDue }

// CLCW returns the report, and takes it to be sent.
func (f *FARM) CLCW() CLCW {
	f.reportDue = false
	return f.state
}
