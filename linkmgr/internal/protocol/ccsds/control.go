package ccsds

import (
	"time"

	"spacegw/linkmgr/internal/protocol/ccsds/cop1"
	"spacegw/linkmgr/internal/session"
)

// control is COP-1, which joins the halves of a session. The FOP of a reliable channel that
// is sent reads the OCFs that arrive, and the FARM of one that is received fills those that leave.
type control struct {
	fops   []*fop
	fopOf  [idleVCID + 1]*fop
	farms  rotation[*cop1.FARM] // in the order in which they report
	farmOf [idleVCID + 1]*cop1.FARM
	// recheckAt is when to look again whether a FARM that waits has room.
	recheckAt time.Time

	// The FOPs' timers allow for the longest frames that have crossed.
	rates                     *linkPlan
	longestSent, longestHeard int
}

type fop struct {
	*cop1.FOP
	channel *outChannel
	record  []byte
	// reportedAt is when the far end last reported on the channel.
	reportedAt time.Time
}

func (c *control) addFOP(now time.Time, channel *outChannel) *fop {
	f := &fop{FOP: cop1.NewFOP(now, channel.settings.cop1), channel: channel}
	c.fops, c.fopOf[channel.settings.id] = append(c.fops, f), f
	return f
}

func (c *control) addFARM(host session.Host, channel *channelPlan) {
	farm := cop1.NewFARM(channel.cop1, channel.id)
	c.farmOf[channel.id] = farm
	c.farms.add(0, farm)
	backpressure, ok := host.(session.Backpressure)
	if !ok {
		return
	}
	farm.Congested = func() bool {
		for _, s := range channel.streams {
			for _, cargo := range s.cargo {
				if backpressure.Congested(session.Route{Cargo: cargo, Channel: channel.id, Subchannel: s.subchannel}) {
					return true
				}
			}
		}
		return false
	}
}

func (c *control) retune(l *linkPlan) {
	c.rates, c.longestHeard = l, max(c.longestHeard, l.receive.fixedBytes)
	// A frame waits for the one on the line. So does its report, and for those of the other channels.
	const commandBytes = 20
	send, receive := l.send, l.receive
	report := time.Duration(1+len(receive.channels)) * receive.airtime(max(c.longestHeard, commandBytes))
	for _, f := range c.fops {
		f.Allow(2*send.airtime(c.longestSent)+report, send.airtime(max(send.fixedBytes, commandBytes))+report)
	}
}

func (c *control) noteSent(frameBytes int) {
	if frameBytes > c.longestSent {
		c.longestSent = frameBytes
		c.retune(c.rates)
	}
}

func (c *control) noteHeard(frameBytes int) {
	if frameBytes > c.longestHeard {
		c.longestHeard = frameBytes
		c.retune(c.rates)
	}
}

func (c *control) advance(now time.Time) {
	const recheckInterval = 2 * time.Millisecond
	for _, f := range c.fops {
		f.Advance(now)
	}
	c.recheckAt = time.Time{}
	for _, farm := range c.farms {
		if farm.member.Advance() {
			c.recheckAt = now.Add(recheckInterval)
		}
	}
}

func (c *control) deadline() time.Time {
	deadline := c.recheckAt
	for _, f := range c.fops {
		deadline = session.Earliest(deadline, f.Deadline())
	}
	return deadline
}

// dueReport returns the place in farms of one with news, or -1.
func (c *control) dueReport() int {
	for i, farm := range c.farms {
		if farm.member.ReportDue() {
			return i
		}
	}
	return -1
}

// putReport fills an OCF: with news if there is any, and else for each channel in turn.
func (c *control) putReport(ocf []byte) {
	if len(c.farms) == 0 {
		clear(ocf)
		return
	}
	i := max(c.dueReport(), 0)
	c.farms[i].member.CLCW().Append(ocf[:0])
	c.farms.served(i)
}

// takeReport passes the CLCW of an OCF to the FOP that it concerns, and counts the packets
// whose fate is left unknown if that must start afresh.
func (c *control) takeReport(now time.Time, ocf []byte) {
	if len(c.fops) == 0 {
		return
	}
	clcw, ok := cop1.ParseCLCW(ocf)
	if !ok || c.fopOf[clcw.VCID] == nil {
		return
	}
	f := c.fopOf[clcw.VCID]
	f.reportedAt = now
	inFlight := f.InFlight()
	f.Report(now, clcw)
	if packets, ok := f.TakeLoss(); ok {
		f.channel.tx.counters.TX.Dropped.Add(dropUnconfirmed, uint64(packets))
		f.channel.abandon(dropUnconfirmed, inFlight > 0)
	}
}

// roundTrip is the least that a FOP has measured, or 0.
func (c *control) roundTrip() (least time.Duration) {
	for _, f := range c.fops {
		if measured := f.RoundTrip(); measured > 0 && (least == 0 || measured < least) {
			least = measured
		}
	}
	return least
}

// unanswered reports whether FARMs have been reporting since contact began, and none takes
// what it is sent. patience is 0 for the default.
func (c *control) unanswered(now, contact time.Time, patience time.Duration) (some bool) {
	const leastPatience = 10 * time.Second
	for _, f := range c.fops {
		since, usual := f.Unanswered()
		if since.IsZero() || now.Sub(f.reportedAt) > tellingTime+usual {
			continue
		}
		limit := patience
		if limit == 0 {
			limit = max(leastPatience, 6*usual)
		}
		if min(now.Sub(since), now.Sub(contact)) < limit {
			return false
		}
		some = true
	}
	return some
}
