package sim

import (
	"cmp"
	"fmt"
	"log/slog"
	"time"

	"spacegw/encap"
	"spacegw/hwio"
	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/hold"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/store"
)

const (
	longestSleep = 100 * time.Millisecond // as in the pump
	// An unpaced end sends into a port of this speed, which buffers this much.
	unpacedBps = 1e9
	portBuffer = time.Millisecond
)

// Station describes one end.
type Station struct {
	Profile session.Profile
	// Settings is the protocol's section, as YAML.
	Settings string
	// ReceiveSettings, if set, is the section of the receiving direction, and Settings that of
	// the sending one. Adjust gives that direction its protocol, rate and layer, in Link.Receive.
	ReceiveSettings string
	// Adjust changes the link from a two-way Ethernet link at the nominal rate.
	Adjust func(*session.Link)
	// Coded runs the line coders, which is slower. Otherwise frames cross as they are.
	// Both stations must agree.
	Coded bool
}

// End is one session with its host.
type End struct {
	Link     session.Link
	Plan     session.Plan
	Session  session.Session // nil while stopped
	Counters *session.Counters
	Store    *store.Memory // outlives a restart
	Held     *hold.Store   // nil on a link without Hold
	// Out is the path to the other end.
	Out Path
	// Turnaround is how long the end stays deaf after it has sent, in a half-duplex world.
	Turnaround time.Duration
	// OnTransmit sees each frame that the session sends, with the time at which its
	// first bit leaves. It must not keep the frame.
	OnTransmit func(departure time.Time, frame []byte)
	// Received holds what was delivered on routes without a Flow.
	Received map[session.Route][][]byte
	// Congested, if set, answers the session's question whether a consumer has fallen behind.
	Congested func(route session.Route) bool
	// OnGap sees each hole in a byte stream that the session reports.
	OnGap func(route session.Route, sending bool)

	world     *World
	name      string
	peer      *End
	station   Station
	coded     bool
	pacer     *session.Pacer
	encoder   encap.Encoder
	decoder   encap.Decoder
	sources   map[session.Route]*source
	wake      time.Time
	frame     []byte
	line      line
	unflushed bool
	stamp     hwio.Stamp // of what is arriving

	stalledUntil, unpluggedUntil time.Time
}

func newEnd(w *World, name string, station Station) *End {
	w.t.Helper()
	e := &End{
		Store: store.NewMemory(), Received: map[session.Route][][]byte{},
		world: w, name: name, station: station, coded: station.Coded, sources: map[session.Route]*source{},
		Link: session.Link{
			Name: name, Profile: station.Profile.Name, Layer: session.LineLayer, RateBps: station.Profile.NominalBps,
			Sends: true, Receives: true, Interface: session.Ethernet, MTU: 1500, Modem: hwio.Traits{Datagrams: true},
		},
	}
	if station.Adjust != nil {
		station.Adjust(&e.Link)
	}
	e.configure()
	e.frame = make([]byte, 0, e.Plan.Shape().MaxFrameBytes)
	e.Restart()
	return e
}

// configure makes the plan from the station's settings and the link as it is.
func (e *End) configure() {
	t, profile := e.world.t, e.station.Profile
	t.Helper()
	parse := func(settings string) *config.Document {
		document, err := config.Parse(e.name+".yaml", []byte(cmp.Or(settings, "{}")))
		if err != nil {
			t.Fatal(err)
		}
		return document
	}
	send := parse(e.station.Settings)
	receive := send
	if e.station.ReceiveSettings == "" {
		e.Plan = profile.Configure(send.Root(), e.Link)
	} else {
		receive = parse(e.station.ReceiveSettings)
		e.Plan = profile.ConfigureApart(send.Root(), receive.Root(), e.Link)
	}
	if err := cmp.Or(send.Err(), receive.Err()); err != nil {
		t.Fatal(err)
	}
}

// SetRate changes the sending rate in place, as `spacegw link rate` does. The other end is
// not told. The session must be a session.Retuner.
func (e *End) SetRate(rateBps float64) {
	e.world.t.Helper()
	if r := e.Link.Receiving(); e.Link.Receive == nil && e.Link.Receives {
		e.Link.Receive = &session.Direction{Profile: r.Profile, Layer: r.Layer, RateBps: r.RateBps, Modem: r.Modem}
	}
	e.Retune(func(link *session.Link) { link.RateBps = rateBps })
}

// Retune changes the link's rates or timeout in place, as a reload does.
func (e *End) Retune(change func(*session.Link)) {
	e.world.t.Helper()
	change(&e.Link)
	if e.configure(); e.Session == nil {
		return
	}
	retuner, ok := session.As[session.Retuner](e.Session)
	if !ok {
		e.world.t.Fatalf("a session of %s cannot change its rate", e.Link.Profile)
	}
	retuner.Retune(e.world.Now, e.Plan)
	e.pacer.Retune(e.Plan, e.Link.RateBps)
}

