package hrdl

import (
	"time"

	"spacegw/encap"
	"spacegw/encap/hrdl"
	"spacegw/encap/packet"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/protocol/internal/apidstats"
	"spacegw/linkmgr/internal/protocol/internal/framecount"
	"spacegw/linkmgr/internal/protocol/internal/leap"
	"spacegw/linkmgr/internal/session"
	"spacegw/pnt"
)

// receiver is the receiving path.
type receiver struct {
	*plan
	host        session.Host
	counters    *session.Counters
	leapSeconds *leap.Seconds

	state     state
	liveness  session.Liveness
	lineBytes uint64 // when the line was last looked at

	unwrapper unwrapper
	// tunnelAPID carries the interface's traffic. It is the idle APID while there is none.
	tunnelAPID packet.APID
	apids      *apidstats.Table
	audit      audit
	echo       *echoFilter // the wrapper's
	// counts follow each APID's sequence count on a live link.
	counts map[packet.APID]*framecount.Follower
	clock  framecount.Clock
	// checked says that the interface's packets come with a checkword, so that one without is damaged.
	checked bool

	// A byte stream has no count, so any fault of the line may be a hole in it.
	lineFaults       uint64
	streaming, holed bool // data has come since the last hole; a hole was seen in this turn
}

func (r *receiver) receive(now time.Time, frame encap.Frame) {
	r.watchFaults()
	switch {
	case frame.Breach != nil:
		r.audit.record(frame.StartBit, frame.Breach)
	case len(frame.Data) == 0:
	case r.packets():
		r.audit.measure(frame)
		r.receivePacket(now, frame)
	default:
		r.audit.measure(frame)
		r.heard(now)
		r.streaming = true
		r.host.Deliver(octetRoute, frame.Data)
	}
}

func (r *receiver) heard(now time.Time) {
	r.counters.RX.Frames++
	r.liveness.Heard(now)
	r.state = dataSend
}

func (r *receiver) receivePacket(now time.Time, frame encap.Frame) {
	h, user, wrong := hrdl.ParsePacket(frame.Data)
	if wrong != nil {
		r.audit.record(frame.StartBit, wrong)
		r.counters.RX.Dropped.Count(dropBadPacket)
		return
	}
	if wrong = h.Check(); wrong != nil {
		r.audit.record(frame.StartBit, wrong)
		// Without delimiters around it, only its form tells a packet from noise.
		if !r.codesLine() && r.link.Mode == session.Live {
			r.counters.RX.Dropped.Count(dropUnfitPacket)
			return
		}
	}
	if drop := r.screen(now, h, frame.Data); drop != "" {
		r.counters.RX.Dropped.Count(drop)
		return
	}
	if h.APID == packet.IdleAPID {
		return
	}
	var at time.Time
	if h.TimeID != hrdl.NoTime {
		at = pnt.Time{Seconds: int64(h.GPSSeconds), Picos: int64(h.Fine) * 1e12 / 256}.UTC(r.leapSeconds.Latest())
	}
	r.apids.ObserveAt(frame.Data, at)
	if r.anyAPID && r.tunnelAPID == packet.IdleAPID && looksTunnelled(h, user) {
		r.tunnelAPID = h.APID
	}
	if h.APID != r.tunnelAPID {
		r.host.Deliver(packetRoute, frame.Data)
		return
	}
	if archive, ok := r.host.(session.Archive); ok {
		archive.Keep(frame.Data)
	}
	r.unwrapper.take(h, user)
}

// screen returns why a good packet must be dropped, if it must.
func (r *receiver) screen(now time.Time, h hrdl.Header, whole []byte) (drop string) {
	if r.link.Mode != session.Live || h.APID == packet.IdleAPID {
		r.heard(now)
		return ""
	}
	if h.APID == r.tunnelAPID {
		if r.checked && !h.Checkword {
			return dropBadPacket
		}
		r.checked = h.Checkword
	}
	fingerprint := framecount.Fingerprint(whole)
	if r.echo != nil {
		if r.echo.isEcho(now, h, fingerprint) {
			return status.DropEcho
		}
		r.echo.hasPeer = true
	}
	r.heard(now)
	follower := r.counts[h.APID]
	if follower == nil {
		follower = &framecount.Follower{FrameTime: hrdl.MinPacketBytes * byteTime}
		r.counts[h.APID] = follower
	}
	const countBits = 14
	step := follower.Observe(r.clock.At(now), uint64(h.Count), countBits, fingerprint)
	if step.Unmeasured {
		r.counters.RX.UnmeasuredGaps++
	}
	return step.DropReason()
}

// watchFaults reports a hole in a byte stream. The decoder's counters tell only in which
// batch of frames it lies, so it is reported before them and again after.
func (r *receiver) watchFaults() {
	line := &r.counters.Line
	if faults := line.InvalidSymbols + line.Uncorrectable + line.SyncLosses; faults != r.lineFaults && !r.packets() {
		r.lineFaults, r.holed = faults, true
		r.reportHole()
	}
}

func (r *receiver) reportHole() {
	if r.streaming {
		r.streaming = false
		r.counters.RX.UnmeasuredGaps++
		session.ReportGap(r.host, octetRoute, false)
	}
}

// watchLine follows a line that may bring nothing but SYNCs.
func (r *receiver) watchLine(now time.Time) {
	r.clock.At(now)
	if r.watchFaults(); r.holed && r.streaming {
		session.ReportGap(r.host, octetRoute, false)
	}
	r.holed = false
	moved := r.counters.RX.LineBytes != r.lineBytes
	r.lineBytes = r.counters.RX.LineBytes
	switch {
	case moved && r.codesLine() && r.counters.Line.Locked:
		if r.liveness.Heard(now); r.state != dataSend {
			r.state = lockOn
		}
	case r.link.Mode == session.Live && !r.liveness.Alive(now):
		if r.codesLine() { // a card gives nothing between frames
			r.reportHole()
		}
		r.interrupt()
	}
}

func (r *receiver) interrupt() {
	if r.state != initialization {
		r.state = sessionComplete
	}
	r.liveness.Forget()
	r.unwrapper.interrupt()
}

func (r *receiver) report(link *status.Link) {
	link.APIDs = r.apids.Report()
	link.HRDL.ReceiveState = string(r.state)
	link.HRDL.InvalidSymbols = r.counters.Line.InvalidSymbols
	r.audit.report(link.HRDL)
}
