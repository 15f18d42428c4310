package pnt

import (
	"math"
	"slices"
)

// A frame's leg is its stamp on arrival less its stamp on departure. With τ the time
// of flight and θ the far clock less ours,
//
//	outbound = τ + θ        inbound = τ − θ
//
// Both must refer to one instant, since τ changes by up to 50 µs a second. The mean of a
// frame's two stamps is the middle of its flight, on a clock halfway between the two,
// whichever way it flew. So the many inbound legs are interpolated to the middle of
// each outbound one, and θ need not be known for that.

const (
	// keptLegs reaches back to an outbound frame whose report was resent a few times.
	keptLegs = 256
	// A cubic follows a close pass to millimetres over this many legs.
	fitLegs, leastFitLegs, fitDegree = 10, 8, 3
	// maxGapSeconds is the longest silence that is interpolated across, unless legs are always that rare.
	maxGapSeconds = 1
	maxWaiting    = 16

	// A leg is a jump if it differs from the one before by more than a busy host's
	// jitter, and what 30 km/s and a clock slewed by 500 ppm could add.
	jumpSeconds, maxLegRate = 5e-3, 6e-4
	// stepLegs jumps in a row are a stepped clock. Fewer are a stall.
	stepLegs = 4
	// settleSeconds outlasts the reports that were under way during a step.
	settleSeconds = 2
)

// leg is one frame's flight.
type leg struct {
	middle  Time
	seconds float64
	// accuracy is that of our own stamp, in seconds.
	accuracy float64
}

func newLeg(departure, arrival Time, accuracy float64) leg {
	seconds := arrival.Sub(departure)
	return leg{departure.Add(seconds / 2), seconds, accuracy}
}

// Ranger measures the range to one far end. Its zero value is ready for use, and it
// serves one goroutine.
//
// The far end's stamps name no minute, so the clock offset is known modulo 60 s, and
// the round trip must be under 25 s.
type Ranger struct {
	inbound []leg // in order
	waiting []leg // outbound, in order, until an inbound leg follows them
	now     Time  // the latest arrival
	jumps   int
	// After a step, reports are ignored until settled. Those of frames before measured always are.
	settled, measured Time
	stepped           bool
	track             track
	steps             uint64
}

// Reset forgets all but the count of steps.
func (r *Ranger) Reset() {
	*r = Ranger{inbound: r.inbound[:0], waiting: r.waiting[:0], track: track{history: r.track.history[:0]}, steps: r.steps}
}

// Steps counts the jumps of either clock that made the Ranger start again.
func (r *Ranger) Steps() uint64 { return r.steps }

// Latest returns the latest measurement, and how many there have been since the last start.
func (r *Ranger) Latest() (m Measurement, count uint64) { return r.track.latest, r.track.count }

// Inbound takes a frame from the far end: when it left by the far clock, and when it
// arrived by ours. Give it from 4 to 40 frames a second. accuracySeconds bounds the
// constant error of our stamp; jitter is measured. It reports whether the frame was
// plausible, and so is fit to be reported back.
func (r *Ranger) Inbound(departure MinuteTime, arrival Time, accuracySeconds float64) bool {
	if !departure.Valid() {
		return false
	}
	if len(r.inbound) == 0 {
		r.inbound, r.now = append(r.inbound, newLeg(departure.Near(arrival), arrival, accuracySeconds)), arrival
		r.measured = arrival.Add(-60) // no report reaches back so far
		return true
	}
	last := r.inbound[len(r.inbound)-1]
	l := newLeg(departure.Near(arrival.Add(-last.seconds)), arrival, accuracySeconds)
	elapsed := l.middle.Sub(last.middle)
	if elapsed <= 0 || math.Abs(l.seconds-last.seconds) > jumpSeconds+maxLegRate*elapsed {
		if r.jumps++; r.jumps == stepLegs {
			r.Reset()
			r.steps++
			r.settled, r.stepped = arrival.Add(settleSeconds), true
		}
		return false
	}
	r.inbound, r.now, r.jumps = pushBounded(r.inbound, l, keptLegs), arrival, 0
	r.measureWaiting()
	return true
}

// Outbound takes the far end's report on a frame of ours: when it left by our clock,
// and when it arrived by the far one.
func (r *Ranger) Outbound(departure, arrival MinuteTime, accuracySeconds float64) {
	if len(r.inbound) == 0 || !departure.Valid() || !arrival.Valid() || r.stepped && r.now.Sub(r.settled) < 0 {
		return
	}
	left := departure.Near(r.now)
	l := newLeg(left, arrival.Near(left.Add(-r.inbound[len(r.inbound)-1].seconds)), accuracySeconds)
	// No report can be of a frame that leaves long after the latest arrival.
	if l.middle.Sub(r.measured) > 0 && left.Sub(r.now) < settleSeconds+r.spacing() {
		r.waiting = pushBounded(r.waiting, l, maxWaiting)
		slices.SortFunc(r.waiting, func(a, b leg) int { return a.compare(b.middle) })
		r.measureWaiting()
	}
}

func (l leg) compare(t Time) int {
	return int(max(-1, min(1, math.Round(l.middle.Sub(t)*picosPerSecond))))
}

// spacing is the mean time between inbound legs.
func (r *Ranger) spacing() float64 {
	last := len(r.inbound) - 1
	return r.inbound[last].middle.Sub(r.inbound[0].middle) / float64(max(last, 1))
}

func (r *Ranger) measureWaiting() {
	for len(r.waiting) > 0 && len(r.inbound) >= leastFitLegs {
		out := r.waiting[0]
		after, _ := slices.BinarySearchFunc(r.inbound, out.middle, leg.compare)
		if after == len(r.inbound) {
			return
		}
		r.waiting = slices.Delete(r.waiting, 0, 1)
		if after > 0 && out.middle.Sub(r.measured) > 0 &&
			r.inbound[after].middle.Sub(r.inbound[after-1].middle) < max(maxGapSeconds, 4*r.spacing()) {
			r.measured = out.middle
			r.measure(out, after)
		}
	}
}

// measure pairs an outbound leg with the inbound ones nearest to it, of which after is the first to follow it.
func (r *Ranger) measure(out leg, after int) {
	first, end := after-1, after+1
	for end-first < min(fitLegs, len(r.inbound)) {
		if first == 0 || end < len(r.inbound) && r.inbound[end].middle.Sub(out.middle) < out.middle.Sub(r.inbound[first-1].middle) {
			end++
		} else {
			first--
		}
	}
	points := make([]point, 0, maxPoints)
	for _, l := range r.inbound[first:end] {
		points = append(points, point{l.middle.Sub(out.middle), l.seconds})
		out.accuracy = max(out.accuracy, l.accuracy)
	}
	r.track.add(out, fitPolynomial(points, fitDegree))
}
