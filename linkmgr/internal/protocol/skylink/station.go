package skylink

import (
	"math/rand/v2"
	"slices"
	"time"

	"spacegw/encap/skylink"
	"spacegw/linkmgr/internal/keyfile"
	"spacegw/linkmgr/internal/protocol/internal/framecount"
	"spacegw/linkmgr/internal/protocol/skylink/tdd"
	"spacegw/linkmgr/internal/session"
)

// station is one end of a link, or one of a broadcast's listeners.
type station struct {
	plan  *plan
	env   session.Env
	now   time.Time
	clock framecount.Clock

	channels [skylink.Channels]*channel
	// beacon is the channel of the frames that carry only timing.
	beacon *channel
	// schedule is nil on a one-way link, which takes no turns.
	schedule *tdd.Schedule
	// listener is nil unless the station only listens.
	listener *listener

	exposedKeys  []keyfile.File
	keeper       *keeper // nil unless counters are kept
	newSessionID func() uint32

	liveness   session.Liveness
	alive      bool
	heardAt    time.Time
	peer       []byte
	timedOutAt time.Time // when a connected ARQ session last did
	// contactAt is the last sign of anyone: a frame of the peer, even with a wrong counter, or the start.
	contactAt time.Time
	// lossAt is when a gap in the peer's counters last showed that frames get lost.
	lossAt    time.Time
	refused   *refusal
	refusedAt time.Time
	line      lineActivity

	sentAt  time.Time
	inBurst bool
	payload []byte
}

// lineActivity is what the driver has counted of the line.
type lineActivity struct{ bytes, markers, noiseBits uint64 }

func newStation(p *plan, env session.Env) (*station, error) {
	random := rand.New(rand.NewPCG(env.Seed, 0))
	s := &station{plan: p, env: env, now: env.Start, newSessionID: random.Uint32, liveness: session.Liveness{Timeout: p.peerTimeout()}}
	s.sentAt, s.contactAt, s.payload = env.Start.Add(-p.timing.KeepAlive), env.Start, make([]byte, 0, p.maxPayloadBytes)
	for id := range s.channels {
		s.channels[id] = s.newChannel(&p.channels[id])
	}
	heeded := func(c *channel) bool { return c.configured && c.signs() == p.signsAny }
	s.beacon = s.channels[max(0, slices.IndexFunc(s.channels[:], heeded))]
	if p.twoWay() {
		s.schedule = tdd.New(p.timing, env.Start, random)
	} else if !p.link.Sends {
		s.listener = &listener{station: s, signers: map[string]*[skylink.Channels]*counter{}}
	}
	return s, s.readKeys()
}

// Retune keeps sessions and counters. The default times move with the rate.
func (s *station) Retune(_ time.Time, to session.Plan) {
	p := to.(*plan)
	s.plan, s.liveness.Timeout = p, p.peerTimeout()
	for id, c := range s.channels {
		c.channelSettings = &p.channels[id]
		c.arq.SetTimeout(p.arqTimeout)
	}
	if s.schedule != nil {
		s.schedule.Retune(p.timing)
	}
}

func (s *station) Drained() bool {
	return !slices.ContainsFunc(s.channels[:], func(c *channel) bool { return c.out.Holding() || c.arq.Status().InFlight > 0 })
}

func (s *station) Advance(now time.Time) {
	s.now = now
	running := s.clock.At(now)
	if s.alive && !s.liveness.Alive(now) {
		s.losePeer()
	}
	if s.listener != nil {
		s.listener.advance(now)
	}
	if s.schedule == nil {
		return
	}
	for _, c := range s.channels {
		if connected := c.arq.Connected(); c.arq.Advance(now) && connected {
			s.timedOutAt = now
			s.env.Log.Warn("ARQ session timed out", "channel", c.Channel)
		}
		// A reserve left on disk would refuse the peer's first frames after a restart.
		if running-c.freshAt > s.plan.arqTimeout {
			c.expected.settle()
		}
	}
	s.schedule.Advance(now)
	s.noticeBurstEnd()
	s.senseCarrier(now)
}

// senseCarrier takes bytes for a carrier if they neither ended a frame nor were noise.
func (s *station) senseCarrier(now time.Time) {
	counters, before := s.env.Counters, s.line
	s.line = lineActivity{counters.RX.LineBytes, counters.Line.Markers, counters.Line.SkippedBits}
	if s.line.bytes != before.bytes && s.line.markers == before.markers && s.line.noiseBits == before.noiseBits {
		s.schedule.Sense(now)
	}
}

func (s *station) noticeBurstEnd() {
	if s.inBurst && s.schedule.BurstFrames() == 0 {
		s.inBurst = false
		for _, c := range s.channels {
			c.arq.EndTurn()
		}
	}
}

// losePeer drops what the interface's queue would have dropped: it will be stale by the next pass.
func (s *station) losePeer() {
	s.alive = false
	for _, c := range s.channels {
		if c.arq.State() == skylink.ARQOn {
			continue
		}
		c.in.Abandon()
		if c.OnInterface() && c.out.Discard() {
			s.env.Counters.TX.Dropped.Count("link_down")
		}
	}
}

func (s *station) Deadlines() (advance, transmit time.Time) {
	for _, c := range s.channels {
		advance = session.Earliest(advance, c.arq.Deadline())
	}
	if !s.plan.link.Sends {
		return advance, transmit
	}
	transmit = s.idleDue()
	for _, c := range s.channels {
		transmit = session.Earliest(transmit, s.controlDue(c))
		if c.arq.HasResend() || s.maySend() && c.arq.HasRoom() && c.out.Pending() {
			transmit = s.now
		}
	}
	if s.schedule != nil && !transmit.IsZero() && transmit.Before(s.schedule.Next()) {
		transmit = s.schedule.Next()
	}
	return advance, transmit
}

// Interrupt keeps the ARQ sessions, which outlive a short absence of the modem.
func (s *station) Interrupt(now time.Time) {
	s.liveness.Forget()
	s.heardAt, s.contactAt = time.Time{}, now
	for _, c := range s.channels {
		c.sent.settle()
		c.expected.settle()
	}
}

func (s *station) Finish(time.Time) {
	if s.listener != nil {
		s.listener.finish()
	}
}
