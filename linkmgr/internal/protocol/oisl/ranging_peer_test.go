package oisl_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
	"spacegw/linkmgr/internal/sim/literal"
	"spacegw/pnt"
)

// facingLiteral has spacegw as A, 3 ms from a terminal of another make.
func facingLiteral(t *testing.T, rateBps float64, settings string, model literal.Terminal) *sim.World {
	model.ReportInterval = 100 * ms
	w := sim.New(t, station(rateBps, settings), sim.Station{Profile: model.Profile(), Adjust: func(link *session.Link) { link.RateBps = 20e6 }})
	w.SetPaths(sim.Path{Delay: 3 * ms})
	return w
}

// T7: the order is found, and answered in. T8: the simulator's stamps are exact, so any error is
// that of a foretold time.
func TestRangeWithATerminalThatReportsAnyFrameInEitherOrder(t *testing.T) {
	t.Parallel()
	for _, order := range []oisl.BitOrder{oisl.LSBFirst, oisl.MSBFirst} {
		for _, rateBps := range []float64{20e6, unpaced} {
			w := facingLiteral(t, rateBps, "", literal.Terminal{LSBFirst: order == oisl.LSBFirst})
			w.Run(3 * time.Second)
			answers := 0
			w.A.OnTransmit = func(at time.Time, frame []byte) {
				report, _ := oisl.ParsePNTIn(oisl.Payload(frame), order)
				if headerOf(frame).Type == oisl.Management && report.RangeValid && math.Abs(report.RangeMeters-3e-3*pnt.LightMetersPerSecond) < 1 {
					answers++
				}
			}
			for range 20 {
				w.Run(200 * ms)
				if r := w.A.Status().Range; !r.Valid || math.Abs(r.Meters-3e-3*pnt.LightMetersPerSecond) > 1 || r.AgeSeconds > 0.5 {
					t.Fatalf("order %d at %g bit/s: %+v", order, rateBps, r)
				}
			}
			if answers < 3 || w.A.Counters.RX.Dropped.Total() > 0 {
				t.Errorf("order %d at %g bit/s: %d answers: %s", order, rateBps, answers, w.A)
			}
		}
	}
}

// T7
func TestFixedBitOrderNamesTheOther(t *testing.T) {
	w := facingLiteral(t, 2e6, "ranging: {bit_order: lsb}", literal.Terminal{})
	for range 200 {
		if w.Run(100 * ms); w.A.Status().Range.Valid {
			t.Fatalf("%+v", w.A.Status().Range)
		}
	}
	if r := w.A.Status().Range; !strings.Contains(r.Message, "bit_order to msb") {
		t.Errorf("%+v", r)
	}
}

// T8: the header of a MGMT frame has its own time, and the next one its measured departure.
func TestEveryManagementFrameHasAMeasuredDeparture(t *testing.T) {
	for _, rateBps := range []float64{250e3, 20e6, unpaced} {
		w := connect(t, ms, station(rateBps, "ranging: {rate_hz: 10}"))
		w.A.Offer(sim.Ethernet, 2000, 60, 1514)
		w.Run(2 * time.Second)
		var left time.Time
		reports := 0
		w.A.OnTransmit = func(at time.Time, frame []byte) {
			h := headerOf(frame)
			if !left.IsZero() && h.Type != oisl.Management && (h.SentApplies != 1 || h.Sent.Picoseconds != 1000*uint64(left.Nanosecond())) {
				t.Fatalf("a MGMT frame left at %v, and the next header is %+v", left, h)
			}
			if left = (time.Time{}); h.Type == oisl.Management {
				if left, reports = at, reports+1; h.SentApplies != 0 {
					t.Fatalf("%+v", h)
				}
			}
		}
		if w.Run(6 * time.Second); reports < 2 {
			t.Errorf("%d MGMT frames at %g bit/s", reports, rateBps)
		}
	}
}

// T9: a board without a battery starts in 1970.
func TestRangeWithAClockBefore1980(t *testing.T) {
	w := sim.New(t, station(2e6, ""))
	w.SetPaths(sim.Path{Delay: 3 * ms})
	w.Now = time.Unix(100, 0)
	w.A.Restart()
	w.B.Restart()
	w.Run(3 * time.Second)
	if r := w.A.Status().Range; !r.Valid || math.Abs(r.Meters-3e-3*pnt.LightMetersPerSecond) > 1 || !strings.HasPrefix(r.Time, "1970-01-01T00:01:4") {
		t.Errorf("%+v", r)
	}
}

