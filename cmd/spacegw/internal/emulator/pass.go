package emulator

import "math"

// Pass is two ends that fly past each other in straight lines. They begin at the
// farthest range, and when they are back at it, the pass begins again.
type Pass struct {
	FarthestMeters, ClosestMeters float64
	// MetersPerSecond is the speed of one end as the other sees it.
	MetersPerSecond float64
}

func (p *Pass) rangeMeters(seconds float64) float64 {
	halfTrack := math.Sqrt((p.FarthestMeters - p.ClosestMeters) * (p.FarthestMeters + p.ClosestMeters))
	along := math.Mod(p.MetersPerSecond*seconds, 2*halfTrack) - halfTrack
	return math.Hypot(p.ClosestMeters, along)
}

// flightSeconds is the same both ways: each end has half of the motion, so light
// covers the range as it is in the middle of the flight.
func (p *Pass) flightSeconds(departure float64) (flight float64) {
	for range 4 { // each round gains a factor of the speed over that of light
		flight = p.rangeMeters(departure+flight/2) / LightMetersPerSecond
	}
	return flight
}
