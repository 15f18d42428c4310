package oisl_test

import (
	"strings"
	"testing"
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/sim"
)

// An optics is an emulated terminal's controller. It knows the gateway only by its
// status and its commands, and sees the far end when that one's laser is on.
type optics struct {
	*sim.End
	states []string
}

func (o *optics) pat() *status.PAT { return o.Status().OISL.PAT }

func (o *optics) step(t *testing.T, w *sim.World, far *optics, blocked bool) {
	own, other := o.pat(), far.pat()
	if len(o.states) == 0 || o.states[len(o.states)-1] != own.State {
		o.states = append(o.states, own.State)
	}
	sees := !blocked && own.Laser && other.Laser && own.Wavelength != other.Wavelength
	switch {
	case own.Tracking && !sees:
		mustCommand(t, w, o.End, "pat/report", "event", "lost")
	case !sees || own.Tracking:
	case own.State == "fine_acquisition":
		mustCommand(t, w, o.End, "pat/report", "event", "tracking", "power", "60")
	case other.Scanning && own.State == "phase_2":
		mustCommand(t, w, o.End, "pat/report", "event", "hit", "cone", "40")
	case other.Scanning:
		mustCommand(t, w, o.End, "pat/report", "event", "hit", "cone", "300")
	}
}

func TestTwoTerminalsAcquireLoseTrackingAndReacquire(t *testing.T) {
	t.Parallel()
	const keys = "\npat: {fine_view_urad: 50, phase_1a: 7s, phase_1b: 2s, max_fine: 3s, period: 30s, preparation: 5s, "
	w := sim.New(t, station(5e6, arq(16, 3)+keys+"role: lead}"), station(5e6, arq(16, 3)+keys+"role: follow, wavelength: B}"))
	a, b := &optics{End: w.A}, &optics{End: w.B}
	flow := w.A.Offer(sim.Ethernet, endless, 60, 3000)
	w.A.OnTransmit = func(_ time.Time, frame []byte) {
		if p := a.pat(); !p.Laser || headerOf(frame).Type != oisl.Idle && p.State != "communication" {
			t.Fatalf("a %s frame left in %s", headerOf(frame).Type, p.State)
		}
	}
	runTo := func(second int, blocked, wantData bool) {
		t.Helper()
		path := sim.Path{Delay: 5 * ms}
		if blocked {
			path.Loss = 1
		}
		w.SetPaths(path)
		var delivered int
		for w.Elapsed() < time.Duration(second)*time.Second {
			a.step(t, w, b, blocked)
			b.step(t, w, a, blocked)
			delivered = flow.Delivered
			w.Run(100 * ms)
		}
		if flows := flow.Delivered > delivered; flows != wantData || w.A.Up() != wantData {
			t.Fatalf("at %d s, data flows: %t; A is in %s and B in %s", second, flows, a.pat(), b.pat())
		}
	}
	runTo(1, false, false)
	mustCommand(t, w, w.A, "pat/start", "start", "2026-03-01T12:00:05Z")
	runTo(3, false, false)
	mustCommand(t, w, w.B, "pat/start", "start", "2026-03-01T13:00:05+01:00")
	runTo(14, false, false)
	runTo(16, false, true)
	if flow.Delivered != flow.Latest {
		t.Errorf("%d of the first packets were lost", flow.Latest-flow.Delivered)
	}
	runTo(18, true, false) // shorter than max_fine
	runTo(20, false, true)
	runTo(28, true, false)
	if until := a.pat().Until; until != "2026-03-01T12:00:35Z" || b.pat().Until != until {
		t.Errorf("the next attempts are at %s and %s", until, b.pat().Until)
	}
	runTo(44, false, false)
	runTo(46, false, true)
	mustCommand(t, w, w.A, "pat/stop")
	runTo(48, false, false)

	const attempt = " phase_1a phase_1b phase_2 fine_acquisition communication"
	const both = "standby setup" + attempt + " fine_acquisition communication fine_acquisition prepare" + attempt
	if got := strings.Join(a.states, " "); got != both+" stop standby" {
		t.Errorf("A went through %s", got)
	}
	if got := strings.Join(b.states, " "); got != both+" fine_acquisition" {
		t.Errorf("B went through %s", got)
	}
}

func TestDataIsNotDeliveredOutsideCommunication(t *testing.T) {
	w := sim.New(t, station(nominal, arq(256, 3)), station(nominal, arq(256, 3)+"\npat: {start: now, phase_1a: 10ms, phase_1b: 0s}"))
	flow := w.A.Offer(sim.Ethernet, 20, 1000, 1000)
	w.Run(30 * ms)
	if state := w.B.Session.State(w.Now); flow.Delivered > 0 || state.Reason != status.NotCommunicating ||
		w.B.Counters.RX.Dropped["not_communicating"] == 0 {
		t.Fatalf("B: %s", w.B)
	}
	mustCommand(t, w, w.B, "pat/report", "event", "tracking")
	w.RunUntil("the resends", 50*ms, flow.Complete)
}

func TestWrongCommandsAreRefusedAndChangeNothing(t *testing.T) {
	w := sim.New(t, station(unpaced, "pat: {}"), station(unpaced, ""))
	for _, c := range []struct {
		end           *sim.End
		line, refusal string
	}{
		{w.B, "pat/start", "add an oisl.pat section"},
		{w.B, "pat/report event hit power 40", "add an oisl.pat section"},
		{w.A, "pat/go", "pat/start, pat/stop and pat/report"},
		{w.A, "pat/start rolle lead", "role"},
		{w.A, "pat/start start soon", "give now"},
		{w.A, "pat/start max_fine 256s", "max_fine"},
		{w.A, "pat/report", "an event or a power"},
		{w.A, "pat/report event lost cone 5", "only with the event hit"},
		{w.A, "pat/report event found", "tracking"},
		{w.A, "pat/report power -1", "power"},
		{w.A, "pat/report power NaN", "power"},
	} {
		words := strings.Fields(c.line)
		if err := command(w, c.end, words[0], words[1:]...); err == nil || !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%s: %v", c.line, err)
		}
	}
	w.Run(200 * ms)
	if a, b := w.A.Status().OISL, w.B.Status().OISL; a.PAT.Transitions > 0 || a.Local.Power != nil || b.Local.Power != nil {
		t.Errorf("A: %+v, %+v; B: %+v", a.PAT, a.Local, b.Local)
	}
}
