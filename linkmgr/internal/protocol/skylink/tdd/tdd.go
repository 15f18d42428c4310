// Package tdd decides when a station may send on a half-duplex channel. There is no
// master: each station repeats
//
//	own window | gap | peer's window | tail
//
// and starts again from the tail whenever a frame tells it when the peer's window ends.
// A frame may start while the window is open, though it ends later. These habits go
// beyond the flown radios, and need nothing new from them:
//
//   - The last frame of a burst announces only the time that the radio needs to turn round,
//     so the peer answers as soon as it can be heard. To say that no frame will start in that
//     time, it makes its window a millisecond longer than a whole number of steps.
//   - Any other frame announces time for the last one to end, in case that one is lost.
//   - A window changes length only in a frame that says so, so two silent ends stay in step.
//   - Room for one more frame is left after a window that was not seen to end, so two
//     ends stay apart even where the modem gives no carrier sense.
package tdd

import (
	"math/rand/v2"
	"time"

	"spacegw/encap/skylink"
)

// latency is what the shortest flown tail allows for the path and the radios.
const latency = 60 * time.Millisecond

// Config is the timing, which both ends should share.
type Config struct {
	MinWindow, MaxWindow, Step time.Duration
	Gap, Tail                  time.Duration
	// Turnaround is how long the station's radio is deaf after it sends.
	Turnaround time.Duration
	// Holdoff is how long a carrier keeps the station from starting a burst.
	Holdoff time.Duration
	// LongestFrame is the airtime of the longest frame.
	LongestFrame time.Duration
	// KeepAlive is how often an idle peer is expected to send.
	KeepAlive time.Duration
}

// Schedule is one station's view of the cycle.
type Schedule struct {
	config Config
	random *rand.Rand

	allowance          time.Duration // of the next burst; it grows while there is data
	window, peerWindow time.Duration // as last announced
	opens              time.Time     // of the current window, or of the next
	stretch            time.Duration // added to the next cycle only
	heldUntil          time.Time
	busyUntil          time.Time // the end of the station's own last frame
	heardAt            time.Time
	burst              burst
	holdoffs           uint64
}

// burst is the frames of one window. It starts the window afresh.
type burst struct {
	frames               int
	ends                 time.Time // no frame starts later
	announcedEnd         time.Time
	hasData, wantsAnswer bool
}

// New returns a schedule that first listens for a random time, so that two stations
// which start together do not send together.
func New(config Config, start time.Time, random *rand.Rand) *Schedule {
	s := &Schedule{config: config, random: random, allowance: config.MinWindow, window: config.MinWindow, peerWindow: config.MinWindow}
	s.opens = start.Add(s.backoff())
	return s
}

// Retune changes the timing from the next burst on.
func (s *Schedule) Retune(config Config) {
	s.config, s.allowance = config, min(max(s.allowance, config.MinWindow), config.MaxWindow)
}

func (s *Schedule) backoff() time.Duration {
	return time.Duration(s.random.Int64N(int64(s.config.Gap)))
}

// Windows returns the lengths of the own window and the peer's.
func (s *Schedule) Windows() (own, peer time.Duration) {
	if MarksLast(&s.config, Announce(s.peerWindow, 0)) {
		return s.allowance, s.peerWindow - time.Millisecond
	}
	return s.allowance, s.peerWindow
}

// MarksLast reports whether timing is that of the last frame of a spacegw's burst.
func MarksLast(c *Config, announced skylink.TDD) bool {
	return (time.Duration(announced.WindowMillis)*time.Millisecond-c.MinWindow)%c.Step == time.Millisecond
}

// Holdoffs counts the windows that a carrier has delayed.
func (s *Schedule) Holdoffs() uint64 { return s.holdoffs }

// BurstFrames is how many frames the window has had. While it is not 0, the peer
// waits for more.
func (s *Schedule) BurstFrames() int { return s.burst.frames }

// Grown reports whether the peer leaves room for more than the shortest window.
func (s *Schedule) Grown() bool { return s.allowance > s.config.MinWindow }

// Next is the earliest time at which a frame may start, as of the last Advance.
func (s *Schedule) Next() time.Time { return latest(s.opens, latest(s.heldUntil, s.busyUntil)) }

// Advance passes over the windows that have closed.
func (s *Schedule) Advance(now time.Time) {
	if s.burst.frames > 0 {
		// Half the tail allows for a timer that fires late.
		if now.Before(s.burst.ends.Add(s.config.Tail / 2)) {
			return
		}
		s.endBurst()
	}
	for !now.Before(latest(s.opens.Add(s.window), s.heldUntil.Add(s.config.Tail))) {
		s.opens, s.stretch = s.opens.Add(s.window+s.peerTurn()+s.stretch), 0
	}
}

// peerTurn is the time from the end of one own window to the start of the next.
func (s *Schedule) peerTurn() time.Duration { return s.config.Gap + s.peerWindow + s.config.Tail }

