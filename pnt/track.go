package pnt

import "math"

// Measurement is the far end as it was at one instant. Uncertainties are meant to
// hold the truth 95 times in 100.
type Measurement struct {
	// At is the instant, by our clock.
	At                        Time
	Meters, UncertaintyMeters float64
	// RateMps is positive while the range grows.
	RateMps, RateUncertaintyMps float64
	// ClockOffsetSeconds is the far clock less ours, from -30 to 30. It takes the path to be
	// the same both ways, and its uncertainty is the range's as a time of flight.
	ClockOffsetSeconds float64
}

const (
	// coverage turns a standard error from few points, whose jitter has a long tail, into an uncertainty.
	coverage = 3
	// Jitter above softwareJitterSeconds shows that one end stamps in software, whatever
	// ours does. Such stamps also have a constant error of about softwareAccuracySeconds.
	softwareJitterSeconds, softwareAccuracySeconds = 300e-9, 20e-6
	// crystalDrift is assumed until the clocks' drift has been measured.
	crystalDrift = 100e-6
	// maxAcceleration, in m/s², is that of a pass at 500 km and 14 km/s.
	maxAcceleration = 400

	// A measurement is withheld if it is oddFactor times less certain than usual, as
	// when it meets a stall or a small step. After maxWithheld of those, that is the usual.
	oddFactor, maxWithheld = 8, 2
	// memorySeconds is how long a measurement says something about the next.
	memorySeconds = 60
)

// fix is a measurement in seconds.
type fix struct {
	middle         Time
	flight, offset float64
	scatter        float64 // of the inbound legs about it
	accuracy       float64
	uncertainty    float64
}

// track judges each measurement by those before it.
type track struct {
	history  []fix
	withheld int
	latest   Measurement
	count    uint64
}

func (t *track) add(out leg, in curve) {
	f := fix{
		middle: out.middle, flight: (out.seconds + in.value) / 2, offset: (out.seconds - in.value) / 2,
		scatter: in.scatter, accuracy: out.accuracy,
	}
	if n := len(t.history); n > 0 {
		if last := &t.history[n-1]; f.middle.Sub(last.middle) > memorySeconds || last.accuracy > oddFactor*f.accuracy && last.accuracy > softwareAccuracySeconds {
			t.history = t.history[:0] // too old or too coarse to judge by
		}
	}
	f.uncertainty = t.uncertainty(f, in)
	if len(t.history) >= 3 && f.uncertainty > oddFactor*t.usual(func(f *fix) float64 { return f.uncertainty }) {
		if t.withheld++; t.withheld <= maxWithheld {
			return
		}
		t.history = t.history[:0]
		f.uncertainty = t.uncertainty(f, in)
	}
	t.history, t.withheld = pushBounded(t.history, f, maxPoints), 0
	t.latest = Measurement{
		At:                 f.middle.Add(-f.offset / 2),
		Meters:             LightMetersPerSecond * f.flight,
		UncertaintyMeters:  LightMetersPerSecond * f.uncertainty,
		ClockOffsetSeconds: math.Remainder(f.offset, 60),
	}
	t.latest.RateMps, t.latest.RateUncertaintyMps = t.rate(f, in)
	t.count++
}

func (t *track) usual(of func(*fix) float64) float64 {
	values := make([]float64, 0, maxPoints)
	for i := range t.history {
		values = append(values, of(&t.history[i]))
	}
	return median(values)
}

// trend fits a line to a quantity of the history, and returns it at an instant.
func (t *track) trend(at Time, of func(*fix) float64) (value, slope float64) {
	points := make([]point, 0, maxPoints)
	for i := range t.history {
		points = append(points, point{t.history[i].middle.Sub(at), of(&t.history[i])})
	}
	return fitLine(points)
}

func offsetOf(f *fix) float64 { return f.offset }

func (t *track) uncertainty(f fix, in curve) float64 {
	jitter, surprise := f.scatter, 0.0
	if len(t.history) >= 3 {
		jitter = max(jitter, t.usual(func(f *fix) float64 { return f.scatter }))
		// The one outbound leg has no scatter to show. But if it was held up, the offset
		// leaves its trend by just as much as the time of flight is wrong.
		expected, _ := t.trend(f.middle, offsetOf)
		surprise = math.Abs(f.offset - expected)
	}
	constant := f.accuracy
	if jitter > softwareJitterSeconds {
		constant = max(constant, softwareAccuracySeconds)
	}
	// Each leg makes half of the result, and the outbound one is taken to jitter as the inbound ones do.
	return constant + surprise + coverage*jitter*math.Hypot(1, in.valueGain)/2
}

// rate returns the better of two estimates for the newest fix. The slope of the inbound
// legs is prompt, and needs exact stamps. The trend of the ranges lags, and bears noise.
func (t *track) rate(f fix, in curve) (mps, uncertaintyMps float64) {
	const c = LightMetersPerSecond
	local := coverage * in.scatter * in.slopeGain
	if len(t.history) < 2 {
		return c * in.slope, c * (local + crystalDrift)
	}
	span := f.middle.Sub(t.history[0].middle)
	jitter := max(f.scatter, t.usual(func(f *fix) float64 { return f.scatter }))
	// This is the standard error of a slope through evenly spaced points.
	trendError := coverage * jitter / span * math.Sqrt(12/float64(len(t.history)+2))
	_, drift := t.trend(f.middle, offsetOf)
	mps, uncertaintyMps = c*(in.slope+drift), c*(local+trendError)
	if lagging := c*trendError + maxAcceleration*span/2; lagging < uncertaintyMps {
		_, slope := t.trend(f.middle, func(f *fix) float64 { return f.flight })
		return c * slope, lagging
	}
	return mps, uncertaintyMps
}
