package schedules

import (
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/sim"
)

func oislLedger(sender, receiver *status.Link) ledger {
	return ledger{
		missed:  sum(receiver.RX.Dropped, "lost_frame"),
		cut:     sum(receiver.RX.Dropped, "incomplete_packet"),
		givenUp: sum(sender.TX.Dropped, "unacknowledged_frame", "resync", "interrupted"),
		resets:  receiver.OISL.Resyncs,
	}
}

// oislMode has traffic both ways, with a packet to a frame on average.
func oislMode(name string, end sim.Station, frameTime time.Duration, m mode, reach time.Duration, maxResends int) mode {
	m.name, m.a = "oisl_"+name, end
	m.there = traffic{
		route: sim.Ethernet, leastBytes: 1000, mostBytes: 2800, gap: frameTime, packetsPerCount: 3, countsPerPacket: 3,
		reach: reach, fewResends: maxResends < 5, ledger: oislLedger,
	}
	m.back = m.there
	m.unmended = []string{"fade", "outage", "loss", "bursts", "slips", "reordering", "duplicates", "echo", "stall", "unplugging", "restart"}
	return m
}

var _ = register(
	oislMode("plain", station("oisl", 2e6, ""), 12*ms,
		mode{delay: 20 * ms, longest: 5 * time.Second, lateness: 400 * ms, recovery: time.Second}, 0, 0),
	oislMode("holdoff", station("oisl", 2e6, "arq: {holdoff_frames: 16, max_retx: 5}"), 12*ms,
		mode{delay: 50 * ms, longest: 4 * time.Second, lateness: 100 * ms, recovery: 3 * time.Second}, 800*ms, 5),
	oislMode("fast", station("oisl", 20e6, "arq: {max_retx: 3}"), 1250*time.Microsecond,
		mode{delay: 5 * ms, longest: time.Second, lateness: 20 * ms, recovery: 3 * time.Second}, 800*ms, 3),
	oislMode("renumbering_peer", renumbering(station("oisl", 2e6, "arq: {holdoff_frames: 16, max_retx: 5}, ranging: {rate_hz: 0}")), 12*ms,
		mode{
			b: station("oisl", 2e6, "arq: {holdoff_frames: 16, max_retx: 5}"), delay: 50 * ms, longest: 4 * time.Second, lateness: 100 * ms,
			recovery: 3 * time.Second, without: []string{"echo"},
		}, 800*ms, 5),
)
