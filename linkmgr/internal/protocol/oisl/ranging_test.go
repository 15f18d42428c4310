package oisl_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/status"
	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/sim"
)

const rangingARQ = "arq: {holdoff_frames: 16, max_retx: 5}\n"

// survey compares each new measurement of both ends with the truth.
type survey struct {
	*flyby
	latest                           [2]string
	count                            int
	meters, offsetNs, rateMps, ratio float64 // the worst errors; ratio is to the stated uncertainty
	nearest, farthest                float64
}

func newSurvey(t *testing.T, rateBps float64, settings string, closestAt float64) *survey {
	return &survey{flyby: newFlyby(sim.New(t, station(rateBps, settings)), closestAt), nearest: math.Inf(1)}
}

func (s *survey) rangeOf(side int) status.Range { return s.ends[side].Status().Range }

func (s *survey) look() {
	for side, end := range s.ends {
		r := s.rangeOf(side)
		if !r.Valid || r.Time == s.latest[side] {
			continue
		}
		tag, _ := time.Parse(status.RangeTimeLayout, r.Time) // a zero time fails every comparison
		at := (tag.Sub(sim.Start).Seconds() - end.offset) / (1 + end.drift)
		truth := s.trueMeters(at)
		offset := math.Remainder(s.ends[1-side].reading(at)-end.reading(at), 60)
		s.latest[side], s.count = r.Time, s.count+1
		s.nearest, s.farthest = min(s.nearest, truth), max(s.farthest, truth)
		s.meters = max(s.meters, math.Abs(r.Meters-truth))
		s.ratio = max(s.ratio, math.Abs(r.Meters-truth)/r.UncertaintyMeters)
		s.offsetNs = max(s.offsetNs, math.Abs(r.ClockOffsetNs-1e9*offset))
		s.rateMps = max(s.rateMps, math.Abs(r.RateMps-(s.trueMeters(at+0.005)-s.trueMeters(at-0.005))/0.01))
	}
}

// run needs so many measurements a second from each end, all of them exact.
func (s *survey) run(t *testing.T, seconds, leastHz float64) {
	t.Helper()
	before := s.count
	s.fly(seconds, s.look)
	if float64(s.count-before) < 2*seconds*leastHz || s.meters > 0.1 || s.offsetNs > 1 {
		t.Errorf("%d measurements in %g s, wrong by up to %.3f m and %.3f ns\n%+v", s.count-before, seconds, s.meters, s.offsetNs, s.rangeOf(0))
	}
}

func TestRangeThroughAWholePass(t *testing.T) {
	t.Parallel()
	half := 464.0 // from 6,500 km
	if testenv.Race {
		half = 40
	}
	s := newSurvey(t, 2e6, rangingARQ, half)
	s.loss = 0.05
	s.run(t, 2*half, 0.95)
	t.Logf("%d measurements from %.0f to %.0f km; worst errors %.4f m, %.4f ns, %.2f m/s",
		s.count, s.nearest/1000, s.farthest/1000, s.meters, s.offsetNs, s.rateMps)
	if s.rateMps > 1 || s.meters > 0.01 {
		t.Errorf("wrong by up to %.4f m and %.2f m/s", s.meters, s.rateMps)
	}
}

func TestRangeOnEveryKindOfLink(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		rateBps  float64
		settings string
		leastHz  float64
	}{
		"fast, at 10 Hz": {50e6, "ranging: {rate_hz: 10}", 7},
		"unpaced":        {0, "", 0.6},
		"slow":           {250e3, "", 0.2},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSurvey(t, c.rateBps, c.settings, 5)
			s.loss = 0.05
			s.run(t, 10, c.leastHz)
		})
	}
}

func TestRangeUnderLoadWithOneEndAtRest(t *testing.T) {
	t.Parallel()
	s := newSurvey(t, 10e6, "arq: {holdoff_frames: 32, max_retx: 5}", 100)
	s.loss, s.ends[0].speedMps, s.ends[1].speedMps = 0.05, 0, 14000
	s.A.Offer(sim.Ethernet, 100_000, 1000, 1514)
	// Light now takes longer one way than the other, which the offset leaves out.
	if s.fly(10, s.look); s.count < 16 || s.meters > 0.1 || s.offsetNs < 100 {
		t.Errorf("%d measurements, wrong by up to %.3f m and %.3f ns", s.count, s.meters, s.offsetNs)
	}
}

func TestClocksHalfAMinuteApartAndMore(t *testing.T) {
	t.Parallel()
	for _, offset := range []float64{29.999, -30.001, 59.9999, -754.3} {
		s := newSurvey(t, 2e6, "", 0)
		s.ends[1].offset, s.ends[1].drift = offset, 20e-6/1000
		s.run(t, 6, 0.7)
	}
}

