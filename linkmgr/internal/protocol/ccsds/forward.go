package ccsds

import (
	"bytes"
	"time"

	"spacegw/linkmgr/internal/session"
)

// frameQueue sends frames that were built elsewhere: those of a guest's virtual
// channel, of other master channels, or of a relay.
type frameQueue struct {
	*transmitter
	route  session.Route
	source session.Source
	parts  parts
}

func (t *transmitter) newFrameQueue(route session.Route) *frameQueue {
	return &frameQueue{transmitter: t, route: route, source: t.host.Source(route)}
}

func (q *frameQueue) build(frame []byte) int {
	// The far end may be listening for this end's own frames, so a keep-alive goes first.
	if q.urgent() || q.keepAliveDue() {
		return 0
	}
	for given := q.source.Next(q.now); given != nil; given = q.source.Next(q.now) {
		if q.plan.flaw(given) == "" && q.plan.split(given, &q.parts) && q.admit(frame[:copy(frame, given)]) {
			return len(given)
		}
		q.counters.TX.Dropped.Count(dropUnfitFrame)
	}
	return 0
}

// admit reports whether a frame belongs on the queue's route. A guest's frame joins
// this master channel: it is given the link's spacecraft ID, and a FECF to match.
func (q *frameQueue) admit(frame []byte) bool {
	p := q.plan
	switch {
	case q.route == relayRoute:
		return p.checksOut(frame)
	case q.route == masterRoute:
		return p.forwarding[q.parts.scid].route == masterRoute && p.checksOut(frame)
	case q.parts.vcid != q.route.Channel:
		return false
	}
	q.format.readdress(frame, &p.identity)
	if q.format.hasFECF(frame) {
		p.fecf.Put(frame)
	}
	return true
}

// fillSent is the last idle frame of a spacecraft that was forwarded.
type fillSent struct {
	at   time.Time
	news []byte // its insert zone and OCF
}

// forward passes on a frame of another spacecraft, and reports whether it was one.
func (r *receiver) forward(frame []byte, f *parts) bool {
	rule, ok := r.plan.forwarding[f.scid]
	if !ok || f.toDestination && !rule.toDestination || !f.toDestination && !rule.fromSource {
		return false
	}
	if f.idle {
		r.peer.keepAliveSeen = true
		if r.fillFrames++; !r.fillMatters(f) {
			return true
		}
	} else {
		c := r.inChannel(f)
		c.countFrame(true)
		c.observe(&c.counts[0], &f.header, frame)
	}
	r.forwardedFrames++
	r.host.Deliver(rule.route, frame)
	return true
}

// fillMatters lets through enough idle frames to keep a link alive from end to end,
// and those with a new report or insert. All of them would crowd out the next link.
func (r *receiver) fillMatters(f *parts) bool {
	last := r.fillSentOn[f.scid]
	if last == nil {
		last = new(fillSent)
		r.fillSentOn[f.scid] = last
	}
	rest, sameInsert := bytes.CutPrefix(last.news, f.insert)
	onDemand := len(f.insert) > 0 && r.plan.insertBytes == 0 // each is a message, even if it is the same
	if sameInsert && !onDemand && bytes.Equal(rest, f.ocf) && r.now.Sub(last.at) < session.KeepAlive/2 {
		return false
	}
	last.at, last.news = r.now, append(append(last.news[:0], f.insert...), f.ocf...)
	return true
}
