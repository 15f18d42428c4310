package hrdl

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"spacegw/encap/hrdl"
	"spacegw/encap/packet"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/protocol/internal/apidstats"
	"spacegw/linkmgr/internal/protocol/internal/framecount"
	"spacegw/linkmgr/internal/protocol/internal/leap"
	"spacegw/linkmgr/internal/session"
	"spacegw/pnt"
)

// state is one of those of paragraph 3.3.1.1.
type state string

const (
	initialization  state = "initialization"
	lockOn          state = "lock_on"
	dataSend        state = "data_send"
	reconfigure     state = "reconfigure"
	sessionComplete state = "session_complete"
)

// The reasons for drops, besides those of packet.
const (
	dropBadPacket   = "bad_packet"
	dropUnfitPacket = "unfit_packet"
	dropPointerRule = "pointer_rule"
	dropWrongAPID   = "wrong_apid"
	dropInterrupted = "interrupted"
)

// station is the session. Its two paths know nothing of each other.
type station struct {
	link session.Link
	tx   transmitter
	rx   receiver
	now  time.Time
}

func (p *plan) NewSession(env session.Env) (session.Session, error) {
	leapSeconds := leap.New(pnt.DefaultLeapSeconds, p.link.Mode)
	leapSeconds.At(env.Start)
	s := &station{
		link: p.link, now: env.Start,
		tx: transmitter{plan: p, host: env.Host, counters: env.Counters, settings: p.settings, state: initialization, port: session.NoSource{}},
		rx: receiver{
			plan: p, host: env.Host, counters: env.Counters, leapSeconds: leapSeconds, state: initialization,
			liveness:   session.NewLiveness(p.link, hrdl.ByteTimeBits*pieceByteTimes),
			unwrapper:  unwrapper{host: env.Host, counters: env.Counters},
			tunnelAPID: packet.IdleAPID, apids: apidstats.New(false), counts: map[packet.APID]*framecount.Follower{},
			audit: audit{listed: listedInRecording, timed: p.codesLine(), counts: map[string]uint64{}},
		},
	}
	if p.tunnels() && !p.anyAPID {
		s.rx.tunnelAPID = p.header.APID
	}
	if p.link.Mode == session.Live { // it may join the line at any time
		s.rx.audit.listed, s.rx.audit.skipped = listedLive, hrdl.LockOnParagraph
	}
	for _, stream := range p.Shape().Streams {
		if source := env.Host.Source(stream.Route); stream.OnInterface() {
			s.tx.wrapper = &wrapper{header: p.header, cargo: stream.Cargo, source: source, leapSeconds: leapSeconds, counters: env.Counters}
		} else {
			s.tx.port = source
		}
	}
	if s.tx.wrapper != nil && p.link.Mode == session.Live && p.link.Sends && p.link.Receives {
		s.rx.echo = &echoFilter{timeout: s.rx.liveness.Timeout, seed: env.Seed}
		// Two ends that send the same at the same moment must not take it for an echo, so they count
		// from different places. Each keeps its own, so that a restart still shows as a step back.
		s.tx.wrapper.echo = s.rx.echo
		s.tx.wrapper.header.Count = uint16(framecount.Fingerprint([]byte(p.link.ModemAddress)) % packet.CountModulus)
	}
	s.tx.filler = cmp.Or(s.tx.wrapper, &wrapper{header: p.header, leapSeconds: leapSeconds})
	return s, nil
}

func (s *station) Receive(now time.Time, frame session.Frame) { s.rx.receive(now, frame.Frame) }

func (s *station) Transmit(now time.Time, dst []byte, fill bool) []byte {
	return s.tx.transmit(now, dst, fill)
}

func (s *station) Advance(now time.Time) {
	s.now = now
	s.rx.watchLine(now)
}

func (s *station) Deadlines() (advance, transmit time.Time) { return time.Time{}, s.tx.deadline(s.now) }

func (s *station) Interrupt(time.Time) {
	s.tx.interrupt()
	s.rx.interrupt()
	if s.rx.reportHole(); s.rx.echo != nil {
		s.rx.echo.hasPeer = false
	}
}

func (s *station) Drained() bool { return s.tx.drained() }

// Retune follows the line's rate and the timeout. The allocation has a command of its own.
func (s *station) Retune(_ time.Time, next session.Plan) {
	p := next.(*plan) //nolint:forcetypeassert // A session is retuned only to a plan of its own profile.
	s.link, s.tx.plan, s.rx.plan = p.link, p, p
	s.rx.liveness.Retune(p.link, hrdl.ByteTimeBits*pieceByteTimes)
}

func (s *station) Finish(time.Time) { s.rx.interrupt() }

// State is up for a sender whatever it hears, since its path is simplex, unless it hears only itself.
func (s *station) State(now time.Time) session.State {
	switch {
	case !s.link.Sends:
		return session.State{Up: s.rx.liveness.Alive(now)}
	case s.rx.echo.alone(now):
		return session.State{Reason: status.Echo, Message: status.EchoMessage}
	case s.tx.state == dataSend || s.tx.state == reconfigure:
		return session.State{Up: true}
	default:
		return session.State{Reason: status.LockingOn, Message: "sending SYNCs, and any lock_on_data, for the receivers to lock on"}
	}
}

// Command takes "rate", which changes the allocation once the current frame has ended.
func (s *station) Command(_ time.Time, name string, args map[string]string) error {
	if name != "rate" {
		return fmt.Errorf("hrdl links have no command %q", name)
	}
	if !s.link.Sends {
		return errors.New("the link only receives, and a receiver takes any rate")
	}
	rateBps, err := s.tx.parseAllocation(args["rate"])
	if err != nil {
		return fmt.Errorf("the rate %q %w", args["rate"], err)
	}
	s.tx.nextBps = rateBps
	return nil
}

func (s *station) Report(now time.Time, link *status.Link) {
	link.HRDL = &status.HRDL{Mode: string(s.tx.settings.Mode), AllocatedBps: float64(s.tx.settings.AllocatedBps)}
	warn := func(format string, args ...any) { link.Warnings = append(link.Warnings, fmt.Sprintf(format, args...)) }
	if s.link.Receives {
		s.rx.report(link)
	}
	if !s.link.Sends {
		return
	}
	link.HRDL.SendState = string(s.tx.state)
	if s.tx.refusal != nil {
		warn("a packet was not sent: %s", s.tx.refusal)
	}
	if s.tx.settings.Mode == hrdl.BitstreamMode && len(s.tx.octets) == 1 {
		warn("one byte waits for the next, since a frame has an even length")
	}
	if s.link.Receives && s.tx.codesLine() && !s.rx.liveness.Alive(now) {
		warn("no HRDL line arrives; check the far end, or set `direction: send`")
	}
}
