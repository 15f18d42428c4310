package foreign

import (
	"bytes"
	"errors"
	"fmt"
	"time"
)

// The flags in a CLCW's third byte.
const (
	flagLockout    = 0x20
	flagWait       = 0x10
	flagRetransmit = 0x08
)

type fopState int

// The states S1 to S5 of CCSDS 232.1-B. S6, stopped, is an error: it needs an operator.
const (
	active fopState = iota
	retransmitting
	waiting
	awaitingCLCW
	awaitingCommand
)

// fop is COP-1's sender by the standard's tables, with nothing added.
type fop struct {
	send              func(kind, sequence byte, data []byte)
	window, tryLimit  int
	timeout           time.Duration
	state             fopState
	oldest            byte // NN(R)
	unsent, sent      [][]byte
	command           []byte
	tries, retransmit int
	deadline          time.Time
}

// start begins with a control command, or else by checking a CLCW.
func (f *fop) start(now time.Time, command []byte) {
	f.state, f.command, f.tries, f.deadline = awaitingCLCW, command, 1, now.Add(time.Duration(f.tryLimit)*f.timeout)
	if len(command) == 3 {
		f.oldest = command[2]
	}
	if command != nil {
		f.state, f.deadline = awaitingCommand, now.Add(f.timeout)
		f.send(typeBC, 0, command)
	}
}

func (f *fop) fillWindow(now time.Time) {
	for f.state <= retransmitting && len(f.sent) < f.window && len(f.unsent) > 0 {
		if len(f.sent) == 0 {
			f.tries = 1
		}
		f.send(typeAD, f.oldest+byte(len(f.sent)), f.unsent[0])
		f.sent, f.unsent, f.deadline = append(f.sent, f.unsent[0]), f.unsent[1:], now.Add(f.timeout)
	}
}

func (f *fop) resend(now time.Time) {
	f.tries, f.deadline = f.tries+1, now.Add(f.timeout)
	for i, data := range f.sent {
		f.retransmit++
		f.send(typeAD, f.oldest+byte(i), data)
	}
}

// report takes a CLCW, and returns the alert that it raises.
func (f *fop) report(now time.Time, clcw []byte) error {
	flags, acknowledged := clcw[2], int(clcw[3]-f.oldest)
	retransmit, wait, starting := flags&flagRetransmit != 0, flags&flagWait != 0, f.state >= awaitingCLCW
	var alert string
	switch {
	case clcw[0]&0xE3 != 1, wait && !retransmit:
		return fmt.Errorf("alert: the CLCW %x is malformed", clcw)
	case flags&flagLockout != 0:
		alert = "lockout"
	case acknowledged > len(f.sent):
		alert = "N(R) is out of range"
	case retransmit && acknowledged == len(f.sent), !retransmit && acknowledged == 0 && f.state != active && !starting:
		alert = "synchronisation is lost"
	}
	if alert != "" {
		if f.state == awaitingCommand {
			return nil
		}
		return fmt.Errorf("alert: %s: CLCW %x, with %d frames in flight from %d", alert, clcw, len(f.sent), f.oldest)
	}
	if f.sent, f.oldest = f.sent[acknowledged:], clcw[3]; acknowledged > 0 {
		f.tries = 1
	}
	switch {
	case !retransmit:
		f.state = active
	case wait:
		f.state = waiting
	default:
		if acknowledged > 0 || f.state != retransmitting && f.tries < f.tryLimit {
			f.resend(now)
		}
		f.state = retransmitting
	}
	return nil
}

// advance runs the timer T1, and sends what the window allows.
func (f *fop) advance(now time.Time) error {
	switch {
	case now.Before(f.deadline), f.state == active && len(f.sent) == 0:
	case f.state == awaitingCLCW:
		return errors.New("alert: no CLCW came on the channel")
	case f.tries >= f.tryLimit:
		return errors.New("alert: the tries are used up")
	case f.state == awaitingCommand:
		f.tries, f.deadline = f.tries+1, now.Add(f.timeout)
		f.send(typeBC, 0, f.command)
	case f.state != waiting:
		f.resend(now)
	}
	f.fillWindow(now)
	return nil
}

// farm is COP-1's receiver.
type farm struct {
	width                 int
	next, flags, bypassed byte
	lockouts              int
}

// accept reports whether the frame's data is to be delivered.
func (f *farm) accept(frame tcFrame) bool {
	ahead := int(frame.sequence - f.next)
	switch {
	case frame.kind == typeBD:
		f.bypassed++
		return true
	case frame.kind == typeBC && bytes.Equal(frame.data, []byte{0}):
		f.bypassed, f.flags = f.bypassed+1, 0
	case frame.kind == typeBC && len(frame.data) == 3 && bytes.HasPrefix(frame.data, []byte{0x82, 0}):
		if f.bypassed++; f.flags&flagLockout == 0 {
			f.flags, f.next = 0, frame.data[2]
		}
	case frame.kind != typeAD, f.flags&flagLockout != 0:
	case ahead == 0:
		f.next, f.flags = f.next+1, 0
		return true
	case ahead < f.width/2:
		f.flags |= flagRetransmit
	case ahead < 256-f.width/2:
		f.flags |= flagLockout
		f.lockouts++
	}
	return false
}

func (f *farm) clcw(vcid int) []byte {
	return []byte{1, byte(vcid << 2), f.flags | f.bypassed&3<<1, f.next}
}
