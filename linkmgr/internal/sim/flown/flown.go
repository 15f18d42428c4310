// Package flown is a model, for tests, of the Skylink library that flew on Foresail-1, and of
// its successor on Foresail-1p. It shares only the channel coding with spacegw's station, and
// keeps the library's habits where they are unwise: it delivers every payload while its ARQ is
// off, resends only on request, answers a tail after the announced window, and times out in silence.
package flown

import (
	"time"

	"spacegw/encap"
	"spacegw/encap/skylink"
	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

const (
	ms       = time.Millisecond
	channels = 2 // those whose counters a satellite checks
	maxJump  = 24
	// DropDiscarded counts the packets that the end of a session took from the send ring.
	DropDiscarded = "discarded"
)

// Satellite describes the flown end. Its channels carry session.Messages.
type Satellite struct {
	FS1p bool
	// UplinkKey and DownlinkKey sign every channel. They are the same in FS1.
	UplinkKey, DownlinkKey []byte
	// Reliable makes its programs write only while the channel has a session, and
	// Connects makes them ask for one on channel 0 whenever there is none.
	Reliable, Connects bool
	// Counter is where its counters stand after a boot.
	Counter int
}

// Profile returns the satellite as a protocol without settings.
func (s Satellite) Profile() session.Profile {
	return session.Profile{Name: "flown", NominalBps: 9600, Configure: func(_ *config.Section, link session.Link) session.Plan {
		p := &plan{Satellite: s, rateBps: link.RateBps, counters: 65000, numbers: 32000,
			maxWindow: 5000 * ms, gap: 1000 * ms, tail: 60 * ms, timeout: 12 * time.Second}
		if s.FS1p {
			p.counters, p.numbers, p.maxWindow, p.gap, p.tail, p.timeout = 65536, 256, 1000*ms, 260*ms, 260*ms, 26*time.Second
		}
		return p
	}}
}

type plan struct {
	Satellite
	rateBps                       float64
	counters, numbers             int // where they wrap
	maxWindow, gap, tail, timeout time.Duration
}

func (p *plan) Shape() session.Shape          { return session.Shape{MaxFrameBytes: 223, MaxPacketBytes: 177} }
func (p *plan) LineBits(frame []byte) float64 { return 8 * float64(13+len(frame)+32) }
func (p *plan) FrameBytes([]byte) int         { return -1 }
func (p *plan) Explain() []session.Fact       { return nil }

func (p *plan) Describe([]byte) []session.Field { return nil }

func (p *plan) NewEncoder() encap.Encoder {
	encoder, _ := skylink.NewEncoder(skylink.Line{}) // the default line is valid
	return encoder
}

func (p *plan) NewDecoder() encap.Decoder {
	decoder, _ := skylink.NewDecoder(skylink.Line{})
	return decoder
}

func (p *plan) NewSession(env session.Env) (session.Session, error) {
	r := &radio{plan: p, env: env, mac: mac{plan: p, opens: env.Start, window: minWindow, peerWindow: minWindow}}
	for id := range r.channels {
		route := session.Route{Cargo: session.Messages, Channel: id}
		r.channels[id] = &channel{plan: p, env: env, route: route, source: env.Host.Source(route), sendCounter: p.Counter, expectedCounter: p.Counter}
	}
	return r, nil
}

type radio struct {
	*plan
	env       session.Env
	mac       mac
	channels  [channels]*channel
	turn      int // of the round robin
	lineBytes uint64
	now       time.Time
}

func (r *radio) airtime(frame []byte) time.Duration {
	return session.Airtime(r.LineBits(frame), r.rateBps)
}

func (r *radio) Receive(now time.Time, received session.Frame) {
	r.lineBytes = r.env.Counters.RX.LineBytes
	f, ok := r.parse(received.Data)
	if !ok || f.channel >= channels {
		return
	}
	c := r.channels[f.channel]
	authentic := r.UplinkKey == nil || f.verified
	if reset := f.extensions[counterReset]; reset != nil && (authentic || !r.FS1p) {
		c.sendCounter = reset[0] % r.counters
	}
	if r.UplinkKey != nil {
		if !authentic || modulo(f.counter-c.expectedCounter, r.counters) > maxJump {
			c.resetQueued = true
			r.env.Counters.RX.Dropped.Count("bad_counter")
			return
		}
		c.expectedCounter = (f.counter + 1) % r.counters
	}
	r.env.Counters.RX.Frames++
	if timing := f.extensions[tdd]; timing != nil {
		r.mac.hear(now, now.Add(-r.airtime(received.Data)), timing[0], timing[1])
		r.openWindow()
	}
	c.receive(now, &f)
}

func (r *radio) openWindow() {
	for _, c := range r.channels {
		c.framesInWindow = 0
	}
}

func (r *radio) Advance(now time.Time) {
	r.now = now
	if arrived := r.env.Counters.RX.LineBytes; arrived != r.lineBytes {
		r.lineBytes = arrived
		r.mac.senseCarrier(now)
	}
	if r.mac.advance(now) {
		r.openWindow()
	}
	for _, c := range r.channels {
		c.advance(now)
	}
}

func (r *radio) Transmit(now time.Time, dst []byte, _ bool) []byte {
	if now.Before(r.mac.next()) {
		return dst
	}
	for i := range r.channels {
		c := r.channels[(r.turn+i)%channels]
		f := frame{channel: c.route.Channel, counter: c.sendCounter}
		if !c.fill(now, &f) {
			continue
		}
		f.extensions[tdd] = r.mac.announce(now)
		c.sendCounter, r.turn = (c.sendCounter+1)%r.counters, r.turn+1
		data := r.build(&f)
		r.mac.busyUntil = now.Add(r.airtime(data) + 10*ms)
		return append(dst, data...)
	}
	r.mac.wasIdle = true
	return dst
}

// Deadlines polls within the window, as the library's caller does.
func (r *radio) Deadlines() (advance, transmit time.Time) {
	if next := r.mac.next(); next.After(r.now) {
		return next, time.Time{}
	}
	return r.now.Add(50 * ms), time.Time{}
}

func (r *radio) Interrupt(time.Time)            {}
func (r *radio) Report(time.Time, *status.Link) {}

func (r *radio) State(time.Time) session.State {
	return session.State{Up: !r.Reliable || r.channels[0].state == on}
}

func modulo(n, period int) int { return (n%period + period) % period }

const minWindow, windowStep, carrierHoldoff = 250 * ms, 250 * ms, 200 * ms

// mac repeats: own window, gap, peer's window, tail.
type mac struct {
	*plan
	opens, busyUntil   time.Time
	window, peerWindow time.Duration
	open, wasIdle      bool
	score              int
}

func (m *mac) next() time.Time {
	if m.busyUntil.After(m.opens) {
		return m.busyUntil
	}
	return m.opens
}

// advance reports whether the window has just opened.
func (m *mac) advance(now time.Time) bool {
	for !now.Before(m.opens.Add(m.window)) {
		m.closeUntil(m.opens.Add(m.window + m.gap + m.peerWindow + m.tail))
	}
	if m.open || now.Before(m.opens) {
		return false
	}
	m.open, m.wasIdle = true, false
	if m.score/2 != 0 {
		m.window = min(max(m.window+time.Duration(m.score/2)*windowStep, minWindow), m.maxWindow)
		m.opens, m.score = now, 0
	}
	return true
}

func (m *mac) closeUntil(opens time.Time) {
	switch {
	case m.open && m.wasIdle:
		m.score--
	case m.open:
		m.score++
	}
	m.open, m.opens = false, opens
}

func (m *mac) announce(now time.Time) []int {
	return []int{int(m.window / ms), int(max(m.opens.Add(m.window).Sub(now)/ms, 1))}
}

func (m *mac) hear(now, start time.Time, windowMillis, remainingMillis int) {
	m.peerWindow = min(max(time.Duration(windowMillis)*ms, minWindow), m.maxWindow)
	remaining := min(time.Duration(remainingMillis)*ms, m.peerWindow)
	m.closeUntil(now.Add(max(start.Add(remaining).Sub(now), 0) + m.tail))
}

func (m *mac) senseCarrier(now time.Time) {
	if until := now.Add(carrierHoldoff); m.opens.Before(until) {
		m.closeUntil(until)
	}
}
