package skylink

import (
	"time"

	"spacegw/encap/skylink"
	"spacegw/linkmgr/internal/session"
)

// Receive checks a frame's tag before anything in it is obeyed, and its counter before
// anything but a counter reset.
func (s *station) Receive(now time.Time, frame session.Frame) {
	s.now = now
	f, err := skylink.Parse(frame.Data, s.plan.format)
	if err != nil {
		s.receiveForeign(frame.Data)
		return
	}
	c := s.channels[f.Channel]
	refused := s.checkSender(c, &f, frame.Data)
	switch {
	case refused != nil:
	case s.audience != nil:
		refused = s.audience.checkCounter(c, &f)
	default:
		refused = s.checkCounter(now, c, &f)
	}
	if refused != nil {
		// A reset also tells a flown radio to start signing.
		c.resetOwed = c.resetOwed || s.schedule != nil && (refused == badCounter || refused == missingTag && s.key != nil)
		s.refuse(refused)
		return
	}
	s.env.Counters.RX.Frames++
	c.receivedFrames++
	if s.key == nil || c.authenticate {
		s.hear(now, &f, len(frame.Data))
	}
	switch {
	case !c.configured && s.plan.link.Mode == session.Live:
		if f.HasPayload {
			s.env.Counters.RX.Dropped.Count("unknown_channel")
		}
	case s.audience != nil:
		s.audience.receive(now, c, &f)
	default:
		c.arq.Receive(now, &f)
		s.deliverUnnumbered(c.in, &f)
	}
}

// deliverUnnumbered delivers a payload that was sent outside any ARQ session.
func (s *station) deliverUnnumbered(to unpacker, f *skylink.Frame) {
	switch {
	case !f.HasPayload || f.Has(skylink.WithSequence):
	case f.ARQOn:
		s.env.Counters.RX.Dropped.Count("unnumbered")
	default:
		to.Unpack(s.now, f.Payload)
	}
}

// receiveForeign counts what is not a frame of the link's format. If it passed the channel
// code of a recording, as an AX100's frames do, it is still a good frame to show.
func (s *station) receiveForeign(data []byte) {
	if _, err := skylink.Parse(data, skylink.FS1+skylink.FS1p-s.plan.format); err == nil {
		s.refuse(otherFormat)
	} else if s.plan.link.Mode == session.Decoding && s.plan.link.Layer == session.LineLayer {
		s.env.Counters.RX.Frames++
	} else {
		s.refuse(notSkylink)
	}
}

func (s *station) refuse(why *refusal) {
	s.env.Counters.RX.Dropped.Count(why.drop)
	s.refused, s.refusedAt = why, s.now
}

func (s *station) checkSender(c *channel, f *skylink.Frame, data []byte) *refusal {
	switch p := s.plan; {
	case p.link.Sends && string(f.Identity) == string(p.identity):
		return ownIdentity
	case p.peer != nil && !sameIdentity(f.Identity, p.peer):
		return otherStation
	case !c.authenticate && p.link.Layer == session.FrameLayer && !isText(f.Identity):
		return notSkylink // no code and no tag vouches for it, and noise rarely spells a call sign
	case !c.authenticate:
		return nil
	case len(f.Tag) == 0:
		return missingTag
	case !s.key.Verify(data):
		return badTag
	default:
		return nil
	}
}

// sameIdentity allows for FS1p, whose identities are not filled out.
func sameIdentity(heard, padded []byte) bool {
	n := len(heard)
	return n <= len(padded) && string(heard) == string(padded[:n]) && (n == len(padded) || padded[n] == 0)
}

// checkCounter refuses a replay, and obeys a counter reset.
//
// Two ends that have both lost count can recover only by obeying a reset in a frame
// whose own counter is wrong. That frame could be a replay, so it is obeyed only
// when the channel has brought nothing fresh for a while.
func (s *station) checkCounter(now time.Time, c *channel, f *skylink.Frame) *refusal {
	jump := countersApart(c.expected.next, f.Counter)
	fresh := !c.checkCounter || jump <= s.plan.maxJump && f.Counter < skylink.CounterPeriod
	if c.authenticate && f.Has(skylink.WithCounterReset) && f.CounterReset != stopSigning &&
		(fresh || now.Sub(c.freshAt) > s.plan.arqTimeout) {
		c.sent.next = counterAfter(f.CounterReset, 0)
		c.resets++
	}
	if !fresh {
		return badCounter
	}
	if jump > 0 && s.alive {
		s.lossAt = now
	}
	c.expected.use(f.Counter)
	c.freshAt, c.ahead = now, false
	return nil
}

// hear takes a frame as a sign of the peer, and its timing as the peer's.
func (s *station) hear(now time.Time, f *skylink.Frame, frameBytes int) {
	s.liveness.Heard(now)
	s.heardAt, s.peer = now, append(s.peer[:0], f.Identity...)
	if !s.alive {
		// Tell the peer now, so that the first packet on a quiet channel is not refused.
		for _, c := range s.channels {
			c.resetOwed = c.resetOwed || c.ahead
		}
	}
	s.alive = true
	if s.schedule != nil && f.Has(skylink.WithTDD) {
		s.schedule.Hear(now, s.plan.airtime(frameBytes), f.TDD)
		s.noticeBurstEnd()
	}
}
