package soak

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"spacegw/internal/status"
)

// tally is named counts of one direction of a link: the test's own, and both gateways'.
type tally map[string]int64

// The counts beside the gateways' drop reasons, which follow the prefixes tx and rx.
const (
	offered    = "offered" // to the sender's TAP, whether or not that had a carrier
	arrived    = "arrived" // at the receiver's TAP
	taken      = "tx packets"
	delivered  = "rx packets"
	missed     = "rx missed"
	unmeasured = "rx unmeasured gaps"
	txPasses   = "tx passes"
	rxPasses   = "rx passes"
)

// beforeTaken are the reasons for which a sender drops a packet instead of taking it.
var beforeTaken = []string{"queue_full", "codel", "device_full", "link_down", "hold_expired", "hold_full"}

func (t tally) sum(prefix string, reasons ...string) (total int64) {
	for _, reason := range reasons {
		total += t[prefix+" "+reason]
	}
	return total
}

func (t tally) since(before tally) tally {
	change := tally{}
	for name, count := range t {
		if count != before[name] {
			change[name] = count - before[name]
		}
	}
	return change
}

func (t tally) String() string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(t)) {
		parts = append(parts, fmt.Sprint(name, " ", t[name]))
	}
	return strings.Join(parts, ", ")
}

func (b *testbed) read() [][2]tally {
	gateways := [2]status.Gateway{b.GatewayA.Status(), b.GatewayB.Status()}
	tallies := make([][2]tally, len(b.links))
	for n, link := range b.links {
		for side, stream := range link.streams {
			sender, receiver, own := &gateways[side].Links[n], &gateways[1-side].Links[n], stream.Counts()
			counts := map[string]uint64{
				offered: own.Refused + own.Accepted, arrived: own.Arrived, taken: sender.TX.Packets, delivered: receiver.RX.Packets,
				unmeasured: receiver.RX.UnmeasuredGaps, txPasses: sender.Passes, rxPasses: receiver.Passes,
			}
			if count := link.promises[side].missed; count != nil {
				counts[missed] = count(receiver)
			}
			for prefix, drops := range map[string]status.Drops{"tx ": sender.TX.Dropped, "rx ": receiver.RX.Dropped} {
				for reason, count := range drops {
					counts[prefix+reason] = count
				}
			}
			tallies[n][side] = tally{}
			for name, count := range counts {
				tallies[n][side][name] = int64(count)
			}
		}
	}
	return tallies
}

// harm is what a step may cost a link.
type harm int

const (
	noHarm  harm = iota
	damage       // takes frames, or their order, while the link stays up
	outage       // takes the link down
	restart      // of gateway B
)

// entry is one step of one direction, after which nothing is under way.
type entry struct {
	tally
	promise
	harm  harm
	holds bool
	// fromB and away are for a restart: away is the test's own counts until B ran again.
	// B's counts are those of its new process.
	fromB bool
	away  tally
}

// ownedByB is what a process of B's that is gone was given, and what it delivered.
func (e *entry) ownedByB() (given, passedOn int64) {
	if e.fromB {
		return e.away[offered], 0
	}
	return 0, e.away[arrived]
}

// lost counts the packets that were offered, and neither dropped before they were taken nor arrived.
func (e *entry) lost() int64 {
	return e.tally[offered] - e.sum("tx", beforeTaken...) - e.tally[arrived]
}

// stalled reports that the machine has done more harm than the step meant to.
func (e *entry) stalled() bool {
	return e.harm < outage && e.tally[txPasses]+e.tally[rxPasses]+e.sum("rx", "socket_overflow") > 0
}

// breach returns the promise that was broken, or nothing.
func (e *entry) breach() string {
	given, passedOn := e.ownedByB()
	lost, harm := e.lost(), e.harm
	if e.stalled() {
		harm = outage
	}
	// A packet that was cut off as it was sent is counted by itself.
	givenUp := e.sum("tx", e.givenUp...)*e.packetsPerCount + e.sum("tx", "interrupted")
	counted := e.tally[missed]*e.packetsPerCount + e.sum("rx", "incomplete_packet")
	if e.packetsPerCount == 1 {
		counted = e.tally[missed]
	}
	counted = max(counted, e.tally[missed]+e.sum("tx", "interrupted"))
	switch {
	case e.tally[offered]-given != e.tally[taken]+e.sum("tx", beforeTaken...):
		return "the sender's counters do not add up to what it was offered"
	case e.tally[arrived]-passedOn != e.tally[delivered]:
		return "the receiver's counter differs from what arrived"
	case e.sum("tx", "link_down") > 0 && (harm < outage || e.holds), e.sum("tx", "hold_expired", "hold_full") > 0:
		return "the sender dropped packets for a reason that did not hold"
	case harm == noHarm && (lost > 0 || e.tally[missed] > 0):
		return "a loss, or the count of one, on a path that lost nothing"
	case e.lossless && harm != restart && lost > 0:
		return "a reliable channel lost packets"
	case e.givenUp != nil && lost > given+givenUp:
		return "the sender takes lost packets for delivered"
	case e.givenUp != nil:
	case harm == restart:
		// Nobody can count what was sent to a process that is gone, or lay in it.
		if lost > e.away[offered]+e.tally[missed]*e.packetsPerCount+e.away[untilUp] {
			return "more was lost than was offered while the peer was away"
		}
	case lost > counted && e.tally[unmeasured] == 0:
		return "the loss is neither counted nor marked as unmeasured"
	case e.packetsPerCount == 1 && counted > lost:
		return "more was counted than was lost"
	}
	return ""
}

// untilUp, in an entry's away, is what was offered from B's new start until traffic crossed again.
const untilUp = "until up"

// account is where a link's packets went.
type account struct {
	offered, arrived int64
	// dropped is by the sender's reason, and lost and stalls by the step in which it happened.
	dropped, lost, stalls tally
}

func (a *account) book(step string, e *entry) {
	if a.dropped == nil {
		a.dropped, a.lost, a.stalls = tally{}, tally{}, tally{}
	}
	a.offered, a.arrived = a.offered+e.tally[offered], a.arrived+e.tally[arrived]
	for _, reason := range beforeTaken {
		if count := e.sum("tx", reason); count > 0 {
			a.dropped[reason] += count
		}
	}
	if e.stalled() {
		a.stalls[step]++
	}
	if e.lost() > 0 {
		a.lost[step] += e.lost()
	}
}

func formatAccounts(links []*soakLink, accounts []account) string {
	var text status.Text
	for n, a := range accounts {
		text.Line("%s: %d offered, %d arrived", links[n].title, a.offered, a.arrived)
		text.Row("dropped", "%v", a.dropped)
		text.Row("lost in", "%v", a.lost)
		if len(a.stalls) > 0 {
			text.Row("stalls", "judged as outages, since the link went down or a socket overflowed: %v", a.stalls)
		}
	}
	return text.String()
}