// Outgoing is what the schedule must know of a frame.
type Outgoing struct {
	Airtime     time.Duration
	HasData     bool
	WantsAnswer bool
	// More says that another frame is ready.
	More bool
	// Backlog, if not 0, is the most frames that can follow before the peer answers.
	// Announcing no more time than they need shortens its wait if the last one is lost.
	Backlog int
	// Unheeded says that the peer will not take its timing from this frame.
	Unheeded bool
}

// Send books a frame that starts now, and returns what it must announce.
func (s *Schedule) Send(now time.Time, frame Outgoing) skylink.TDD {
	b := &s.burst
	if b.frames == 0 {
		b.ends = now.Add(s.allowance)
	}
	b.frames++
	b.hasData, b.wantsAnswer = b.hasData || frame.HasData, b.wantsAnswer || frame.WantsAnswer
	s.busyUntil = now.Add(frame.Airtime)
	spare := b.ends.Sub(s.busyUntil)
	if frame.Unheeded || frame.More && spare > 2*time.Millisecond {
		spare = max(spare, 0) + s.config.LongestFrame
		if need := time.Duration(frame.Backlog) * s.config.LongestFrame; need > 0 {
			spare = min(spare, need)
		}
		return s.announce(now, frame.Airtime+spare+s.config.Turnaround, false)
	}
	switch {
	case frame.More:
		s.allowance = min(s.allowance+s.config.Step, s.config.MaxWindow)
	case !b.hasData:
		s.allowance = s.config.MinWindow
	case spare > s.config.Step:
		s.allowance = max(s.allowance-s.config.Step, s.config.MinWindow)
	}
	defer s.endBurst()
	if s.config.Turnaround == 0 {
		return s.announce(now, 0, true)
	}
	return s.announce(now, frame.Airtime+s.config.Turnaround, true)
}

// announce lengthens the window by whole steps to hold what remains, since a peer believes no more.
func (s *Schedule) announce(now time.Time, remaining time.Duration, markAsLast bool) skylink.TDD {
	c := &s.config
	steps := int((max(s.allowance, remaining) - c.MinWindow + c.Step - 1) / c.Step)
	s.window = min(c.MinWindow+time.Duration(steps)*c.Step, c.MaxWindow)
	if markAsLast {
		steps = min(steps, int((c.MaxWindow-c.MinWindow-time.Millisecond)/c.Step))
		if marked := c.MinWindow + time.Duration(steps)*c.Step + time.Millisecond; marked >= remaining && marked <= c.MaxWindow {
			s.window = marked
		}
	}
	remaining = min(remaining, s.window)
	s.burst.announcedEnd = latest(now.Add(remaining), s.busyUntil)
	return Announce(s.window, remaining)
}

// Announce returns the extension for a window, which always has a millisecond left.
func Announce(window, remaining time.Duration) skylink.TDD {
	return skylink.TDD{WindowMillis: uint16(window.Milliseconds()), RemainingMillis: uint16(max(remaining.Milliseconds(), 1))}
}

// endBurst plans the next window in case the peer stays silent. If it should not,
// the two may be sending at the same moments, and only chance can part them.
func (s *Schedule) endBurst() {
	end, wait := s.burst.announcedEnd, s.peerTurn()
	switch {
	case s.burst.wantsAnswer: // an answer starts at once, however long the peer's window is
		wait += s.config.MinWindow - s.peerWindow + s.backoff()
	case end.Sub(s.heardAt) > s.config.KeepAlive+2*(s.window+wait):
		wait += s.backoff()
	}
	s.opens, s.stretch, s.burst = end.Add(wait), 0, burst{}
}

// Hear takes the timing from a trusted frame that has just ended.
func (s *Schedule) Hear(now time.Time, airtime time.Duration, announced skylink.TDD) {
	c, window := &s.config, time.Duration(announced.WindowMillis)*time.Millisecond
	s.peerWindow = min(max(window, c.MinWindow), c.MaxWindow)
	remaining := min(time.Duration(announced.RemainingMillis)*time.Millisecond, s.peerWindow)
	left := max(remaining-airtime, 0)
	// clear is when even a frame that starts as the peer's window closes has ended.
	clear := left + max(c.Tail, c.LongestFrame+min(c.Tail, latency))
	wait := clear
	switch {
	case MarksLast(c, announced):
		// A peer that has raised its rate has more left than it seems.
		wait = max(left, c.Tail, min(remaining, c.Turnaround))
	case remaining <= max(airtime/2, time.Millisecond):
		wait = c.Tail
	}
	s.opens, s.stretch = now.Add(wait), max(clear-wait, 0)
	s.heardAt, s.heldUntil, s.burst = now, time.Time{}, burst{}
}

// Sense reports a carrier. It delays the start of a burst without moving the cycle,
// and for no longer than the longest window, so that interference cannot silence
// the station.
func (s *Schedule) Sense(now time.Time) {
	until := now.Add(s.config.Holdoff)
	if s.burst.frames > 0 || !until.After(s.opens) || now.Sub(s.heardAt) < s.config.Tail {
		return
	}
	if !s.heldUntil.After(s.opens) {
		s.holdoffs++
	}
	if limit := s.opens.Add(s.config.MaxWindow); until.After(limit) {
		until = limit
	}
	s.heldUntil = until
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
