package schedules

import (
	"fmt"
	"slices"
	"time"

	"spacegw/linkmgr/internal/sim"
)

// episode is what the oracle knows of a run of faults. The flows themselves end a
// schedule at a packet that is damaged, repeated or out of order.
type episode struct {
	harm      harm
	length    time.Duration
	restarted map[*sim.End]bool
	speedup   float64 // the most by which an end has raised its rate
	first     bool    // it began with the link, and a receiver counts only from the first frame that it hears
}

// account is the truth about a direction, beside what its ends say.
type account struct {
	ledger
	unmeasured uint64
	lost       int
}

func (d *direction) lost() int { return d.flow.Latest - d.flow.Delivered }

func (d *direction) account() account {
	sender, receiver := d.from.Status(), d.to.Status()
	return account{d.ledger(&sender, &receiver), receiver.RX.UnmeasuredGaps, d.lost()}
}

func (d *direction) open() { d.before = d.account() }

// since returns the account of the episode alone. A new process counts from zero.
func (d *direction) since(e *episode) account {
	now, before := d.account(), d.before
	if e.restarted[d.from] {
		before.givenUp = 0
	}
	if e.restarted[d.to] {
		before.missed, before.cut, before.resets, before.unmeasured = 0, 0, 0, 0
	}
	return account{
		ledger{missed: now.missed - before.missed, cut: now.cut - before.cut, givenUp: now.givenUp - before.givenUp, resets: now.resets - before.resets},
		now.unmeasured - before.unmeasured, now.lost - before.lost,
	}
}

// cross requires that, in each direction, a packet taken from now on arrives within limit.
func (s *schedule) cross(what string, limit time.Duration) {
	var taken [2]int
	for i, d := range s.directions {
		taken[i], d.hurry = d.flow.Taken, true
	}
	crossed := s.pass(limit, func() bool {
		for i, d := range s.directions {
			d.hurry = d.hurry && d.flow.Latest <= taken[i]
		}
		return !slices.ContainsFunc(s.directions, func(d *direction) bool { return d.hurry })
	})
	if !crossed {
		s.Fatalf("at %s, no packet has crossed within %s %s\nA: %s\nB: %s", s.Elapsed(), limit, what, s.A, s.B)
	}
}

// judge is called when the episode's last fault has ended.
func (s *schedule) judge(e *episode) {
	s.cross("of the last fault", s.mode.recovery)
	s.cross("once traffic was back", s.mode.recovery)
	var settled [2]int
	for i, d := range s.directions {
		settled[i] = d.lost()
	}
	s.cross("on a calm path", s.mode.recovery)
	for i, d := range s.directions {
		// A sender may count its part only when its last timer has run out, long after traffic is back.
		s.pass(max(s.mode.recovery, time.Minute), func() bool { return d.breach(e) == "" })
		breach := d.breach(e)
		if breach == "" && d.lost() != settled[i] {
			breach = "packets are still lost after traffic came back"
		}
		if breach != "" {
			s.Fatalf("at %s, from %s to %s: %s: %+v\nA: %s\nB: %s", s.Elapsed(), d.from.Link.Name, d.to.Link.Name, breach, d.since(e), s.A, s.B)
		}
	}
}

// breach returns the promise that a direction has broken in an episode, or nothing.
func (d *direction) breach(e *episode) string {
	a, reliable := d.since(e), d.reach > 0
	covers := func(count uint64) bool { return uint64(a.lost) <= count*uint64(d.packetsPerCount) }
	counted := uint64(a.lost) <= (a.missed+a.givenUp)*uint64(d.packetsPerCount)+a.cut
	mayLose := e.harm&loses != 0
	if reliable {
		mayLose = e.harm&interrupts != 0 || e.harm&delays != 0 && float64(e.length)*max(e.speedup, 1) > float64(d.reach)
	}
	unlucky := reliable && d.fewResends && e.harm&byChance != 0 && covers(2)
	switch {
	case a.lost > 0 && !mayLose && !unlucky:
		return fmt.Sprintf("packets were lost to faults of %s that should cost none", e.length)
	case a.missed > 0 && e.harm&(loses|delays) == 0:
		return "a loss was counted that did not happen"
	case a.unmeasured > 0 && e.harm&(loses|delays) == 0:
		return "the counts were marked as lower bounds without cause"
	case a.resets > 0 && e.harm&restarts == 0 && (!mayLose || d.seesRestarts):
		return "a restart was seen that did not happen"
	case e.restarted[d.from] && !e.restarted[d.to] && !e.first && d.seesRestarts && (a.resets != 1 || a.unmeasured == 0):
		return "the sender's restart was not seen once, and marked as a gap"
	case e.restarted[d.to] && !e.restarted[d.from] && reliable && d.heldAtStop != nil && !covers(a.givenUp+*d.heldAtStop):
		return "the sender takes packets for delivered that the old receiver never had"
	case e.restarted[d.to] || e.restarted[d.from]:
		return "" // what the old process held, and what it had counted, is gone with it
	case reliable && !covers(a.givenUp):
		return "the sender takes lost packets for delivered"
	case d.countsPerPacket > 0 && a.missed > uint64(a.lost*d.countsPerPacket):
		return "more was counted than was lost"
	case !reliable && !e.first && !counted && a.unmeasured == 0:
		return "the loss is neither counted nor marked as unmeasured"
	}
	return ""
}
