package schedules

import (
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/sim"
)

func hrdlLedger(sender, receiver *status.Link) (l ledger) {
	for _, apid := range receiver.APIDs {
		l.missed += apid.MissingPackets
		l.resets += apid.Restarts
	}
	l.cut = sum(receiver.RX.Dropped, "incomplete_packet")
	l.givenUp = sum(sender.TX.Dropped, "interrupted")
	return l
}

var hrdlTraffic = traffic{route: sim.Ethernet, leastBytes: 100, mostBytes: 6000, gap: 25 * ms, packetsPerCount: 1, ledger: hrdlLedger}

var _ = register(
	mode{
		name: "hrdl_frames", a: station("hrdl", 0, "allocated_rate: 1M", frameLayer), there: hrdlTraffic, back: hrdlTraffic,
		delay: ms, longest: 5 * time.Second, lateness: 400 * ms, recovery: 500 * ms,
	},
)
