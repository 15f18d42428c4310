package skylink

import (
	"fmt"
	"time"

	"spacegw/encap/skylink"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// State is up when the far end is heard and, if any channel is reliable, one has connected.
func (s *station) State(now time.Time) session.State {
	if !s.plan.link.Receives {
		return session.State{Up: true}
	}
	reliable, connected, roundTrip := false, false, time.Duration(0)
	for _, c := range s.channels {
		reliable, connected = reliable || c.reliable, connected || c.reliable && c.arq.Connected()
		roundTrip = max(roundTrip, c.arq.RoundTrip())
	}
	switch {
	case s.liveness.Alive(now) && connected == reliable:
		return session.State{Up: true, RoundTrip: roundTrip}
	case s.refusedLately(now):
		return session.State{Reason: status.FramesRefused, Message: s.refused.advice}
	case s.liveness.Alive(now) && s.heardAt.After(s.timedOutAt):
		return session.State{Reason: status.NoHandshake,
			Message: "the far end is heard, but has not answered the ARQ handshake; check that it hears this end, and has the same channels and key"}
	default:
		return session.State{}
	}
}

func (s *station) refusedLately(now time.Time) bool {
	return s.refused != nil && now.Sub(s.refusedAt) < s.liveness.Timeout
}

var arqStateNames = [...]string{skylink.ARQOff: "off", skylink.ARQInit: "init", skylink.ARQOn: "on"}

func (s *station) Report(now time.Time, link *status.Link) {
	detail := &status.Skylink{Peer: identityText(s.peer), Channels: []status.SkylinkChannel{}}
	link.Skylink = detail
	if s.schedule != nil {
		own, peer := s.schedule.Windows()
		detail.TDD = &status.SkylinkTDD{WindowSeconds: own.Seconds(), PeerWindowSeconds: peer.Seconds(), Holdoffs: s.schedule.Holdoffs()}
	}
	warn := func(format string, args ...any) { link.Warnings = append(link.Warnings, fmt.Sprintf(format, args...)) }
	up := s.State(now).Up
	for id, c := range s.channels {
		if c.addresses != nil {
			detail.HeaderBytesSaved += c.addresses.SavedBytes
		}
		if c.configured && s.plan.link.Mode == session.Live || c.receivedFrames > 0 {
			detail.Channels = append(detail.Channels, s.reportChannel(c))
		}
		if up && c.reliable && !c.arq.Connected() {
			warn("VC %d has no ARQ session, and sends nothing; check that the far end has this channel", id)
		}
	}
	if s.refusedLately(now) && (up || s.plan.link.Mode == session.Decoding) {
		warn("%s", s.refused.advice)
	}
	if s.keeper != nil && s.keeper.fault != nil {
		warn("frame counters cannot be saved, so old frames could be replayed after a restart: %v", s.keeper.fault)
	}
	for _, file := range s.exposedKeys {
		if s.plan.link.Mode == session.Live {
			warn("every user can read the key in %s; use chmod 600", file)
		}
	}
}

func (s *station) reportChannel(c *channel) status.SkylinkChannel {
	arq := c.arq.Status()
	if s.listener != nil {
		arq.Held = s.listener.held(c.Channel)
	}
	return status.SkylinkChannel{
		ID: c.Channel, Carries: c.carries(), Authenticated: c.signs() || c.verifies(), ARQ: arqStateNames[arq.State],
		SentFrames: c.sentFrames, ReceivedFrames: c.receivedFrames, MissingFrames: c.missingFrames, InFlightFrames: arq.InFlight, HeldFrames: arq.Held,
		ARQSessions: arq.Sessions, ARQTimeouts: arq.Timeouts, CounterResets: c.resets,
	}
}
