package schedules

import (
	"time"

	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
	"spacegw/linkmgr/internal/sim/literal"
)

// literalMode has, as A, a terminal that takes the other reading wherever the standard has two.
// It would take its own echo for a peer, and has one rate.
func literalMode(name, settings string, model literal.Terminal, reach time.Duration, without ...string) mode {
	model.ReportInterval = time.Second
	terminal := sim.Station{Profile: model.Profile(), Adjust: func(link *session.Link) { link.RateBps = 2e6 }}
	return unnamed(oislMode(name, terminal, 12*ms, mode{
		b: station("oisl", 2e6, settings), delay: 50 * ms, longest: 3 * time.Second, lateness: 100 * ms,
		recovery: 3 * time.Second, without: append(without, "echo", "rate"),
	}, reach, model.MaxResends))
}

// The model's receiver cannot follow a restart. Nor can a new process of ours know which frames
// are resends of what the old one delivered.
var _ = register(
	literalMode("literal_peer", oislHoldoff, literal.Terminal{HoldoffFrames: 16, MaxResends: 5}, 800*ms, "restart"),
	oneWay(literalMode("literal_peer_plain", "", literal.Terminal{}, 0)),
)
