package ccsds

import (
	"bytes"
	"time"

	"spacegw/encap/packet"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/protocol/ccsds/cop1"
	"spacegw/linkmgr/internal/protocol/internal/apidstats"
	"spacegw/linkmgr/internal/protocol/internal/framecount"
	"spacegw/linkmgr/internal/session"
)

// receiver is the receiving half of a session.
type receiver struct {
	half
	channels    map[channelKey]*inChannel
	latest      *inChannel
	streamCount int // in all channels
	apids       *apidstats.Table

	clock framecount.Clock
	// frameTime is the least time between two frames, or 0.
	frameTime time.Duration
	// idleInserts follows the idle frames that hold an insert.
	idleInserts framecount.Follower

	// The frame being taken. They are here so that they need no allocation.
	parts     parts
	zone      zone
	corrected bool
	record    []byte

	fillFrames, insertMessages, blankInserts, forwardedFrames uint64
	fillSentOn                                                map[int]*fillSent // by spacecraft ID
	dataAt                                                    time.Time         // when a frame was last not fill
	refusal                                                   refusal
}

func (r *receiver) init(h half) {
	*r = receiver{half: h, channels: map[channelKey]*inChannel{}, apids: apidstats.New(h.plan.jpss), fillSentOn: map[int]*fillSent{}}
	for _, c := range h.plan.channels {
		if c.reliable && h.plan.twoWay {
			r.control.addFARM(r.host, c)
		}
	}
}

func (r *receiver) retune(p *plan) { r.frameTime = p.airtime(max(p.fixedBytes, minFrameBytes)) }

// receive lets nothing of a frame take effect before all of it has passed every check.
func (r *receiver) receive(frame []byte) (drop string) {
	p, f := r.plan, &r.parts
	if drop := p.flaw(frame); drop != "" {
		r.refusal.noteAlien(r, frame)
		return drop
	}
	if p.link.Layer == session.FrameLayer && !p.checksOut(frame) { // the line's decoder has done so
		return dropFECF
	}
	if !p.split(frame, f) {
		return dropHeader
	}
	if (f.idle || f.kind == command) && r.peer.isOwn(r.now, &f.header) {
		return status.DropEcho
	}
	r.control.noteHeard(len(frame))
	if len(p.forwarding) > 0 && r.forward(frame, f) {
		r.heard()
		return ""
	}
	if !p.identity.accepts(&f.header) {
		r.refusal.note(r, dropSpacecraft)
		return dropSpacecraft
	}
	switch settings := p.byVCID[f.vcid]; {
	case f.idle:
		return r.receiveIdle(frame)
	case settings == nil && !p.open && f.kind != command:
		r.heard()
		r.control.takeReport(r.now, f.ocf)
		r.inChannel(f).countFrame(true)
		return dropChannel
	case settings != nil && settings.readyMade:
		return r.receiveReadyMade(frame)
	default:
		return r.receiveData(frame)
	}
}

func (r *receiver) receiveIdle(frame []byte) (drop string) {
	f := &r.parts
	r.fillFrames++
	r.heard()
	r.peer.keepAliveSeen = true
	r.takeTag()
	// A channel of TM may have idle frames among its own, in the same count.
	if r.plan.protocol == &tmProtocol && r.channels[keyOf(f.scid, f.vcid)] != nil {
		drop = r.inChannel(f).follow(&f.header, frame)
	} else if r.peer.tagging && f.countBits == tagBits && f.count > 0 && f.count < uint64(deafFlag) && r.plan.insertService {
		drop = r.idleInserts.Observe(r.clock.At(r.now), f.count, tagBits, framecount.Fingerprint(frame)).DropReason()
	}
	if drop == "" {
		r.takeRiders()
	}
	return drop
}

func (r *receiver) receiveReadyMade(frame []byte) (drop string) {
	f := &r.parts
	r.heard()
	c := r.inChannel(f)
	c.countFrame(true)
	if drop = c.follow(&f.header, frame); drop != "" && f.kind == expedited { // others may be COP-1's repeats
		return drop
	}
	r.takeRiders()
	r.forwardedFrames++
	r.host.Deliver(session.Route{Cargo: session.Frames, Channel: f.vcid}, frame)
	return ""
}

