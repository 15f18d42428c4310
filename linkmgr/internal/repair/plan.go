package repair

import (
	"slices"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// plan is a protocol's plan with repair.
type plan struct {
	session.Plan
	settings   Settings
	shape      session.Shape // the protocol's own
	payloadBps float64       // 0 if unpaced
	// passive mends what arrives with repair, and expects none. It reads a recording, whose
	// clock is a guess, so only the sender's word gives a gap up.
	passive bool
}

// Protect adds repair to a plan whose line sends at rateBps.
func Protect(inner session.Plan, settings Settings, rateBps float64) session.Plan {
	shape := inner.Shape()
	return &plan{Plan: inner, settings: settings, shape: shape, payloadBps: rateBps * shape.PayloadShare}
}

// Detect is Protect for a recording, which may or may not have been sent with repair.
func Detect(inner session.Plan) session.Plan {
	return &plan{Plan: inner, settings: defaults, shape: inner.Shape(), passive: true}
}

// Shape leaves room for the headers and the repair packets.
func (p *plan) Shape() session.Shape {
	shape := p.shape
	shape.PayloadShare *= p.settings.share()
	shape.MaxPacketBytes = inIP.maxPacketBytes(session.Stream{}, p.shape) // the longest envelope
	shape.Streams = slices.Clone(shape.Streams)
	for i, stream := range shape.Streams {
		if e := envelopeOf(stream.Cargo, shape.StationPackets); e != unprotected {
			shape.Streams[i].MaxPacketBytes = max(1, min(e.maxPacketBytes(stream, p.shape), shape.MaxPacketBytes))
		}
	}
	return shape
}

func (p *plan) Explain() []session.Fact {
	return append(p.Plan.Explain(), p.settings.explain(p.shape, p.payloadBps)...)
}

func (p *plan) NewSession(env session.Env) (session.Session, error) {
	l := newLayer(p, env)
	env.Host = l
	inner, err := p.Plan.NewSession(env)
	if err != nil {
		return nil, err
	}
	return &protected{Session: inner, layer: l}, nil
}

// protected drives a session and the layer between it and its host as one.
type protected struct {
	session.Session
	layer *layer
}

func (s *protected) Unwrap() session.Session { return s.Session }

func (s *protected) Receive(now time.Time, frame session.Frame) {
	s.layer.clock = now.Sub(s.layer.start)
	s.Session.Receive(now, frame)
}

func (s *protected) Advance(now time.Time) {
	s.Session.Advance(now)
	s.layer.advance(now, len(s.layer.encoders) > 0 && s.State(now).Up)
}

func (s *protected) Deadlines() (advance, transmit time.Time) {
	advance, transmit = s.Session.Deadlines()
	return session.Earliest(advance, s.layer.deadline()), transmit
}

func (s *protected) Report(now time.Time, link *status.Link) {
	s.Session.Report(now, link)
	s.layer.report(link)
}

// Retune implements session.Retuner.
func (s *protected) Retune(now time.Time, next session.Plan) {
	s.layer.plan = next.(*plan)
	if inner, ok := s.Session.(session.Retuner); ok {
		inner.Retune(now, s.layer.Plan)
	}
}

// Drained implements session.Drainer.
func (s *protected) Drained() bool {
	inner, ok := s.Session.(session.Drainer)
	return s.layer.drained() && (!ok || inner.Drained())
}

// Finish implements session.Finisher.
func (s *protected) Finish(now time.Time) {
	if inner, ok := s.Session.(session.Finisher); ok {
		inner.Finish(now)
	}
	s.layer.finish()
}
