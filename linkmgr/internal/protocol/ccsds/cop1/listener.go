package cop1

import "bytes"

type heardFrame struct {
	data            []byte
	held, delivered bool
}

// Listener puts an overheard sender's frames in order, once each. Unlike a FARM it
// cannot ask for a frame, and may miss one that the real receiver had.
type Listener struct {
	deliver  func(data []byte, afterGap bool)
	frames   [256]heardFrame
	next     Sequence
	started  bool
	afterGap bool
}

// NewListener returns a Listener that calls deliver, which must not keep data.
// afterGap says that the frame may not follow on from the last.
func NewListener(deliver func(data []byte, afterGap bool)) *Listener {
	return &Listener{deliver: deliver}
}

// Sequenced takes an AD frame. data must be the same each time that a frame is sent.
// It returns DropDuplicate for a frame that it has heard before, or has gone past.
func (l *Listener) Sequenced(number Sequence, data []byte) (drop string) {
	frame := &l.frames[number]
	behind := l.next-number-1 < MostWindow
	switch {
	case !l.started:
		l.restart(number)
	case (frame.held || behind && frame.delivered) && !bytes.Equal(frame.data, data):
		l.restart(number) // so much was missed that the numbers have come round
	case frame.held || behind:
		return DropDuplicate
	}
	frame.data, frame.held = append(frame.data[:0], data...), true
	// The sender has a frame acknowledged before it goes a window beyond it.
	for number-l.next >= MostWindow {
		l.step()
	}
	for l.frames[l.next].held {
		l.step()
	}
	return ""
}

// Command takes the data of a BC frame.
func (l *Listener) Command(command []byte) {
	if next, ok := parseSetVR(command); ok {
		l.restart(next)
	}
}

// Finish delivers the frames that wait behind a gap.
func (l *Listener) Finish() {
	for range MostWindow {
		l.step()
	}
	l.started = false
}

func (l *Listener) restart(next Sequence) {
	l.Finish()
	for i := range l.frames {
		l.frames[i].delivered = false
	}
	l.next, l.started = next, true
}

func (l *Listener) step() {
	frame := &l.frames[l.next]
	if frame.held {
		l.deliver(frame.data, l.afterGap)
	}
	l.afterGap, frame.delivered, frame.held = !frame.held, frame.held, false
	l.next++
}
