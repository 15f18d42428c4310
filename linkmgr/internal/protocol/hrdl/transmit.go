package hrdl

import (
	"time"

	"spacegw/encap"
	"spacegw/encap/hrdl"
	"spacegw/linkmgr/internal/session"
)

const (
	// pieceByteTimes make 1440 bytes, which fit a datagram on any Ethernet.
	pieceByteTimes = 1152
	// settleByteTimes of SYNCs fill the Lock-on and Reconfigure states.
	settleByteTimes = hrdl.LockOnSyncs + 100
	// cardBurst is how far frames for an interface card may run ahead of the allocation.
	cardBurst = 2 * time.Millisecond
	byteTime  = time.Second * hrdl.ByteTimeBits / hrdl.LineBps
)

// transmitter is the sending path. Its states are those of Figure 3.3-1.
type transmitter struct {
	*plan
	host     session.Host
	counters *session.Counters
	settings hrdl.Settings // with the allocation in force
	nextBps  int64         // a commanded allocation that waits for the frame's end, or 0
	state    state

	// owedByteTimes of the latest frame, or of the state, are still to be sent.
	owedByteTimes int64
	// fillByteTimes of the Lock-on state's data are still to be sent, by filler.
	fillByteTimes int64
	filler        *wrapper
	// freeAt is when the allocation has paid for the frames that a card was given.
	freeAt      time.Time
	keepAliveAt time.Time

	wrapper   *wrapper // nil without an interface
	port      session.Source
	portsTurn bool
	ruledOut  hrdl.Schemes
	octets    []byte // of the stream, not yet sent
	refusal   *encap.Breach
}

func (t *transmitter) transmit(now time.Time, dst []byte, fill bool) []byte {
	if !t.codesLine() {
		return t.feedCard(now, dst)
	}
	if t.owedByteTimes == 0 {
		t.step()
	}
	out, layout := appendCue(dst, hrdl.Layout{}), hrdl.Layout{}
	if t.owedByteTimes == 0 {
		out, layout = t.nextFrame(now, out)
		t.owedByteTimes = layout.ByteTimes
	}
	layout.ByteTimes = min(t.owedByteTimes, pieceByteTimes)
	t.owedByteTimes -= layout.ByteTimes
	if layout.ByteTimes == 0 {
		if !fill && (t.link.Mode != session.Live || now.Before(t.keepAliveAt)) {
			return dst
		}
		layout.ByteTimes = pieceByteTimes
	}
	t.keepAliveAt = now.Add(session.KeepAlive)
	appendCue(out[:len(dst)], layout)
	return out
}

// step changes the state at the end of a frame.
func (t *transmitter) step() {
	switch {
	case t.state == initialization || t.state == sessionComplete:
		t.state, t.owedByteTimes, t.ruledOut = lockOn, settleByteTimes, 0
		t.fillByteTimes = int64(t.lockOnData / byteTime)
		if t.wrapper != nil { // a port's packets must not settle on a scheme that shuts out long frames
			t.ruledOut = t.ruledOut.After(hrdl.MaxFrameBytes, 1)
		}
	case t.fillByteTimes > 0:
		return
	case t.state == dataSend && t.nextBps > 0:
		t.state, t.owedByteTimes = reconfigure, settleByteTimes
	default:
		t.state = dataSend
		return
	}
	if t.nextBps > 0 {
		t.settings.AllocatedBps, t.nextBps = t.nextBps, 0
	}
}

// feedCard gives bare frames, as far apart as the line would have them.
func (t *transmitter) feedCard(now time.Time, dst []byte) []byte {
	if now.Before(t.freeAt) {
		return dst
	}
	if t.step(); t.owedByteTimes == 0 {
		var layout hrdl.Layout
		dst, layout = t.nextFrame(now, dst)
		t.owedByteTimes = layout.ByteTimes
	}
	if earliest := now.Add(-cardBurst); t.freeAt.Before(earliest) {
		t.freeAt = earliest
	}
	if t.state != dataSend {
		t.freeAt = now
	}
	t.freeAt, t.owedByteTimes = t.freeAt.Add(time.Duration(t.owedByteTimes)*byteTime), 0
	return dst
}

