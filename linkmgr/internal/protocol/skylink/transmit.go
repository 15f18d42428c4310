package skylink

import (
	"time"

	"spacegw/encap/skylink"
	"spacegw/linkmgr/internal/protocol/skylink/tdd"
	"spacegw/linkmgr/internal/session"
)

// lossMemory is how many ARQ timeouts a lost frame is remembered for.
const lossMemory = 5

// silencePerPause sets how fast calls thin out: the pause after one is this part of the silence before it.
const silencePerPause = 4

func (s *station) Transmit(now time.Time, dst []byte, _ bool) []byte {
	s.now = now
	if s.schedule != nil && now.Before(s.schedule.Next()) {
		return dst
	}
	c, withData := s.choose(now)
	switch {
	case c == nil && !isDue(s.idleDue(), now):
		return dst
	case c == nil, s.unheeded(c) && !s.inBurst:
		c, withData = s.beacon, false
	}

	f := skylink.Frame{Identity: s.plan.identity, Channel: uint8(c.Channel), Counter: c.sent.next}
	f.Present = skylink.WithTDD
	c.sent.use(f.Counter)
	c.sentFrames++
	if c.resetOwed {
		f.Present |= skylink.WithCounterReset
		f.CounterReset, c.resetOwed, c.resetSent = s.plan.counters.add(c.expected.next, resetLead), false, true
	}
	if withData && s.hasNewData(c) {
		f.Payload, f.HasPayload = c.out.Pack(now, s.payload, c.arq.State() == skylink.ARQOn), true
	}
	c.arq.Fill(now, &f)
	f.TDD = s.book(now, c, &f, dst)
	s.sentAt = now
	return must(f.AppendAs(dst, s.plan.format, c.sendKey.Key)) // a payload leaves room for everything else
}

// book tells the schedule of a frame, and returns the timing that the frame must carry.
func (s *station) book(now time.Time, c *channel, f *skylink.Frame, scratch []byte) skylink.TDD {
	if s.schedule == nil {
		return tdd.Announce(s.plan.timing.MinWindow, s.plan.timing.MinWindow)
	}
	frameBytes := len(must(f.AppendAs(scratch, s.plan.format, nil))) - len(scratch)
	if c.signs() {
		frameBytes += s.plan.tagBytes
	}
	next, _ := s.choose(now)
	// A turn of one frame is easily lost, and then both ends wait out the gap.
	lossy := s.alive && now.Sub(s.lossAt) < lossMemory*s.plan.arqTimeout
	repeat := next == nil && !s.inBurst && lossy && f.Has(skylink.WithControl|skylink.WithHandshake)
	if repeat {
		c.arq.Repeat()
	}
	timing := s.schedule.Send(now, tdd.Outgoing{
		Airtime:     s.plan.airtime(frameBytes),
		HasData:     f.HasPayload,
		WantsAnswer: f.Has(skylink.WithSequence|skylink.WithRequest) || c.arq.State() == skylink.ARQInit,
		More:        next != nil || repeat,
		Backlog:     s.backlog(),
		Unheeded:    s.unheeded(c),
	})
	s.inBurst = true
	s.noticeBurstEnd()
	return timing
}

// backlog is the most frames that the channels can send in this turn, or 0 if nothing limits them.
func (s *station) backlog() int {
	frames := 1 // of control
	for _, c := range s.channels {
		pending := c.out.Pending()
		if pending && c.arq.State() == skylink.ARQOff {
			return 0
		}
		frames += c.arq.Backlog(pending && c.arq.HasRoom())
	}
	return frames
}

// unheeded reports whether the peer ignores the timing in a channel's frames. A burst
// must then start and end with a frame that it does heed.
func (s *station) unheeded(c *channel) bool {
	return s.schedule != nil && s.plan.signsAny && !c.signs()
}

// choose picks the channel of the next frame, or nil. Data goes by priority, VC 0 first.
// Control goes ahead of it, so that a busy channel cannot make another time out.
func (s *station) choose(now time.Time) (next *channel, withData bool) {
	for _, c := range s.channels {
		if next == nil && (c.arq.HasResend() || s.hasNewData(c)) {
			next = c
		}
		if isDue(s.controlDue(c), now) {
			return c, c == next
		}
	}
	return next, true
}

// hasNewData reports whether a new payload can be packed now.
func (s *station) hasNewData(c *channel) bool {
	return s.maySend() && c.arq.HasRoom() && !c.arq.HasResend() && c.out.Ready(s.now)
}

func isDue(deadline, now time.Time) bool { return !deadline.IsZero() && !now.Before(deadline) }

// mayCall reports whether the station may send without having been asked.
func (s *station) mayCall() bool {
	return s.plan.link.Mode == session.Live && (s.plan.initiate || s.alive)
}

// maySend reports whether it may send packets. An end that cannot hear cannot be called.
func (s *station) maySend() bool { return s.schedule == nil || s.mayCall() }

// callAt puts off a frame that would only call. While nobody answers, the pauses grow up to call_interval.
func (s *station) callAt(due time.Time) time.Time {
	if s.schedule == nil || s.alive || s.inBurst || due.IsZero() {
		return due
	}
	pause := min(s.sentAt.Sub(s.contactAt)/silencePerPause, s.plan.callInterval)
	if earliest := s.sentAt.Add(pause); earliest.After(due) {
		return earliest
	}
	return due
}

// controlDue is when a channel needs a frame even without a packet. Zero is never.
func (s *station) controlDue(c *channel) time.Time {
	switch {
	case c.resetOwed:
		return s.now
	case s.mayCall() || c.arq.State() == skylink.ARQOn && s.now.Sub(s.contactAt) < s.plan.arqTimeout:
		return s.callAt(c.arq.ControlDue())
	default:
		return time.Time{}
	}
}

// idleDue is when a frame must go even if it has only timing to carry: to end a burst,
// to give back a window that has fallen out of use, or to be heard. Zero is never.
func (s *station) idleDue() time.Time {
	switch {
	case s.inBurst || s.schedule != nil && s.schedule.Grown():
		return s.now
	case s.mayCall():
		return s.callAt(s.sentAt.Add(s.plan.timing.KeepAlive))
	default:
		return time.Time{}
	}
}
