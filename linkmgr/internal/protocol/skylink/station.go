package skylink

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"spacegw/encap/skylink"
	"spacegw/linkmgr/internal/protocol/skylink/tdd"
	"spacegw/linkmgr/internal/session"
)

// station is one end of a link, or one of a broadcast's listeners.
type station struct {
	plan *plan
	env  session.Env
	now  time.Time

	channels [skylink.Channels]*channel
	// beacon is the channel of the frames that carry only timing.
	beacon *channel
	// schedule is nil on a one-way link, which takes no turns.
	schedule *tdd.Schedule
	// audience is nil unless the station only listens.
	audience *audience

	key          *skylink.Key // nil without one
	keyExposed   bool
	keeper       *keeper // nil unless counters are kept
	newSessionID func() uint32

	liveness session.Liveness
	alive    bool
	heardAt  time.Time
	peer     []byte
	// lossAt is when a gap in the peer's counters last showed that frames get lost.
	lossAt    time.Time
	refused   *refusal
	refusedAt time.Time
	line      lineActivity

	sentAt  time.Time
	inBurst bool
	payload [skylink.MaxPayloadBytes]byte
}

// lineActivity is what the driver has counted of the line.
type lineActivity struct{ bytes, markers, noiseBits uint64 }

func newStation(p *plan, env session.Env) (*station, error) {
	random := rand.New(rand.NewPCG(env.Seed, 0))
	s := &station{plan: p, env: env, now: env.Start, newSessionID: random.Uint32, liveness: session.Liveness{Timeout: p.peerTimeout()}}
	s.sentAt = env.Start.Add(-p.timing.KeepAlive)
	for id := range s.channels {
		s.channels[id] = s.newChannel(&p.channels[id])
	}
	heeded := func(c *channel) bool { return c.configured && c.authenticate == p.key.Given() }
	s.beacon = s.channels[max(0, slices.IndexFunc(s.channels[:], heeded))]
	if p.twoWay() {
		s.schedule = tdd.New(p.timing, env.Start, random)
	} else if !p.link.Sends {
		s.audience = &audience{station: s, signers: map[string]*[skylink.Channels]*counter{}}
	}
	if !p.key.Given() {
		return s, nil
	}
	secret, err := p.key.Read(leastKeyBytes, mostKeyBytes)
	if err != nil {
		return nil, err
	}
	s.key, s.keyExposed = skylink.NewKey(secret.Bytes()), p.key.Exposed()
	switch {
	case p.link.Sends:
		s.keeper = newKeeper(env, secret.ID(), string(p.identity))
		err = s.openCounters()
	case p.link.Mode == session.Live:
		s.keeper = newKeeper(env, secret.ID(), p.link.Name)
	}
	return s, err
}

func (s *station) openCounters() (err error) {
	for id, c := range s.channels {
		if c.authenticate {
			if c.sent, err = s.keeper.open(fmt.Sprint("tx", id), reserve-1); err != nil {
				return err
			}
		}
		if c.checkCounter && s.plan.link.Receives {
			if c.expected, err = s.keeper.open(fmt.Sprint("rx", id), reserve-1); err != nil {
				return err
			}
			c.ahead = c.expected.known
		}
	}
	return nil
}

func (s *station) Advance(now time.Time) {
	s.now = now
	if s.alive && !s.liveness.Alive(now) {
		s.losePeer()
	}
	if s.audience != nil {
		s.audience.advance(now)
	}
	if s.schedule == nil {
		return
	}
	for _, c := range s.channels {
		if c.arq.Advance(now) {
			s.env.Log.Warn("ARQ session timed out", "channel", c.Channel)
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
		if c.arq.HasResend() || c.arq.HasRoom() && c.out.Pending() {
			transmit = s.now
		}
	}
	if s.schedule != nil && !transmit.IsZero() && transmit.Before(s.schedule.Next()) {
		transmit = s.schedule.Next()
	}
	return advance, transmit
}

// Interrupt keeps the ARQ sessions, which outlive a short absence of the modem.
func (s *station) Interrupt(time.Time) {
	s.liveness.Forget()
	s.heardAt = time.Time{}
}

func (s *station) Finish(time.Time) {
	if s.audience != nil {
		s.audience.finish()
	}
}