func (r *receiver) receiveData(frame []byte) (drop string) {
	f, z := &r.parts, &r.zone
	field, security := frame[f.bodyAt:f.bodyEnd], r.security[f.vcid]
	if f.kind == command {
		security = nil
	}
	if security != nil {
		if field, drop = security.Open(frame[:f.bodyEnd], f.bodyAt); drop != "" {
			r.refusal.note(r, drop)
			return drop
		}
	}
	if !r.parseField(field, &f.header, z) {
		return dropField
	}
	if r.isEcho(&f.header, field) {
		return status.DropEcho
	}
	c := r.inChannel(f)
	if f.kind == command {
		r.heard()
		r.takeTag()
		r.takeRiders()
		return c.obey(z.data)
	}
	r.heard()
	padding := z.content == nothing || z.content == packets && (z.spanning && z.first == 0 || !z.spanning && z.begins) && packet.IsIdle(z.data)
	r.peer.keepAliveSeen = r.peer.keepAliveSeen || padding
	c.countFrame(!padding)
	farm := r.control.farmOf[f.vcid]
	if f.kind != sequenced || farm == nil && c.listener == nil {
		if drop = c.follow(&f.header, frame); drop != "" {
			return drop
		}
	}
	r.takeRiders()
	switch {
	case f.kind != sequenced && farm != nil:
		farm.Bypassed()
	case f.kind != sequenced:
	case farm != nil && f.countBits < 8:
		r.refusal.note(r, dropNoCount)
		return dropNoCount
	case farm != nil:
		if drop = farm.Sequenced(r.now, cop1.Number(f.count), f.countBits); drop != "" {
			return drop
		}
	case c.listener != nil:
		if security != nil && r.plan.link.Mode == session.Live {
			security.Accept(r.now)
		}
		r.record = appendRecord(r.record[:0], &f.header, field)
		return c.listener.Sequenced(cop1.Sequence(f.count), r.record)
	case r.plan.commandsOnly: // a frame of type AD, whose sender waits for reports
		c.commandAt = r.now
	}
	if security != nil {
		security.Accept(r.now)
	}
	if r.plan.commandsOnly && security == nil && c.misreadsSegments(frame) {
		r.refusal.set(r.now, refusalCause{drop: dropField, vcid: f.vcid, segmented: !f.segmented})
		return dropField
	}
	c.take(&f.header, z)
	return ""
}

func (r *receiver) parseField(field []byte, h *header, z *zone) bool {
	*z = zone{outline: outline{content: r.plan.contentOf(h.vcid, h.subchannel)}}
	return r.format.parseField(field, h, z)
}

// heard records a good frame.
func (r *receiver) heard() {
	if r.counters.RX.Frames++; r.peer.heard(r.now) {
		r.hurry()
	}
}

func (r *receiver) takeTag() {
	if r.peer.takeTag(r.now, &r.parts.header) {
		r.hurry()
	}
}

func (r *receiver) hurry() {
	for _, f := range r.control.fops {
		f.Hurry()
	}
}

// takeRiders takes what any good frame may bring: a report and an insert.
func (r *receiver) takeRiders() {
	f := &r.parts
	r.control.takeReport(r.now, f.ocf)
	if !r.plan.insertService && !r.plan.signalsInserts || len(f.insert) == 0 {
		return
	}
	if r.plan.insertBytes == 0 || r.plan.isochronous || !bytes.Equal(f.insert, blankZone[:len(f.insert)]) {
		r.deliverInsert(insertRoute, f.insert, r.plan.insertService)
	} else {
		r.blankInserts++
	}
}

func (r *receiver) deliverInsert(route session.Route, message []byte, claimed bool) {
	r.insertMessages++
	r.dataAt = r.now
	if claimed {
		r.host.Deliver(route, message)
	} else {
		r.counters.RX.Dropped.Count(dropUnclaimedInsert)
	}
}
