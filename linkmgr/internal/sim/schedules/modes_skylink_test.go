package schedules

import (
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

func skylinkLedger(sender, receiver *status.Link) ledger {
	return ledger{givenUp: sender.TX.Dropped.Total()}
}

func skylinkMode(name, settings string, reach time.Duration) mode {
	both := traffic{
		route: session.Route{Cargo: session.Messages}, leastBytes: 20, mostBytes: 170, gap: 400 * ms, packetsPerCount: 1,
		reach: reach, ledger: skylinkLedger,
	}
	return mode{
		name:       name,
		a:          coded(station("skylink", 9600, "identity: GROUND, "+settings, portsOnly)),
		b:          coded(station("skylink", 9600, "identity: SAT, "+settings, portsOnly)),
		halfDuplex: true, there: both, back: both, delay: 10 * ms, longest: time.Minute, lateness: 400 * ms, recovery: 2 * time.Minute,
	}
}

var _ = register(
	skylinkMode("skylink_arq", "channels: [{id: 0, carries: packets, reliable: true}]", 5*time.Second),
)
