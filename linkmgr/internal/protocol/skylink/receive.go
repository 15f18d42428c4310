package skylink

import (
	"hash/crc32"
	"time"

	"spacegw/encap/skylink"
	"spacegw/linkmgr/internal/protocol/internal/framecount"
	"spacegw/linkmgr/internal/protocol/skylink/tdd"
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
	case s.listener != nil:
		refused = s.listener.checkCounter(c, &f)
	default:
		refused = s.checkCounter(now, c, &f)
	}
	if refused != nil {
		s.refuseOn(c, refused)
		return
	}
	if !s.checkOrder(c, &f, frame.Data) {
		return
	}
	s.env.Counters.RX.Frames++
	c.receivedFrames++
	if c.verifies() || !s.plan.verifiesAny {
		s.hear(now, &f, len(frame.Data))
	}
	switch {
	case !c.configured && s.plan.link.Mode == session.Live:
		if f.HasPayload {
			s.env.Counters.RX.Dropped.Count("unknown_channel")
		}
	case s.listener != nil:
		s.listener.receive(now, c, &f)
	default:
		c.arq.Receive(now, &f)
		s.deliverUnnumbered(c.in, &f)
	}
}

// refuseOn answers a frame with a counter reset where that can help. A reset also tells a
// flown radio to start signing. None answers a stale frame on the heels of a fresh one: the
// path has repeated or delayed it, and a reset could set the peer's counter back.
func (s *station) refuseOn(c *channel, why *refusal) {
	if why == badCounter && s.clock.At(s.now)-c.freshAt <= max(framecount.Lateness, 4*s.plan.timing.LongestFrame) {
		s.env.Counters.RX.Dropped.Count(why.drop)
		return
	}
	if s.schedule != nil && (why == badCounter || why == missingTag) {
		c.resetOwed = true
	}
	if why == badCounter {
		s.contactAt = s.now
	}
	s.refuse(why)
}

// checkOrder drops a frame that the path has repeated or delayed, and counts those that it lost.
// A recording is shown as it is.
func (s *station) checkOrder(c *channel, f *skylink.Frame, data []byte) bool {
	if s.plan.link.Mode != session.Live {
		return true
	}
	order, rx := &c.order, &s.env.Counters.RX
	if s.listener != nil {
		order = &s.listener.sender(f.Identity).orders[c.Channel]
	}
	step := order.observe(s.plan, s.clock.At(s.now), f, data)
	if reason := step.DropReason(); reason != "" {
		rx.Dropped.Count(reason)
		return false
	}
	if c.resetSent && step.Missing > 0 {
		step.Missing, step.Unmeasured, c.resetSent = 0, true, false
	}
	if step.Unmeasured && !c.reliable {
		rx.UnmeasuredGaps++
	}
	if c.missingFrames += step.Missing; step.Missing > 0 && s.alive {
		s.lossAt = s.now
	}
	return true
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
	} else if s.plan.link.Mode == session.Decoding && s.plan.checksCode() {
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
	case p.peer != nil && string(f.Identity) != string(p.peer):
		return otherStation
	case !c.verifies() && !p.checksCode() && !isText(f.Identity):
		return notSkylink // no code and no tag vouches for it, and noise rarely spells a call sign
	case !c.verifies():
		return nil
	case len(f.Tag) == 0:
		return missingTag
	case f.HasCRC && !c.receiveKey.Verify(data[:len(data)-crc32.Size]), !f.HasCRC && !c.receiveKey.Verify(data):
		return badTag
	default:
		return nil
	}
}

// checkCounter refuses a replay, and obeys a counter reset.
//
// Two ends that have both lost count can recover only by obeying a reset in a frame
// whose own counter is wrong. That frame could be a replay, so it is obeyed only
// when the channel has brought nothing fresh for a while.
func (s *station) checkCounter(now time.Time, c *channel, f *skylink.Frame) *refusal {
	running := s.clock.At(now)
	fresh := !c.checkCounter || c.expected.admits(f.Counter, s.plan.maxJump)
	stopsSigning := s.plan.format == skylink.FS1 && f.CounterReset == stopSigning
	if c.signs() && f.Has(skylink.WithCounterReset) && !stopsSigning && (fresh || running-c.freshAt > s.plan.arqTimeout) {
		c.sent.next = s.plan.counters.add(f.CounterReset, 0)
		c.resets++
	}
	if !fresh {
		return badCounter
	}
	c.expected.use(f.Counter)
	c.freshAt, c.resetOwed = running, false
	return nil
}

// hear takes a frame as a sign of the peer, and its timing as the peer's.
func (s *station) hear(now time.Time, f *skylink.Frame, frameBytes int) {
	s.liveness.Heard(now)
	s.heardAt, s.peer = now, append(s.peer[:0], f.Identity...)
	s.alive, s.contactAt = true, now
	if s.schedule != nil && f.Has(skylink.WithTDD) {
		s.schedule.Hear(now, s.plan.receivedAirtime(frameBytes), f.TDD)
		s.noticeBurstEnd()
		// A flown radio would not say that its session has timed out, so only a spacegw's is kept for the next pass.
		if tdd.MarksLast(&s.plan.timing, f.TDD) {
			for _, c := range s.channels {
				c.arq.Keep = s.plan.link.Hold
			}
		}
	}
}
