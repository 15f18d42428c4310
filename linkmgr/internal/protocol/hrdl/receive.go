package hrdl

import (
	"time"

	"spacegw/encap"
	"spacegw/encap/hrdl"
	"spacegw/encap/packet"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/protocol/internal/apidstats"
	"spacegw/linkmgr/internal/session"
	"spacegw/pnt"
)

// receiver is the receiving path.
type receiver struct {
	*plan
	host        session.Host
	counters    *session.Counters
	leapSeconds int

	state     state
	liveness  session.Liveness
	lineBytes uint64 // when the line was last looked at

	unwrapper unwrapper
	// tunnelAPID carries the interface's traffic. It is the idle APID while there is none.
	tunnelAPID packet.APID
	apids      *apidstats.Table
	audit      audit
}

func (r *receiver) receive(now time.Time, frame encap.Frame) {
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
	r.heard(now)
	if h.APID == packet.IdleAPID {
		return
	}
	var at time.Time
	if h.TimeID != hrdl.NoTime {
		at = pnt.Time{Seconds: int64(h.GPSSeconds), Picos: int64(h.Fine) * 1e12 / 256}.UTC(r.leapSeconds)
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

// watchLine follows a line that may bring nothing but SYNCs.
func (r *receiver) watchLine(now time.Time) {
	moved := r.counters.RX.LineBytes != r.lineBytes
	r.lineBytes = r.counters.RX.LineBytes
	switch {
	case moved && r.codesLine() && r.counters.Line.Locked:
		if r.liveness.Heard(now); r.state != dataSend {
			r.state = lockOn
		}
	case r.link.Mode == session.Live && !r.liveness.Alive(now):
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