// Stop ends the session without warning, as kill -9 does. What it has sent still arrives.
func (e *End) Stop() { e.Session, e.stalledUntil = nil, time.Time{} }

// Stall keeps the process from running for a while, as a busy host does. What arrives waits for it.
func (e *End) Stall(d time.Duration) { e.stalledUntil = e.world.Now.Add(d) }

// Unplug takes the modem away for a while. The session is interrupted, and lives on.
func (e *End) Unplug(d time.Duration) {
	e.unpluggedUntil = e.world.Now.Add(d)
	e.Session.Interrupt(e.world.Now)
	e.pacer.Restart()
	e.openModem()
}

func (e *End) unplugged() bool { return e.world.Now.Before(e.unpluggedUntil) }

// Restart makes a new session with new counters. Flows go on where they were.
func (e *End) Restart() {
	e.world.t.Helper()
	e.Counters = session.NewCounters()
	e.startHolding()
	var err error
	e.Session, err = e.Plan.NewSession(session.Env{
		Host: host{e}, Counters: e.Counters, Log: slog.New(slog.DiscardHandler),
		Start: e.world.Now, Seed: e.world.Rand.Uint64(), Store: e.Store,
	})
	if err != nil {
		e.world.t.Fatal(err)
	}
	e.pacer = session.NewPacer(e.Session, e.Plan, e.Link.RateBps)
	e.stalledUntil, e.unpluggedUntil = time.Time{}, time.Time{}
	e.openModem()
}

func (e *End) openModem() {
	e.pacer.EnableProbes()
	if e.coded {
		e.encoder, e.decoder = session.EncoderFor(e.Plan, e.Link), session.DecoderFor(e.Plan, e.Link)
	}
}

// Up reports whether the end can carry traffic.
func (e *End) Up() bool {
	return e.Session != nil && !e.unplugged() && e.Session.State(e.world.Now).Up
}

// Status is the session's report.
func (e *End) Status() (link status.Link) {
	session.Report(e.world.Now, e.Session, e.Counters, &link)
	return link
}

// Inject hands the session a frame at once, as if it had arrived.
func (e *End) Inject(frame []byte) {
	e.stamp = hwio.Stamp{}
	e.receive(encap.Frame{Data: frame})
}

func (e *End) String() string {
	if e.Session == nil {
		return "stopped"
	}
	return fmt.Sprintf("%+v, tx %+v, rx %+v", e.Session.State(e.world.Now), e.Counters.TX, e.Counters.RX)
}

func (e *End) receive(frame encap.Frame) {
	e.Session.Receive(e.world.Now, session.Frame{Frame: frame, Stamp: e.stamp})
}

func (e *End) nextEvent() time.Time {
	if e.stalledUntil.After(e.world.Now) {
		return e.stalledUntil
	}
	return session.Earliest(e.wake, e.peer.line.nextArrival())
}

func (e *End) turn() {
	now := e.world.Now
	e.takeArrivals()
	e.wake = now.Add(longestSleep)
	if e.Session == nil {
		return
	}
	e.Session.Advance(now)
	if e.Held != nil {
		e.Held.Collect(now, e.Up())
	}
	advance, _ := e.Session.Deadlines()
	if e.unplugged() {
		advance = session.Earliest(advance, e.unpluggedUntil)
	} else if e.Link.Sends {
		advance = e.transmit(now)
	}
	e.wake = session.Earliest(e.wake, advance)
}

// transmit returns the next deadline.
func (e *End) transmit(now time.Time) time.Time {
	for e.Link.RateBps > 0 || e.line.free.Sub(now) < portBuffer {
		frame := e.pacer.Next(now, e.frame)
		if len(frame) == 0 {
			if e.unflushed && e.pacer.Quiet() {
				e.unflushed = false
				e.launch(e.encoder.Flush(nil), 0)
			}
			return e.pacer.Deadline(now)
		}
		e.Counters.TX.Frames++
		if e.OnTransmit != nil {
			e.OnTransmit(e.line.departure(now), frame)
		}
		if h, at := e.pacer.TakeHandoff(), e.line.departure(now).UnixNano(); h.Wanted {
			h.FromNanos, h.UntilNanos = at, at
			e.pacer.HandedOver(h)
		}
		if e.pacer.Probing() {
			e.pacer.Departed(kernelStamp(e.line.departure(now)))
		}
		airtime := session.Airtime(e.Plan.LineBits(frame), cmp.Or(e.Link.RateBps, unpacedBps))
		if e.unflushed = e.coded; e.coded {
			frame = e.encoder.AppendLine(nil, frame)
		}
		e.launch(frame, airtime)
	}
	advance, _ := e.Session.Deadlines()
	return session.Earliest(advance, e.line.free)
}
