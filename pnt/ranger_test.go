package pnt

import (
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"
	"spacegw/internal/testkit/testenv"
)

var epoch = Time{Seconds: 1_400_000_000}

// exchange feeds a Ranger 20 inbound frames and one report a second, over a fixed path.
type exchange struct {
	Ranger
	now, flight, offset float64
	jitter              func() float64
}

func (e *exchange) second() {
	for i := range 20 {
		e.now += 0.05
		e.Inbound(epoch.Add(e.now+e.offset).InMinute(), epoch.Add(e.now+e.flight+e.jitter()), 1e-8)
		if left := e.now - 0.07; i == 19 {
			e.Outbound(epoch.Add(left).InMinute(), epoch.Add(left+e.flight+e.offset+e.jitter()).InMinute(), 1e-8)
		}
	}
}

func TestUncertaintyHoldsTheTruthAndIsNotIdle(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		jitter     func() float64
		mostMeters float64
	}{
		"exact":         {func() float64 { return 0 }, 3.01},
		"a card's":      {func() float64 { return 20e-9 * random.NormFloat64() }, 25},
		"a timer's":     {func() float64 { return 1e-3 * (random.Float64() - 0.5) }, 300e3},
		"a busy host's": {func() float64 { return 50e-6 * (math.Exp(1.5*random.NormFloat64()) - 1) }, 200e3},
	} {
		e := exchange{flight: 0.01, offset: -12.5, jitter: c.jitter}
		var uncertainties []float64
		var seen uint64
		held, rateHeld := 0, 0
		for range 1000 {
			e.second()
			m, count := e.Latest()
			if count == seen {
				continue
			}
			seen, uncertainties = count, append(uncertainties, m.UncertaintyMeters)
			if math.Abs(m.Meters-LightMetersPerSecond*e.flight) <= m.UncertaintyMeters {
				held++
			}
			if math.Abs(m.RateMps) <= m.RateUncertaintyMps+0.01 {
				rateHeld++
			}
		}
		n, usual := len(uncertainties), median(uncertainties)
		if n < 950 || 100*min(held, rateHeld) < 95*n || usual > c.mostMeters {
			t.Errorf("%s jitter: of %d, %d ranges and %d rates hold, with a usual uncertainty of %.1f m", name, n, held, rateHeld, usual)
		}
	}
}

func TestTheMoonIsWithinReach(t *testing.T) {
	e := exchange{flight: 1.28, offset: 3, jitter: func() float64 { return 0 }}
	for range 5 {
		e.second()
	}
	if m, _ := e.Latest(); math.Abs(m.Meters-1.28*LightMetersPerSecond) > 0.01 || math.Abs(m.ClockOffsetSeconds-3) > 1e-11 {
		t.Errorf("measured %+v", m)
	}
}

func TestRangingDoesNotAllocate(t *testing.T) {
	e := exchange{flight: 0.01, jitter: func() float64 { return 0 }}
	for range 30 {
		e.second()
	}
	if n := testing.AllocsPerRun(10, e.second); n != 0 {
		t.Errorf("%v allocations a second", n)
	}
}

// A far end can send any stamps at all. Status is JSON, which has no NaN.
func TestWildStampsGiveFiniteFigures(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		var r Ranger
		wander := rapid.SampledFrom([]float64{0, 0, 1e-12, 1e-12, 1e-6, 1e-3, 0.05, 0.05, 0.05, 0.05, 0.05, 0.05, -1e-3, 31})
		now, far := epoch, epoch
		for range 200 {
			step := wander.Draw(t, "step")
			now, far = now.Add(step), far.Add(step+wander.Draw(t, "slip")/100)
			r.Inbound(far.InMinute(), now, 1e-8)
			r.Outbound(now.InMinute(), far.Add(wander.Draw(t, "report")/100).InMinute(), 1e-8)
			m, _ := r.Latest()
			if sum := m.Meters + m.UncertaintyMeters + m.RateMps + m.RateUncertaintyMps + m.ClockOffsetSeconds; math.IsNaN(sum) || math.IsInf(sum, 0) {
				t.Fatalf("measured %+v", m)
			}
		}
	})
}

func TestFitFindsACubic(t *testing.T) {
	var points []point
	for _, x := range []float64{-3, -2.5, -1, -0.2, 0.1, 0.7, 4} {
		points = append(points, point{x, 7 - 2*x + 0.5*x*x + 3*x*x*x})
	}
	if c := fitPolynomial(points, 3); math.Abs(c.value-7)+math.Abs(c.slope+2)+c.scatter > 1e-9 {
		t.Errorf("fitted %+v", c)
	}
}
