package schedules

import (
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/sim"
)

func oislLedger(sender, receiver *status.Link) ledger {
	l := ledger{
		missed:  sum(receiver.RX.Dropped, "lost_frame"),
		cut:     sum(receiver.RX.Dropped, "incomplete_packet"),
		givenUp: sum(sender.TX.Dropped, "unacknowledged_frame", "resync", "interrupted"),
		resets:  receiver.OISL.Resyncs,
	}
	if arq := receiver.OISL.ARQ; arq != nil {
		l.held = new(uint64(arq.HeldFrames) + 1) // and the start of a packet
	}
	return l
}

// oislMode has traffic both ways, with a packet to a frame on average.
func oislMode(name string, end sim.Station, frameTime time.Duration, m mode, reach time.Duration, maxResends int) mode {
	m.name, m.a = "oisl_"+name, end
	m.there = traffic{
		route: sim.Ethernet, leastBytes: 1000, mostBytes: 2800, gap: frameTime, packetsPerCount: 3, countsPerPacket: 3,
		reach: reach, fewResends: maxResends < 5, seesRestarts: true, ledger: oislLedger,
	}
	m.back = m.there
	return m
}

// unnamed is a mode whose ends do not name their sessions. A restart that lands just ahead of
// the old numbers is then taken for a fade.
func unnamed(m mode) mode {
	m.there.seesRestarts, m.back.seesRestarts = false, false
	return m
}

func oneWay(m mode) mode {
	m.back = traffic{}
	return m
}

func lopsidedOISL() mode {
	const settings = "arq: {max_retx: 5}"
	m := oislMode("lopsided", station("oisl", 8e6, settings), 3*ms,
		mode{b: station("oisl", 1e6, settings), delay: 20 * ms, longest: time.Second, lateness: 100 * ms, recovery: 2 * time.Second}, time.Second, 5)
	m.back.gap = 30 * ms
	return m
}

const (
	oislHoldoff = "arq: {holdoff_frames: 16, max_retx: 5}"
	// An end that sends no MGMT frames has no name, like the released gateway or another make.
	oislNameless = "ranging: {rate_hz: 0}"
)

var (
	oislSlow = mode{delay: 20 * ms, longest: 4 * time.Second, lateness: 400 * ms, recovery: time.Second}
	oislARQ  = mode{delay: 50 * ms, longest: 3 * time.Second, lateness: 100 * ms, recovery: 3 * time.Second}

	_ = register(
		oislMode("plain", station("oisl", 2e6, ""), 12*ms, oislSlow, 0, 0),
		// Nobody can ask for a hello, so a restart may show only with the next regular one.
		oneWay(oislMode("one_way", station("oisl", 2e6, "", sendOnly), 12*ms,
			mode{b: station("oisl", 2e6, "", receiveOnly), delay: 20 * ms, longest: 4 * time.Second, lateness: 400 * ms, recovery: 2 * time.Second}, 0, 0)),
		oislMode("holdoff", station("oisl", 2e6, oislHoldoff), 12*ms, oislARQ, 800*ms, 5),
		oislMode("fast", station("oisl", 20e6, "arq: {max_retx: 3}"), 1250*time.Microsecond,
			mode{delay: 5 * ms, longest: time.Second, lateness: 20 * ms, recovery: 2 * time.Second}, 800*ms, 3),
		oislMode("geostationary", station("oisl", 2e6, "arq: {max_retx: 5}"), 12*ms,
			mode{delay: 300 * ms, longest: 3 * time.Second, lateness: 100 * ms, recovery: 6 * time.Second}, 15*time.Second, 5),
		oislMode("unpaced", station("oisl", 0, "arq: {max_retx: 5}"), 5*ms,
			mode{delay: 5 * ms, longest: time.Second, lateness: 20 * ms, recovery: 2 * time.Second}, 80*ms, 5),
		oislMode("hold", station("oisl", 1e6, "arq: {max_retx: 5}", holding), 25*ms,
			mode{delay: 20 * ms, longest: 4 * time.Second, lateness: 100 * ms, recovery: 12 * time.Second}, time.Hour, 5),
		lopsidedOISL(),
		unnamed(oislMode("unnamed_plain", station("oisl", 2e6, oislNameless), 12*ms, oislSlow, 0, 0)),
		unnamed(oislMode("unnamed_holdoff", station("oisl", 2e6, oislHoldoff+", "+oislNameless), 12*ms,
			mode{delay: 50 * ms, longest: 3 * time.Second, lateness: 100 * ms, recovery: 4 * time.Second}, 800*ms, 5)),
		unnamed(oislMode("unnamed_fast", station("oisl", 20e6, "arq: {max_retx: 3}, "+oislNameless), 1250*time.Microsecond,
			mode{delay: 5 * ms, longest: time.Second, lateness: 20 * ms, recovery: 4 * time.Second}, 800*ms, 3)),
		// A new process cannot know which of such a peer's frames are resends of what the old one delivered.
		unnamed(oislMode("renumbering_peer", renumbering(station("oisl", 2e6, oislHoldoff+", "+oislNameless)), 12*ms,
			mode{
				b: station("oisl", 2e6, oislHoldoff+", "+oislNameless), delay: 50 * ms, longest: 3 * time.Second, lateness: 100 * ms,
				recovery: 3 * time.Second, without: []string{"echo", "restart"},
			}, 800*ms, 5)),
	)
)
