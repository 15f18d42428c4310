package schedules

import (
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/config"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// renumbering makes an OISL station one of another make, which takes section 2.6.3.3.2 at its
// word: every frame that it sends has a new TXFN, even a resend.
func renumbering(s sim.Station) sim.Station {
	configure := s.Profile.Configure
	s.Profile.Configure = func(section *config.Section, link session.Link) session.Plan {
		return renumberingPlan{configure(section, link)}
	}
	return s
}

type renumberingPlan struct{ session.Plan }

func (p renumberingPlan) NewSession(env session.Env) (session.Session, error) {
	inner, err := p.Plan.NewSession(env)
	return &renumberingPeer{Session: inner, next: oisl.FrameNumber(env.Seed >> 16), inner: map[oisl.FrameNumber]oisl.FrameNumber{}}, err
}

type renumberingPeer struct {
	session.Session
	next  oisl.FrameNumber
	inner map[oisl.FrameNumber]oisl.FrameNumber // the session's own numbers, by those on the wire
}

func (p *renumberingPeer) Transmit(now time.Time, dst []byte, fill bool) []byte {
	out := p.Session.Transmit(now, dst, fill)
	if h, ok := oisl.ParseHeader(out[len(dst):]); ok {
		p.inner[p.next], h.TXFN = h.TXFN, p.next
		p.next++
		h.Put(out[len(dst):])
	}
	return out
}

func (p *renumberingPeer) Receive(now time.Time, frame session.Frame) {
	if h, ok := oisl.ParseHeader(frame.Data); ok && h.AckValid {
		h.RXFN, h.AckValid = p.inner[h.RXFN]
		h.Put(frame.Data)
	}
	p.Session.Receive(now, frame)
}