func TestASteppedClockGivesNoWrongRange(t *testing.T) {
	t.Parallel()
	for _, step := range []float64{1, -1, -20, 0.02, -1e-3, 5e-6} {
		for phase := range 5 {
			s := newSurvey(t, 2e6, rangingARQ, 10)
			s.loss = 0.05
			s.run(t, 6+0.21*float64(phase), 0.6)
			// A range may still be of an instant before the step, which the survey cannot place.
			before := s.latest
			s.ends[1].offset += step
			s.fly(8, func() {
				if r := s.rangeOf(0); r.Valid && r.Time != before[0] {
					tag, _ := time.Parse(status.RangeTimeLayout, r.Time)
					if wrong := r.Meters - s.trueMeters(tag.Sub(sim.Start).Seconds()); math.Abs(wrong) > r.UncertaintyMeters {
						t.Fatalf("after a step of %g s the range is wrong by %.1f m: %+v", step, wrong, r)
					}
				}
			})
			s.run(t, 4, 0.7)
			if r := s.rangeOf(0); r.UncertaintyMeters > 4 || (r.ClockSteps == 1) != (math.Abs(step) > 0.01) {
				t.Errorf("after a step of %g s: %+v", step, r)
			}
		}
	}
}

func TestPathDelaysAreCalibratedOut(t *testing.T) {
	t.Parallel()
	for settings, check := range map[string]func(*survey) bool{
		"ranging: {tx_delay_ns: 120.5, rx_delay_ns: 800}": func(s *survey) bool { return s.count > 0 && s.meters < 0.1 },
		"": func(s *survey) bool { return math.Abs(s.meters-275.96) < 0.1 },
		"ranging: {rx_delay_ns: 1e7}": func(s *survey) bool {
			return s.count == 0 && strings.Contains(s.rangeOf(0).Message, "rx_delay_ns")
		},
	} {
		s := newSurvey(t, 2e6, settings, 0)
		for _, end := range s.ends {
			end.txDelay, end.rxDelay = 120.5e-9, 800e-9
		}
		if s.fly(3, s.look); !check(s) {
			t.Errorf("%q: wrong by %.2f m: %+v", settings, s.meters, s.rangeOf(0))
		}
	}
}

func TestAStaleRangeIsNotValid(t *testing.T) {
	t.Parallel()
	s := newSurvey(t, 2e6, rangingARQ, 0)
	s.run(t, 4, 0.7)
	s.loss = 1
	s.fly(5, s.look)
	if r := s.rangeOf(0); r.Valid || r.AgeSeconds < 5 || r.Meters == 0 || !strings.Contains(r.Message, "no timestamps") {
		t.Errorf("after 5 s of silence: %+v", r)
	}
	s.loss = 0
	s.run(t, 5, 0.6)
}

func TestForetoldTimesAreNotCalledExact(t *testing.T) {
	t.Parallel()
	s := newSurvey(t, 2e6, "", 0)
	s.ends[1].blind, s.ends[1].offset, s.ends[1].drift = true, 0, 0
	s.fly(30, s.look)
	if a, b := s.rangeOf(0), s.rangeOf(1); !a.Valid || a.UncertaintyMeters < 1000 || b.Source != "user" || s.meters < 1000 {
		t.Errorf("wrong by up to %.0f m\nA: %+v\nB: %+v", s.meters, a, b)
	}
}

func TestStampsAndReportsOnTheWire(t *testing.T) {
	t.Parallel()
	const seconds, frameNanos = 10, 1e9 * 24936 / 20e6
	for settings, wantHz := range map[string]int{"": 1, "ranging: {rate_hz: 10}": 10, "ranging: {rate_hz: 0}": 0} {
		s := newSurvey(t, 20e6, settings, 0)
		s.ends[0].blind = wantHz == 0
		s.fly(2, nil)
		var previous oisl.Header
		reports, followUps := 0, 0
		s.A.OnTransmit = func(_ time.Time, frame []byte) {
			h := headerOf(frame)
			if followUps += int(h.SentApplies); h.Type == oisl.Management {
				report, ok := oisl.ParsePNT(oisl.Payload(frame))
				if reports++; !ok || !report.RangeValid || math.Abs(report.RangeMeters-s.rangeOf(0).Meters) > 5000 {
					t.Errorf("%q: reported %+v", settings, report)
				}
			}
			// Frames leave in batches, and still each tells the time of its own slot.
			gap := float64((h.Sent.Picoseconds+1e12-previous.Sent.Picoseconds)%1e12) / 1000
			if s.ends[0].blind && h.TXFN == previous.TXFN+1 && math.Abs(gap-frameNanos) > 1 {
				t.Fatalf("two frames are stamped %.0f ns apart", gap)
			}
			previous = h
		}
		if s.fly(seconds, nil); reports != wantHz*seconds || wantHz > 0 && (followUps < 18*seconds || followUps > 20*seconds) {
			t.Errorf("%q: %d MGMT frames and %d measured times in %d s", settings, reports, followUps, seconds)
		}
	}
}
