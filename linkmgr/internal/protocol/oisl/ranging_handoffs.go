package oisl

import (
	"math"
	"time"

	"spacegw/encap/oisl"
	"spacegw/hwio"
	"spacegw/linkmgr/internal/session"
	"spacegw/pnt"
)

// A far end of another make may report any frame, and quotes the time in that frame's header.
// That time was only foretold, so it serves as the frame's name, and this file finds when the
// frame did leave: from its stamp if it was a probe, and otherwise from when its batch was
// handed to the modem.

const (
	// keptHandoffs reaches back four seconds on a paced line. It is 200 kB, which a link
	// takes only once its far end has reported a frame that was no probe.
	keptHandoffs = 4096
	// longestRoundTrip keeps a time within the minute unambiguous.
	longestRoundTrip = 25 * time.Second
	picosPerMinute   = 60e12
	// judgedProbes is how many probes tell how well times are foretold, and continuousSeconds
	// the error below which the modem has sent frame after frame without a pause.
	judgedProbes, continuousSeconds = 16, 1e-6
)

// handoffLog is when the latest batches went to the modem.
type handoffLog struct {
	open    session.Handoff // the frames since the last TakeHandoff
	batches []session.Handoff
	count   int
}

func (t *terminal) TakeHandoff() (h session.Handoff) {
	log := &t.ranging.handoffs
	h, log.open = log.open, session.Handoff{}
	return h
}

func (t *terminal) HandedOver(h session.Handoff) {
	log := &t.ranging.handoffs
	log.batches[log.count%keptHandoffs] = h
	log.count++
}

func markOf(t oisl.Timestamp) int64 { return int64(t.Seconds)*1e12 + int64(t.Picoseconds) }

func picosBetween(from, to int64) int64 { return (to - from + picosPerMinute) % picosPerMinute }

// note adds a frame to the open batch.
func (l *handoffLog) note(foretold oisl.Timestamp, slot time.Time) {
	if l.open.LastMark = markOf(foretold); !l.open.Wanted {
		l.open.Wanted, l.open.FirstMark, l.open.SlotNanos = true, l.open.LastMark, slot.UnixNano()
	}
}

// find returns the batch that held a frame, or one that is not Wanted.
func (l *handoffLog) find(foretold oisl.Timestamp) session.Handoff {
	for back := range min(l.count, keptHandoffs) {
		h := &l.batches[(l.count-1-back)%keptHandoffs]
		if l.batches[(l.count-1)%keptHandoffs].FromNanos-h.FromNanos > int64(longestRoundTrip) {
			break
		}
		if picosBetween(h.FirstMark, markOf(foretold)) <= picosBetween(h.FirstMark, h.LastMark) {
			return *h
		}
	}
	return session.Handoff{}
}

// departure is when a frame left.
type departure struct {
	at     pnt.MinuteTime
	source hwio.StampSource
	// doubtSeconds is how far that may be from what a stamp would have said.
	doubtSeconds float64
}

// probeNamed returns the probe with that measured or foretold time, or nil.
func (r *ranger) probeNamed(sent oisl.Timestamp) *probe {
	for i := range r.probes {
		if p := &r.probes[i]; p.source != hwio.StampNone && (p.left == sent || p.foretold == sent) {
			return p
		}
	}
	return nil
}

// departureOf finds the frame whose time the far end quotes.
func (r *ranger) departureOf(sent oisl.Timestamp) (d departure, found bool) {
	p, h := r.probeNamed(sent), r.handoffs.find(sent)
	switch {
	case p != nil:
		return departure{at: pnt.MinuteTime(p.left), source: p.source}, true
	case r.handoffs.batches == nil:
		r.handoffs.batches = make([]session.Handoff, keptHandoffs)
		return d, false
	case !h.Wanted:
		return d, false
	}
	d.source = max(r.probes[r.latestProbe].source, hwio.StampUser)
	if d.source < hwio.StampNIC {
		halfNanos := (h.UntilNanos - h.FromNanos) / 2
		d.at = r.gps(hwio.Stamp{UnixNanos: h.FromNanos + halfNanos}).AddPicos(r.txDelayPicos).InMinute()
		d.doubtSeconds = float64(halfNanos) / 1e9
		return d, true
	}
	// The stamps are by another clock than the host's, so the foretold time must do.
	d.at = pnt.MinuteTime(sent)
	for back := range judgedProbes {
		d.doubtSeconds = max(d.doubtSeconds, math.Abs(r.probes[(r.latestProbe+keptProbes-back)%keptProbes].lateSeconds))
	}
	if d.doubtSeconds > continuousSeconds {
		d.doubtSeconds += math.Abs(float64(h.UntilNanos-h.SlotNanos))/1e9 + float64(picosBetween(h.FirstMark, h.LastMark))/1e12
	}
	return d, true
}