func (t *transmitter) deadline(now time.Time) time.Time {
	switch {
	case t.codesLine() && t.link.Mode == session.Live:
		return t.keepAliveAt
	case t.freeAt.After(now):
		return t.freeAt
	case t.wrapper != nil && t.wrapper.echo.alone(now) && t.wrapper.echo.probeAt.After(now):
		return t.wrapper.echo.probeAt
	default:
		return time.Time{}
	}
}

// nextFrame appends a frame to dst, or returns dst as it is and no layout.
func (t *transmitter) nextFrame(now time.Time, dst []byte) ([]byte, hrdl.Layout) {
	if !t.packets() {
		return t.nextOctets(now, dst)
	}
	if t.fillByteTimes > 0 {
		var layout hrdl.Layout
		layout, t.ruledOut = t.settings.PacketLayout(hrdl.MaxFrameBytes, t.ruledOut)
		t.fillByteTimes -= layout.ByteTimes
		return t.filler.appendFill(now, dst), layout
	}
	// The interface and the ports take turns.
	for empty := 0; empty < 2; {
		out := dst
		if t.portsTurn = !t.portsTurn; t.portsTurn {
			out = append(out, t.nextOwnPacket(now)...)
		} else if t.wrapper != nil {
			out = t.wrapper.next(now, dst)
		}
		if len(out) == len(dst) {
			empty++
			continue
		}
		layout, ruledOut := t.settings.PacketLayout(len(out)-len(dst), t.ruledOut)
		if wrong := ruledOut.Check(); wrong != nil {
			t.refuse(dropPointerRule, wrong)
			empty = 0
			continue
		}
		t.ruledOut = ruledOut
		return out, layout
	}
	return dst, hrdl.Layout{}
}

// nextOwnPacket returns the next of the user's packets that breaks no rule, or nil.
func (t *transmitter) nextOwnPacket(now time.Time) []byte {
	for own := t.port.Next(now); own != nil; own = t.port.Next(now) {
		h, _, wrong := hrdl.ParsePacket(own)
		if wrong == nil {
			wrong = h.Check()
		}
		switch {
		case wrong != nil:
			t.refuse(dropUnfitPacket, wrong)
		case t.wrapper != nil && h.APID == t.header.APID:
			t.counters.TX.Dropped.Count(dropWrongAPID)
		default:
			return own
		}
	}
	return nil
}

func (t *transmitter) refuse(reason string, wrong *encap.Breach) {
	t.counters.TX.Dropped.Count(reason)
	t.refusal = wrong
}

// nextOctets sends what is waiting. A bitstream's odd byte waits for the next, and at
// the end of a recording for a zero.
func (t *transmitter) nextOctets(now time.Time, dst []byte) ([]byte, hrdl.Layout) {
	for len(t.octets) < t.settings.FrameBytes {
		more := t.port.Next(now)
		if more == nil {
			break
		}
		t.octets = append(t.octets, more...)
	}
	size := min(len(t.octets), t.settings.FrameBytes)
	if t.settings.Mode == hrdl.BitstreamMode && size%2 != 0 {
		if size--; t.link.Mode == session.Encoding {
			t.octets, size = append(t.octets, 0), size+2
		}
	}
	if size == 0 {
		return dst, hrdl.Layout{}
	}
	dst = append(dst, t.octets[:size]...)
	t.octets = append(t.octets[:0], t.octets[size:]...)
	return dst, t.settings.Layout(size)
}

// drained leaves out a bitstream's odd byte, which only another can release.
func (t *transmitter) drained() bool {
	return (t.state != dataSend || t.owedByteTimes == 0) && (t.wrapper == nil || len(t.wrapper.rest) == 0) &&
		(len(t.octets) == 0 || len(t.octets) == 1 && t.settings.Mode == hrdl.BitstreamMode)
}

func (t *transmitter) interrupt() {
	if t.state == dataSend && !t.packets() { // what the modem had is gone with it
		session.ReportGap(t.host, octetRoute, true)
	}
	if t.state != initialization {
		t.state = sessionComplete
	}
	t.owedByteTimes = 0
	if t.wrapper != nil {
		t.wrapper.interrupt()
	}
}
