package ccsds

import (
	"bytes"
	"time"

	"spacegw/linkmgr/internal/protocol/ccsds/cop1"
	"spacegw/linkmgr/internal/protocol/internal/apidstats"
	"spacegw/linkmgr/internal/session"
)

// receiver is the state of the receiving direction.
type receiver struct {
	channels map[channelKey]*inChannel
	latest   *inChannel
	streams  int // in all channels
	apids    *apidstats.Table

	// The frame being taken. They are here so that they need no allocation.
	parts     parts
	zone      zone
	corrected bool
	record    []byte

	fillFrames, insertMessages, forwardedFrames uint64
	fillSentOn                                  map[int]*fillSent // by spacecraft ID
	// heardSince is when the link last came up, and dataAt when a frame was last not fill.
	heardSince, dataAt time.Time
	refusal            refusal
}

func (e *endpoint) Receive(now time.Time, frame session.Frame) {
	e.now, e.rx.corrected = now, frame.Corrected
	if drop := e.receive(frame.Data); drop != "" {
		e.counters.RX.Dropped.Count(drop)
	}
}

// receive lets nothing of a frame take effect before all of it has passed every check.
func (e *endpoint) receive(frame []byte) (drop string) {
	p, f := e.plan, &e.rx.parts
	if drop := p.flaw(frame); drop != "" {
		return drop
	}
	if p.link.Layer == session.FrameLayer && !p.checksOut(frame) { // the line's decoder has done so
		return dropFECF
	}
	if !p.split(frame, f) {
		return dropHeader
	}
	if len(p.forwarding) > 0 && e.forward(frame, f) {
		e.heard()
		return ""
	}
	if !p.identity.accepts(&f.header) {
		e.rx.refusal.note(e, dropSpacecraft)
		return dropSpacecraft
	}
	switch settings := p.byVCID[f.vcid]; {
	case f.vcid == idleVCID:
		e.rx.fillFrames++
		e.acceptFrame()
		return ""
	case settings == nil && !p.open && f.kind != command:
		e.heard()
		e.inChannel(f).countFrame()
		return dropChannel
	case settings != nil && settings.readyMade:
		e.acceptFrame()
		c := e.inChannel(f)
		c.countFrame()
		c.follow(&f.header)
		e.rx.forwardedFrames++
		e.host.Deliver(session.Route{Cargo: session.Frames, Channel: f.vcid}, frame)
		return ""
	default:
		return e.receiveData(frame)
	}
}

func (e *endpoint) receiveData(frame []byte) (drop string) {
	f, z := &e.rx.parts, &e.rx.zone
	field, security := frame[f.bodyAt:f.bodyEnd], e.security[f.vcid]
	if f.kind == command {
		security = nil
	}
	if security != nil {
		if field, drop = security.Open(frame[:f.bodyEnd], f.bodyAt); drop != "" {
			e.rx.refusal.note(e, drop)
			return drop
		}
	}
	if !e.parseField(field, &f.header, z) {
		return dropField
	}
	e.acceptFrame()
	c := e.inChannel(f)
	if f.kind == command {
		return c.obey(z.data)
	}
	c.countFrame()
	switch a := e.arqOf[f.vcid]; {
	case f.kind != sequenced || a == nil && c.listener == nil:
		if a != nil {
			a.farm.Bypassed()
		}
		c.follow(&f.header)
	case a != nil:
		if drop = a.farm.Sequenced(cop1.Sequence(f.count)); drop != "" {
			return drop
		}
	default:
		if security != nil && e.plan.link.Mode == session.Live {
			security.Accept(e.now)
		}
		e.rx.record = appendRecord(e.rx.record[:0], &f.header, field)
		return c.listener.Sequenced(cop1.Sequence(f.count), e.rx.record)
	}
	if security != nil {
		security.Accept(e.now)
	}
	c.take(&f.header, z)
	return ""
}

func (e *endpoint) parseField(field []byte, h *header, z *zone) bool {
	*z = zone{content: e.plan.contentOf(h.vcid, h.subchannel)}
	return e.format.parseField(field, h, z)
}

// heard records a good frame.
func (e *endpoint) heard() {
	e.counters.RX.Frames++
	if !e.liveness.Alive(e.now) {
		e.rx.heardSince = e.now
		if e.tx.keepAliveEvery > 0 { // so that the far end comes up at once too
			e.tx.keepAliveAt = e.now
		}
	}
	e.liveness.Heard(e.now)
}

// acceptFrame takes what any good frame may bring: a report and an insert.
func (e *endpoint) acceptFrame() {
	e.heard()
	f := &e.rx.parts
	e.takeReport(f.ocf)
	if !e.plan.insertService && !e.plan.signalsInserts || len(f.insert) == 0 {
		return
	}
	if e.plan.insertBytes == 0 || !bytes.Equal(f.insert, blankZone[:len(f.insert)]) {
		e.deliverInsert(insertRoute, f.insert, e.plan.insertService)
	}
}

func (e *endpoint) deliverInsert(route session.Route, message []byte, claimed bool) {
	e.rx.insertMessages++
	e.rx.dataAt = e.now
	if claimed {
		e.host.Deliver(route, message)
	} else {
		e.counters.RX.Dropped.Count(dropUnclaimedInsert)
	}
}
