package schedules

import (
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/setup"
	"spacegw/linkmgr/internal/sim"
)

const ms = time.Millisecond

// mode is a link, with what the manual promises of it.
type mode struct {
	name string
	// a and b are the ends; b is a if it has no profile. A peer of another make is a
	// station whose Profile wraps or replaces ours.
	a, b       sim.Station
	halfDuplex bool
	// delay is the longest time of flight; a schedule takes from half of it up.
	delay time.Duration
	// there is the traffic from a to b. back is the traffic from b to a, if it has a gap.
	there, back traffic

	// recovery is how soon after the last fault a new packet must have crossed.
	recovery time.Duration
	// longest is the longest that a fault lasts, and lateness the most that a frame is held back.
	longest, lateness time.Duration
	// without names the faults that such a link cannot meet, or is not promised to survive.
	without []string
	// prepare, if set, is called on each new world.
	prepare func(*sim.World)
}

// traffic is one direction of a mode.
type traffic struct {
	route                 session.Route
	leastBytes, mostBytes int
	// gap is the time between packets that about fills the line. Schedules offer that or less.
	gap time.Duration
	// reach is the longest run of faults that loses nothing; 0 is a link without ARQ.
	reach time.Duration
	// fewResends says that chance alone may take every copy of a frame now and then.
	fewResends bool
	// packetsPerCount is the most packets that one count in the ledger can stand for.
	packetsPerCount int
	// countsPerPacket, if set, is the most that the receiver may count for one lost packet.
	countsPerPacket int
	// seesRestarts says that the receiver reports a restart of the sender when there is one, and only then.
	seesRestarts bool
	// ledger reads the counters of this direction's sender and receiver.
	ledger func(sender, receiver *status.Link) ledger
}

// ledger is what two ends say of one direction, under the reasons that mean loss.
type ledger struct {
	missed  uint64 // the receiver knows that these never came
	cut     uint64 // packets that it had only a part of
	givenUp uint64 // the sender does not know that these came
	resets  uint64 // restarts of the sender that the receiver has seen
	// held is what the receiver has acknowledged and not yet delivered, if the row can tell.
	// It is all that a restart of the receiver may lose unknown to the sender.
	held *uint64
}

func sum(drops status.Drops, reasons ...string) (total uint64) {
	for _, reason := range reasons {
		total += drops[reason]
	}
	return total
}

var modes []mode

// register adds rows to the table: var _ = register(mode{...}).
func register(rows ...mode) bool {
	modes = append(modes, rows...)
	return true
}

// station is an end at a rate, with further changes to its link.
func station(protocol string, rateBps float64, settings string, changes ...func(*session.Link)) sim.Station {
	profile, err := setup.FindProfile(protocol)
	if err != nil {
		panic(err)
	}
	return sim.Station{Profile: *profile, Settings: "{" + settings + "}", Adjust: func(link *session.Link) {
		link.RateBps = rateBps
		for _, change := range changes {
			change(link)
		}
	}}
}

func coded(s sim.Station) sim.Station {
	s.Coded = true
	return s
}

func frameLayer(link *session.Link)  { link.Layer = session.FrameLayer }
func sendOnly(link *session.Link)    { link.Receives = false }
func receiveOnly(link *session.Link) { link.Sends = false }
func portsOnly(link *session.Link)   { link.Interface, link.HasPorts = "", true }