// T10
func TestToneAndReportRateChangeInCommunication(t *testing.T) {
	w := sim.New(t, station(20e6, "pat: {start: now, phase_1a: 10ms, phase_1b: 0s}"), station(20e6, ""))
	w.Run(20 * ms)
	mustCommand(t, w, w.A, "pat/report", "event", "tracking")
	w.Run(2 * time.Second)
	if command(w, w.A, "pat/set", "tone", "off", "rate_hz", "0.5") == nil || command(w, w.B, "pat/set", "tone", "off") == nil || !w.A.Status().OISL.PAT.Tone {
		t.Error("a wrong command was obeyed")
	}
	for _, rateHz := range []string{"10", "0", "2"} {
		mustCommand(t, w, w.A, "pat/set", "tone", "off", "tone_index", "0.2", "rate_hz", rateHz)
		w.Run(time.Second)
		before := w.B.Status().Range.Measurements
		w.Run(2 * time.Second)
		link := w.A.Status()
		if got := float64(w.B.Status().Range.Measurements-before) / 2; math.Abs(got-link.Range.ReportsHz) > 0.5 || rateHz == "10" && got < 9 {
			t.Errorf("%g measurements a second at rate_hz %s", got, rateHz)
		}
		if p := link.OISL.PAT; p.State != "communication" || p.Tone || p.ToneIndex != 0.2 {
			t.Errorf("%+v", p)
		}
	}
	mustCommand(t, w, w.A, "pat/stop")
	if mustCommand(t, w, w.A, "pat/start"); w.A.Status().OISL.PAT.Tone {
		t.Error("the next sequence has the tone again")
	}
}

func TestAttemptWaitsForReadyAndItsAcquisitionIsTimed(t *testing.T) {
	w := sim.New(t, station(unpaced, "pat: {await_ready: true, period: 120s}"))
	state := func() *status.PAT { return w.A.Status().OISL.PAT }
	step := func(seconds int, event, want string) {
		t.Helper()
		if w.Run(time.Duration(seconds) * time.Second); event != "" {
			mustCommand(t, w, w.A, "pat/report", "event", event)
		}
		if p := state(); p.State+" "+p.Cause != want {
			t.Fatalf("at %v: %+v, want %s", w.Elapsed(), p, want)
		}
	}
	mustCommand(t, w, w.A, "pat/start")
	step(5, "", "setup commanded")
	step(0, "ready", "phase_1a start_reached")
	step(100, "", "prepare timeout")
	step(21, "", "prepare not_ready")
	step(0, "ready", "prepare not_ready")
	step(120, "", "phase_1a start_reached")
	step(20, "tracking", "communication tracking")
	if warnings := strings.Join(w.A.Status().Warnings, ""); state().AcquisitionSeconds != 261 || !strings.Contains(warnings, "less than 100 s") {
		t.Errorf("%+v: %s", state(), warnings)
	}
	step(1, "lost", "fine_acquisition tracking_lost")
	if step(2, "tracking", "communication tracking"); state().AcquisitionSeconds != 2 || len(w.A.Status().Warnings) > 0 {
		t.Errorf("%+v", w.A.Status())
	}
}

// 50 µW/m² is 2.2 dB above Table 2-6 at the lowest rate.
func TestMarginIsHeldAgainstTheRange(t *testing.T) {
	for delay, want := range map[time.Duration]float64{10 * ms: 3, 20 * ms: 1, 25 * ms: 0} {
		w := connect(t, delay, station(2e6, ""))
		for range 4 {
			mustCommand(t, w, w.A, "pat/report", "power", "50")
			w.Run(time.Second)
		}
		link := w.B.Status()
		if got := link.OISL.Remote.RequiredMarginDB; (got != nil) != (want > 0) || got != nil && *got != want ||
			strings.Contains(strings.Join(link.Warnings, ""), "the far end has a margin of 2.2 dB") != (want == 3) {
			t.Errorf("at %v: %+v, %q", delay, link.OISL.Remote, link.Warnings)
		}
	}
}

func TestManagementFieldsAreDescribedInTheirOrder(t *testing.T) {
	for order, lsbFirst := range map[string]bool{"lsb": true, "msb": false} {
		w, described := facingLiteral(t, 2e6, "", literal.Terminal{LSBFirst: lsbFirst}), 0
		w.Run(time.Second)
		w.B.OnTransmit = func(at time.Time, frame []byte) {
			fields := map[string]any{}
			for _, field := range w.A.Plan.Describe(frame) {
				fields[field.Name] = field.Value
			}
			if seconds, _ := fields["tx_phy_seconds"].(uint8); fields["type"] == "mgmt" {
				if described++; fields["bit_order"] != order || at.Second()+18-int(seconds) > 1 {
					t.Errorf("at %v: %v", at, fields)
				}
			}
		}
		if w.Run(5 * time.Second); described < 40 {
			t.Errorf("%d MGMT frames", described)
		}
	}
}
