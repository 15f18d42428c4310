package soak

import (
	"fmt"
	"strconv"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

// reading is the counters of one direction of a link.
type reading struct {
	rig.NumberedCounts
	// The sender has dropped some frames from its queue, and taken others to send.
	queueDrops, taken uint64
	delivered         uint64
	// troubles sums every counter that can stand for a loss on the way.
	troubles uint64
}

func (b *testbed) read() [][2]reading {
	gateways := [2]status.Gateway{b.GatewayA.Status(), b.GatewayB.Status()}
	readings := make([][2]reading, len(b.links))
	for n, link := range b.links {
		for side, stream := range link.streams {
			tx, receiver := gateways[side].Links[n].TX, gateways[1-side].Links[n]
			r := reading{NumberedCounts: stream.Counts(), taken: tx.Packets, delivered: receiver.RX.Packets}
			for _, reason := range []string{"queue_full", "codel", "link_down"} {
				r.queueDrops += tx.Dropped[reason]
			}
			r.troubles = tx.Dropped.Total() - r.queueDrops - tx.Dropped["device_full"] +
				receiver.RX.Dropped.Total() + receiver.RX.Uncorrectable + receiver.RX.NoiseBytes
			if receiver.DataLink != nil {
				for _, channel := range receiver.DataLink.Channels {
					r.troubles += channel.MissingFrames
				}
			}
			readings[n][side] = r
		}
	}
	return readings
}

func (r reading) since(before reading) reading {
	return reading{
		NumberedCounts: rig.NumberedCounts{Refused: r.Refused - before.Refused, Accepted: r.Accepted - before.Accepted, Arrived: r.Arrived - before.Arrived},
		queueDrops:     r.queueDrops - before.queueDrops, taken: r.taken - before.taken,
		delivered: r.delivered - before.delivered, troubles: r.troubles - before.troubles,
	}
}

// harm is what a step does to a link on purpose.
type harm int

const (
	noHarm    harm = iota
	bitErrors      // which the receiver must count
	outage         // which loses frames unseen
	restart        // which also resets the counters
)

// account is where a link's frames went.
type account struct{ offered, arrived, refused, queueDrops, bitErrors, injected, unprovoked uint64 }

// book enters a step after which nothing is under way, and returns what does not add up.
func (a *account) book(r reading, suffered harm) (problem string) {
	a.offered, a.arrived, a.refused = a.offered+r.Refused+r.Accepted, a.arrived+r.Arrived, a.refused+r.Refused
	if suffered == restart {
		a.injected += r.Accepted - r.Arrived
		return ""
	}
	a.queueDrops += r.queueDrops
	lost := r.taken - r.delivered
	switch suffered {
	case noHarm:
		a.unprovoked += lost
	case bitErrors:
		a.bitErrors += lost
	default:
		a.injected += lost
	}
	switch {
	case r.Accepted != r.taken+r.queueDrops:
		return "the sender's counters do not add up to what it was given"
	case r.Arrived != r.delivered:
		return "the receiver's counter differs from what arrived"
	case lost > 0 && suffered != outage && r.troubles == 0:
		return fmt.Sprint(lost, " frames were lost, and no counter shows it")
	}
	return ""
}

func formatAccounts(links []*soakLink, accounts []account) string {
	var rows [][]string
	for n, a := range accounts {
		row := []string{links[n].title}
		for _, count := range []uint64{a.offered, a.arrived, a.refused, a.queueDrops, a.bitErrors, a.injected, a.unprovoked} {
			row = append(row, strconv.FormatUint(count, 10))
		}
		rows = append(rows, row)
	}
	var text status.Text
	text.Table([]string{"link", "offered", "arrived", "refused by the TAP", "queue drops", "bit errors", "outages", "other, counted"}, rows)
	return text.String()
}
